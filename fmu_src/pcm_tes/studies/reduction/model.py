"""`ReducedModel`: what a user does with the result of `reduce`."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...definition.store import Store
from ...engine.rows import Array
from ...errors import PcmError, prefixed, warn
from ...files.plots import save_figure
from ...files.store.file import parse_value
from ...wording import printable
from ..inputs import profile_of
from ..rating.text import celsius_text, digits, energy_text
from ..stepper.members import whole_number
from ..timed_table import TimedTable
from . import functions, simulation
from .accuracy import Comparison, Errors
from .figure import comparison_figure
from .limits import PowerLimits, power_limits
from .nodes import SUFFIXES
from .scope import Ranges, range_warnings, refuse_reversed
from .state_space import StateSpace

if TYPE_CHECKING:
    import casadi
    from matplotlib.figure import Figure

_CHARGES = (-1.0, 2.0)  # a state may be asked for between these; a percentage is not
_MOST_SUBSTEPS = 2000  # in one function or chord


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReducedModel:
    """A small, smooth model of a whole store, from `reduce` or `read_reduced`.

    Its states add up to the charge. `print` shows what it was fitted for, and its errors.

    Attributes:
        name: The store's name, if its file gives one.
        start: The state in which its store starts.
        ranges: For each input, the lowest and the highest value that it was fitted for.
        defaults: The store's own values, which stand in for inputs that are left out.
        T_empty: The temperature of the empty store, in K.
        T_full: The temperature of the full store, in K.
        errors: Against the full model, on cycles that the fit has not seen: the RMS errors of the
            `charge` and the `SOC`, the `largest_charge` error, and the RMS error of the `power`
            as a share of the RMS power.
        fitted_errors: The same on the cycles of the fit.
        row: The time over which a power is averaged for these errors, in s.

    Examples:
        >>> import pcm_tes
        >>> small = pcm_tes.reduce(pcm_tes.Store(T_full=263.15, T_empty=283.15))
        >>> result = small.simulate({"time [h]": [0, 1], "T_in [degC]": -10}, start=0.0)
        >>> print(result["charge"].round(1))
        [0.  0.7]
    """

    name: str | None
    system: StateSpace
    start: Array
    full: Array  # the states that have settled at T_full,
    empty: Array  # and at T_empty
    ranges: Ranges
    defaults: Mapping[str, float]
    T_empty: float
    T_full: float
    errors: Errors
    fitted_errors: Errors
    row: float
    unseen: Comparison | None = field(default=None)  # a file does not hold it

    def __repr__(self) -> str:
        held = energy_text(self.capacity)
        return (
            f"<ReducedModel: {printable(self.name or 'a store')}; {held}; {len(self.start)} states>"
        )

    def __str__(self) -> str:
        def span(name: str) -> str:
            low, high = self.ranges[name]
            if name.startswith("T_"):
                return f"{celsius_text(low)} to {celsius_text(high)}"
            return f"{digits(low)} to {digits(high)} {'W' if name == 'Q_heater' else 'kg/s'}"

        lines = [
            f"{printable(self.name or 'The store')}: {len(self.start)} states",
            f"{'capacity':10}{energy_text(self.capacity)}",
            *(f"{name:10}{span(name)}" for name in self.inputs),
            "",
            "cycles  charge RMS  largest  power RMS  SOC RMS",
        ]
        for cycles, each in (("fitted", self.fitted_errors), ("unseen", self.errors)):
            power = f"{100 * each.power:.1f} %"
            lines.append(
                f"{cycles:8}{each.charge:<12.3f}{each.largest_charge:<9.3f}{power:11}{each.SOC:.3f}"
            )
        return "\n".join([*lines, f"The power is compared as its mean over {self.row:g} s."])

    @property
    def capacity(self) -> float:
        """The heat between empty and full, in J. It is positive."""
        return abs(self.system.E_full)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the elements of `x`."""
        return tuple(f"charge_{i + 1}" for i in range(len(self.start)))

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the elements of `u`."""
        return tuple(self.ranges)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the elements of `y`."""
        suffixes = SUFFIXES[: len(self.system.network.circuits)]
        of_circuits = (name + suffix for suffix in suffixes for name in ("T_out", "Q_fluid"))
        return ("charge", "SOC", *of_circuits, "Q_air")

    def state_at(self, charge: float, near: ArrayLike | None = None) -> Array:
        """A state with this charge.

        Args:
            charge: 0 is empty and 1 is full.
            near: A state to correct, which keeps what it remembers of the last cycles. Without
                one, the charge is spread evenly.

        Raises:
            PcmError: For a charge far outside 0 to 1, or a state of the wrong size.
        """
        if not isinstance(charge, Real) or not _CHARGES[0] <= charge <= _CHARGES[1]:
            raise PcmError(f"charge = {charge!r} must be a number near or between 0 and 1.")
        x = self.empty if near is None else self._checked_state("near", near)
        missing, whole = charge - x.sum(), self.full - self.empty
        room = np.maximum(self.full - x if missing > 0 else x - self.empty, 0.0)
        within = min(abs(missing), room.sum())
        shares = room / (room.sum() or 1.0) * within + whole / whole.sum() * (abs(missing) - within)
        return np.asarray(x + np.sign(missing) * shares)

    def simulate(
        self,
        profile: Any,
        *,
        start: ArrayLike | None = None,
        interpolate: bool = False,
        step: float | None = None,
    ) -> TimedTable:
        """Run it through a profile, as `pcm_tes.simulate` runs the full model.

        It warns where the run leaves the `ranges`. With a `T_set`, a bypass valve holds the supply.

        Args:
            profile: A path, a DataFrame, a mapping of columns or a `Profile`.
            start: A charge or a state. By default it starts where its store does.
            interpolate: Ramp the inputs from row to row. Otherwise they hold until the next row.
            step: Also give a row at each multiple of this time, in s.

        Returns:
            The columns by name, in SI units: `time`, the inputs, the outputs, the integral of each
                power, such as `E_fluid`, and the states. `to_pandas()` gives a DataFrame.

        Raises:
            PcmError: For bad input, a reversed flow, or a load in place of an inlet.
        """
        if start is None:
            x = self.start
        elif isinstance(start, Real | str):
            x = self.state_at(cast(float, start))  # which refuses text
        else:
            x = self._checked_state("start", start)
        profile = profile_of(profile).for_a_run(interpolate)
        schedule, names = simulation.schedule_of(profile, self._store(), self.inputs, interpolate)
        if step is not None:
            schedule = schedule.with_rows_every(step)
        columns = simulation.simulated(self.system, x, schedule, names, self.states)
        warn(*range_warnings(self.ranges, columns, (self.T_empty, self.T_full)))
        return TimedTable(columns, profile.start)

    def rates_function(self) -> "casadi.Function":
        """Make the CasADi function `(x, u) -> (xdot, y)`. The equations are stiff.

        Raises:
            PcmError: Without the extra `native`.
        """
        return functions.rates(self.system, self.states, self.inputs, self.outputs)

    def step_function(self, period: float, substeps: int | None = None) -> "casadi.Function":
        """Make the CasADi function `(x, u) -> (x_next, y)`, which holds `u` for a period.

        In `y`, the charge and the SOC are those at the end, and the others are the means over the
        period. The function cannot warn, so keep `u` within the `ranges`.

        Args:
            period: In s.
            substeps: By default as many as the model was fitted with. Half as many are nearly as
                good, and fewer get a warning.

        Raises:
            PcmError: For a bad argument, or without the extra `native`.
        """
        needed = self._substeps_in(period)
        count = needed if substeps is None else whole_number("substeps", substeps)
        if count < (fewest := self.system.substeps_in(period / 2)):
            warn(f"substeps = {count} is too few for {period:g} s. It needs at least {fewest}.")
        names = (self.states, self.inputs, self.outputs)
        return functions.step(self.system, *names, period, count)

    def limits(
        self,
        period: float = 3600.0,
        *,
        T_charge: float | str | None = None,
        T_discharge: float | str | None = None,
        m_flow: float | str | None = None,
        T_air: float | str | None = None,
        chords: int = 4,
    ) -> PowerLimits:
        """Give the capacity, the loss and the limits of power for a linear programme.

        A temperature or a flow is in SI units, or text with a unit. Only the first circuit flows.

        Args:
            period: The programme's time step, in s.
            T_charge: The inlet while charging. By default it is `T_full`.
            T_discharge: The inlet while discharging. By default it is `T_empty`.
            m_flow: The highest flow. By default it is the store's.
            T_air: By default it is the store's.
            chords: The number of lines for each limit.

        Raises:
            PcmError: For bad input, or for an inlet that does not charge or discharge the store.
        """
        self._substeps_in(period)
        store, flow = self._store(), self.defaults["m_flow"] if m_flow is None else m_flow
        both = {
            "m_flow": _checked("m_flow", flow, store),
            "T_air": store.T_air if T_air is None else _checked("T_air", T_air, store),
        }
        inlets = [
            self.T_full if T_charge is None else _inlet("T_charge", T_charge, store),
            self.T_empty if T_discharge is None else _inlet("T_discharge", T_discharge, store),
        ]
        refuse_reversed(both)
        asked = {"T_in": np.array(inlets), **{name: np.full(2, x) for name, x in both.items()}}
        warn(*range_warnings(self.ranges, asked, (self.T_empty, self.T_full)))
        held = {name: self.defaults[name] * name.startswith("T_") for name in self.inputs} | both
        ends = (self.empty, self.full)
        return power_limits(self.system, ends, held, inlets, period, whole_number("chords", chords))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the charge and the power beside the full model's, on unseen cycles.

        Args:
            path: Also save the figure to this file.

        Raises:
            PcmError: For a model that was read from a file, which does not hold those cycles.
        """
        if self.unseen is None:
            raise PcmError("A file does not hold the cycles to plot. Plot the result of `reduce`.")
        return save_figure(comparison_figure(self.unseen, printable(self.name or "")), path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, for `read_reduced`.

        Raises:
            PcmError: If the file cannot be written.
        """
        from .file import write_reduced  # which imports this module

        write_reduced(self, path)

    def _store(self) -> Store:
        """It has only the inputs and the fluids' densities, which reading a profile needs."""
        values: dict[str, Any] = dict(self.defaults)
        return Store(**values)

    def _substeps_in(self, period: float) -> int:
        longest = _MOST_SUBSTEPS * self.system.longest_step
        if not isinstance(period, Real) or not 0 < period <= longest:
            raise PcmError(f"period = {period!r} must be a number of seconds, up to {longest:g}.")
        return self.system.substeps_in(period)

    def _checked_state(self, name: str, given: ArrayLike) -> Array:
        try:
            x = np.asarray(given, float).ravel()
        except (TypeError, ValueError):
            x = np.array([math.nan])
        if x.shape != self.start.shape or not np.isfinite(x).all():
            raise PcmError(f"{name} must be a state: {len(self.start)} finite numbers.")
        return x


def _checked(name: str, given: float | str, store: Store) -> float:
    value = parse_value(name, given, store.rho_fluid) if isinstance(given, str) else given
    keyword: dict[str, Any] = {name: value}
    return float(getattr(Store(**keyword), name))


def _inlet(name: str, given: float | str, store: Store) -> float:
    with prefixed(f"{name}:"):
        return _checked("T_in", given, store)
