"""What a store delivers at a constant load, as text and as a Ragone plot."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...engine.rows import Array
from ...files.materials.curves import ZERO_CELSIUS
from ...files.plots import time_unit
from .text import celsius_text, digits, energy_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadRating:
    """A discharge from full at a constant load, until the outlet passes a limit.

    Attributes:
        load: The load, in W. It is positive.
        until: The outlet's limit, in K.
        duration: How long the store carries the load, in s. It is 0 if it cannot.
        energy: The heat that it delivers meanwhile, in J.
        T_return: The temperature at which the fluid then comes back from the load, in K.
        note: Why the load cannot be met, or ends before the outlet reaches `until`; or "".
        loads: Rising loads, in W.
        energies: The heat that the store delivers at each, in J.
    """

    load: float
    until: float
    duration: float
    energy: float
    T_return: float
    note: str
    loads: Array
    energies: Array

    def text(self, capacity: float) -> str:
        limit = f"until the outlet passes {celsius_text(self.until)}"
        delivered = (
            f"    it lasts {self._duration} and delivers {energy_text(self.energy)},"
            f" {100 * self.energy / capacity:.1f} % of the capacity\n"
            f"    at the end, the fluid returns at {celsius_text(self.T_return)}"
        )
        if self.energy > capacity:
            delivered += ", which drains the store past T_empty"
        lines = [f"at a load of {digits(self.load / 1e3)} kW, from full {limit}:"]
        lines += [delivered] * (self.duration > 0) + [f"    {self.note}"] * bool(self.note)
        return "\n".join(lines)

    def draw(self, axes: "Axes", capacity: float) -> None:
        axes.axhline(capacity / 3.6e6, color="grey", ls=":", label="capacity")
        limit = f"until the outlet passes {self.until - ZERO_CELSIUS:.4g} °C"
        axes.plot(self.loads / 1e3, self.energies / 3.6e6, "C1", label=limit)
        outcome = f"for {self._duration}" if self.duration else "cannot be met"
        label = f"{digits(self.load / 1e3)} kW {outcome}"
        axes.plot(self.load / 1e3, self.energy / 3.6e6, "ko", label=label, clip_on=False)
        axes.set(xlabel="constant load, kW", ylabel="energy delivered, kWh")
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend()

    @property
    def _duration(self) -> str:
        unit, seconds = time_unit(self.duration)
        return f"{digits(self.duration / seconds)} {unit}"
