"""Any model's dynamics as CasADi functions."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import compat
from ...definition.choice import settled
from ...definition.layout import system_of
from ...definition.omissions import warn_of_omissions
from ...definition.sizes import sizes
from ...definition.store import Store
from ...definition.structure import Structure
from ...engine.python_loop import check_inputs
from ...engine.rows import Array
from ...engine.toolchain import HOW_TO_GET
from ...errors import PcmError, warn
from ...physics.quantity import Quantity
from ...system.storage import CHARGE
from ...system.variables import ALL_INPUTS, INPUTS, OUTPUTS, in_each_segment
from ..choices import StoreLike, as_store_file, chosen_structure
from .step_check import checked_substeps

if TYPE_CHECKING:
    import casadi

    from .substeps import Step

_SAME_ENERGY = 1e-6  # of the latent capacity; a result that went through a CSV file stays within


class OperatingPoint(NamedTuple):
    """In the order of the functions' arguments, as in `model.rates(*point)`."""

    x: Array
    u: Array
    q: Array


class Dynamics:
    """A store's equations as CasADi functions, in SI units. Make one with `dynamics`.

    The functions take the continuous states `x`, the inputs `u` and the discrete states `q`.
    Each is built when it is first used.

    The equations have kinks at zero flow, where a grid cell starts or stops melting, and where a
    layer holds under 0.3 % of the PCM. With no flow, `T_out` is that of forward flow, whereas an
    FMU remembers the last direction.

    Attributes:
        states: The names of the elements of `x`. They are the FMU's local variables.
        inputs: The names of the elements of `u`.
        discrete_states: The names of the elements of `q`, which only `transition` changes. The
            fixed grid has none, unless its cells remember their liquid fractions for a curve.
        outputs: The names of the elements of `y`.
        store: The store that the equations describe.
        structure: Their model and resolution.
        substeps: The number of equal substeps in a call of `step`.

    Examples:
        >>> import pcm_tes
        >>> model = pcm_tes.dynamics(pcm_tes.Store(SOC_start=0.5), "moving-boundary")
        >>> x, u, q = model.point()
        >>> x_next, E_fluid, E_air = model.step(x, u, q, 60.0)
        >>> xdot, y = model.rates(x_next, u, q)
        >>> float(y[model.outputs.index("SOC")]) > 0.5  # the cold inlet freezes more
        True
    """

    inputs: tuple[str, ...] = tuple(row.name for row in INPUTS)
    outputs: tuple[str, ...] = ("SOC", "T_out", "Q_fluid", "Q_air", "E_stored", "dp")

    def __init__(self, structure: Structure, store: Store, substeps: int = 1) -> None:
        self.substeps = checked_substeps(substeps)
        if find_spec("casadi") is None:
            raise PcmError(f"The dynamics need CasADi: {HOW_TO_GET}")
        from .symbolic import SymbolicStore  # pcm_tes imports without CasADi

        self.structure = settled(compat.blueprint_choices(structure, store), store)
        self.store, self._system = store, system_of(self.structure, store)
        self._variables = known = self._system.variables
        self._count = self.structure.segment_count
        lumped = (row.name for row in known.lumped_states)
        self.states = (*self._names(known.segment_states), *lumped)
        self.discrete_states = self._names(known.discrete_states)
        self.inputs = tuple(row.name for row in known.inputs if row.kind is float)
        left_out = (*OUTPUTS, CHARGE, *known.integrals)
        self.outputs += tuple(row.name for row in known.outputs if row not in left_out)
        self._symbolic = SymbolicStore(self._system, self.states, self.inputs, self.discrete_states)
        warn(*(rule.text for rule in self._system.warnings() if rule.applies))
        warn_of_omissions(store, self.structure.circuits)

    @cached_property
    def rates(self) -> "casadi.Function":
        """The function `(x, u, q) -> (xdot, y)`, for the states' rates and the outputs.

        The equations are stiff, so integrate them with an implicit method.
        """
        return self._symbolic.rates(self.outputs)

    @cached_property
    def step(self) -> "Step":
        """The function `(x, u, q, dt) -> (x_next, E_fluid, E_air)`, which advances by `dt` s.

        `E_fluid` and `E_air` are the heats taken in during the step, in J. A component that brings
        heat of its own adds one more result.

        It takes `substeps` of the FMU's implicit substeps, without error control and events.
        Between them it updates what the cells remember of their hysteresis. A call may give
        another number, as in `step(x, u, q, dt, substeps=20)`.

        Called with numbers, it gives a `PcmWarning` if its `step_error` is above 0.01. That makes
        it several times slower. It is a `casadi.Function`, whose methods such as `call` and `map`
        do not check.
        """
        from .substeps import Step

        capacity = sizes(self.store, self.structure.circuits).latent_capacity
        return Step(self, self._symbolic, capacity)

    def step_error(
        self, x: ArrayLike, u: ArrayLike, q: ArrayLike, dt: ArrayLike, substeps: int | None = None
    ) -> Array:
        """Check steps, such as those of a solved plan, against far finer ones with their events.

        Args:
            x: The states at a step's start, or a column for each step.
            u: The inputs, likewise. One column serves for all steps.
            q: The discrete states, likewise.
            dt: The step's length in s, or one for each step.
            substeps: Those of the step that is checked. By default it is the attribute.

        Returns:
            For each step, the largest of its errors in SOC and in its heats over the latent
                capacity. It is infinite for a step that is not finite.

        Raises:
            PcmError: If the arguments are not numbers, or do not have those shapes.

        Examples:
            >>> import pcm_tes
            >>> model = pcm_tes.dynamics(pcm_tes.Store(SOC_start=0.2), "moving-boundary")
            >>> model.step_error(*model.point(), [60.0, 1800.0]) < 0.01
            array([ True, False])
        """
        count = self.substeps if substeps is None else checked_substeps(substeps)
        try:
            x, u, q, dt = (np.array(v, float) if isinstance(v, list) else v for v in (x, u, q, dt))
            steps = self.step.columns(x, u, q, np.reshape(dt, (1, -1)))
        except (RuntimeError, TypeError, ValueError):  # CasADi's or NumPy's
            rows = ", ".join(str(len(n)) for n in (self.states, self.inputs, self.discrete_states))
            raise PcmError(
                f"step_error needs numbers: x, u, q and dt with {rows} and 1 rows, and a column"
                " for each step."
            ) from None
        return np.array([self.step.check.error(each, count) for each in steps])

    @cached_property
    def guards(self) -> "casadi.Function":
        """The function `(x, q) -> g`. The discrete states hold while all of `g` is negative."""
        return self._symbolic.guards()

    @cached_property
    def transition(self) -> "casadi.Function":
        """The function `(x, q) -> (x_next, q_next)`, for one change wherever a guard fires.

        Repeat it until all guards are negative.
        With melting curves, call it after every step: it also updates what the cells remember.
        """
        return self._symbolic.transition()

    def point(self, at: Mapping[str, Any] | None = None) -> OperatingPoint:
        """Turn named values into the vectors `x`, `u` and `q`.

        Args:
            at: A row of `simulate(..., states=True)`, in SI units. If it holds only inputs, or
                is left out, the store is in its starting state. A missing input takes the
                store's value.

        Returns:
            The three vectors, in the order in which the functions take them.

        Raises:
            PcmError: If a value is missing or bad, or the row is from another store or model.

        Examples:
            >>> import pcm_tes
            >>> x, u, q = pcm_tes.dynamics(model="moving-boundary").point({"T_in": 263.15})
            >>> u.tolist()
            [263.15, 0.1, 291.15]
        """
        if at is not None and not hasattr(at, "keys"):
            raise PcmError(f"The point must map names to values, but is a {type(at).__name__}.")
        given = dict({} if at is None else at)
        named = {name: getattr(self.store, name) or 0.0 for name in self.inputs} | given
        if given.keys() <= set(self.inputs):
            (_, x, states), known = self._system.start(), self._variables
            start = [x[row] for row in known.segment_states] * self._count
            start += [states[row] for row in known.lumped_states]
            start += [x[row] for row in known.discrete_states] * self._count
            named.update(zip((*self.states, *self.discrete_states), start, strict=True))
        point = OperatingPoint(
            *(self._vector(named, n) for n in (self.states, self.inputs, self.discrete_states))
        )
        by_name = dict(zip(self.inputs, point.u, strict=True))
        check_inputs([by_name.get(row.name, row.default or 0) for row in ALL_INPUTS])
        self._check_discrete(point.q)
        if "E_stored" in named:
            self._check_energy(point, *self._vector(named, ["E_stored"]))
        return point

    def states_in_use(self, q: Array) -> list[int]:
        """Find the states that are in use. The multi-front model has room for more layers.

        Args:
            q: The discrete states, which say how many layers there are.

        Returns:
            Their indices in `x`.
        """
        known, empty = self._variables, set[int]()
        size, bodies = len(known.segment_states), known.storage.pcm
        for k, discrete in enumerate(np.reshape(q, (self._count, -1))):
            for rows, place in zip(bodies, known.depth_places, strict=False):
                in_use = int(discrete[place - size]) * len(rows) // self._system.layout.layers
                first = k * size + known.segment_states.index(rows[0])
                empty.update(range(first + in_use, first + len(rows)))
        return [i for i in range(len(self.states)) if i not in empty]

    def _names(self, quantities: Sequence[Quantity]) -> tuple[str, ...]:
        return tuple(row.name for row in in_each_segment(quantities, self._count))

    def _vector(self, named: Mapping[str, Any], names: Sequence[str]) -> Array:
        for name in names:
            if name not in named:
                raise PcmError(
                    f"The point has no {name}. Give only inputs ({', '.join(self.inputs)}), or a"
                    f" row of simulate(..., states=True) for this model ({self.structure})."
                )
        return np.array([_number(name, named[name]) for name in names])

    def _check_discrete(self, q: Array) -> None:
        allowed = {
            "machine_mode": range(1, 5),
            "n_layers": range(1, (self.structure.layers or 0) + 1),
            "solid_at_tube": range(2),
        }
        storage = self._variables.storage
        kinds = [*storage.model.discrete_states] * (self._count * len(storage.body_names))
        for name, kind, value in zip(self.discrete_states, kinds, q, strict=True):
            if kind.name in allowed and value not in (span := allowed[kind.name]):
                raise PcmError(
                    f"{name} = {value:g} must be a whole number from {span[0]} to {span[-1]}."
                )

    def _check_energy(self, point: OperatingPoint, given: float) -> None:
        """A finer model's row has all of our names too, but they mean other cells."""
        ours = float(self.rates(*point)[1][self.outputs.index("E_stored")])
        capacity = sizes(self.store).latent_capacity
        if not abs(ours - given) <= _SAME_ENERGY * capacity:
            raise PcmError(
                f"The point has E_stored = {given:.7g} J, but its states hold {ours:.7g} J in this"
                f" model ({self.structure}). Is it from another store or model?"
            )


def _number(name: str, value: Any) -> float:
    if np.ndim(value):
        raise PcmError(f"{name} has {np.size(value)} values; a point is one row of a result.")
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise PcmError(f"{name} = {value!r} must be a finite number.")
    return number


@compat.with_keywords
def dynamics(
    store: StoreLike = None,
    structure: Structure | str | None = None,
    *,
    substeps: int = 1,
    **choices: Any,
) -> Dynamics:
    """Give a store's equations as CasADi functions, for optimisation and control.

    The other arguments are those of `simulate`.

    Args:
        substeps: The number of equal substeps into which `step` divides its time.

    Returns:
        The functions, in SI units, with the names of their states, inputs and outputs.

    Raises:
        PcmError: For bad input, or without the extra `native`.

    Examples:
        How much more heat does the store take in a minute, for each kelvin more at the inlet?

        >>> import casadi
        >>> import pcm_tes
        >>> model = pcm_tes.dynamics(pcm_tes.Store(SOC_start=0.5), "moving-boundary")
        >>> x, u_start, q = model.point()
        >>> u = casadi.SX.sym("u", len(model.inputs))
        >>> x_next, E_fluid, E_air = model.step(x, u, q, 60.0)
        >>> slope = casadi.Function("slope", [u], [casadi.gradient(E_fluid, u)])
        >>> round(float(slope(u_start)[0]) / 1e3, 1)  # kJ/K
        1.4
    """
    file = as_store_file(store)
    chosen = chosen_structure(file, compat.choices_of(structure, choices))
    return Dynamics(chosen, file.store, substeps)
