"""The curves as objects for EnergyPlus. Its limits are those of its IceThermalStorage.cc."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ...errors import PcmError
from ...files.materials.curves import ZERO_CELSIUS
from ...version import __version__
from ...wording import quoted
from .tank import HOUR

if TYPE_CHECKING:
    from .result import IceCurves

_LEAST_INLET_DIFFERENCE = 1.0  # K; nearer to the freezing point, all flow bypasses the tank
_MOST_LOSS = 0.1  # of the capacity, in an hour
_LARGEST_LMTD = 10.0  # over the nominal one; Buildings stops there too
_LONGEST_NAME = 100 - len(" Discharging Curve")  # bytes
_COEFFICIENTS = ("Constant", "x", "x**2", "y", "x*y", "x**2*y")


def objects(curves: "IceCurves", name: str) -> str:
    tank = _as_name(name)
    loss = max(curves.standby_loss, 0.0) * HOUR / curves.capacity
    _check_limits(curves, loss)
    charging, discharging = f"{tank} Charging Curve", f"{tank} Discharging Curve"
    fields: dict[str, str | float] = {
        "Name": tank,
        "Availability Schedule Name": "",  # always
        "Capacity {GJ}": curves.capacity / 1e9,
        "Inlet Node Name": f"{tank} Inlet Node",
        "Outlet Node Name": f"{tank} Outlet Node",
        "Discharging Curve Variable Specifications": "FractionDischargedLMTD",
        "Discharging Curve Name": discharging,
        "Charging Curve Variable Specifications": "FractionChargedLMTD",
        "Charging Curve Name": charging,
        "Timestep of the Curve Data {hr}": 1.0,
        "Parasitic Electric Load During Discharging": 0.0,
        "Parasitic Electric Load During Charging": 0.0,
        "Tank Loss Coefficient": loss,
        "Freezing Temperature of Storage Medium {C}": curves.T_freeze - ZERO_CELSIUS,
        # All our stores melt from the wall at which they freeze.
        "Thaw Process Indicator": "InsideMelt",
    }
    parts = [
        _heading(curves),
        _object("ThermalStorage:Ice:Detailed", fields),
        _curve(discharging, curves.discharging),
        _curve(charging, curves.charging),
    ]
    return "\n\n".join(parts) + "\n"


def _check_limits(curves: "IceCurves", loss: float) -> None:
    coldest, warmest = curves.charging_range.T_in[0], curves.discharging_range.T_in[1]
    if min(curves.T_freeze - coldest, warmest - curves.T_freeze) <= _LEAST_INLET_DIFFERENCE:
        raise PcmError(
            f"EnergyPlus bypasses its ice tank within {_LEAST_INLET_DIFFERENCE:g} K of the freezing"
            " point, and this store's T_full or T_empty lies that near."
        )
    if loss > _MOST_LOSS:
        raise PcmError(
            f"EnergyPlus lets its ice tank lose at most {100 * _MOST_LOSS:g} % of the capacity in"
            f" an hour, and this store loses {100 * loss:.0f} %."
        )


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _as_name(text: str) -> str:
    """An IDF file has no way to quote its separators."""
    plain = _one_line(re.sub("[,;!]", " ", text))
    name = plain.encode()[:_LONGEST_NAME].decode(errors="ignore").rstrip()
    if not name:
        raise PcmError(f"{quoted(text)} leaves no name for EnergyPlus's ice tank.")
    return name


def _heading(curves: "IceCurves") -> str:
    paragraphs = [
        *filter(None, (curves.name, curves.description)),
        f"Fitted by pcm-tes {__version__}. NOT RUN IN ENERGYPLUS: objects like these have only been"
        " checked against its input definitions.",
        "Put the tank on a branch of a chilled-water loop, with a set point on its outlet node."
        " The capacity includes the sensible heat that usually comes with the latent heat.",
    ]
    lines = [line for text in paragraphs for line in textwrap.wrap(_one_line(text), 96)]
    return "\n".join(f"! {line}" for line in (*lines, *str(curves).splitlines()))


def _curve(name: str, coefficients: Sequence[float]) -> str:
    titles = (f"Coefficient{k} {term}" for k, term in enumerate(_COEFFICIENTS, 1))
    fields: dict[str, str | float] = {
        "Name": name,
        **dict(zip(titles, (0.0, 0.0, 0.0, *coefficients), strict=True)),
        "Minimum Value of x": 0.0,
        "Maximum Value of x": 1.0,
        "Minimum Value of y": 0.0,
        "Maximum Value of y": _LARGEST_LMTD,
    }
    return _object("Curve:QuadraticLinear", fields)


def _object(kind: str, fields: Mapping[str, str | float]) -> str:
    lines = [f"{kind},"]
    for k, (title, value) in enumerate(fields.items(), 1):
        text = value if isinstance(value, str) else f"{value:.9g}"
        lines.append(f"  {text + (';' if k == len(fields) else ','):32} !- {title}")
    return "\n".join(lines)
