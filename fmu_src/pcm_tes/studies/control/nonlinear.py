"""Any model's dynamics as CasADi functions."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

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

if TYPE_CHECKING:
    import casadi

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

    Attributes:
        states: The names of the elements of `x`. They are the FMU's local variables.
        inputs: The names of the elements of `u`.
        discrete_states: The names of the elements of `q`, which only `transition` changes. The
            fixed grid has none, unless its cells remember their liquid fractions for a curve.
        outputs: The names of the elements of `y`.
        store: The store that the equations describe.
        structure: Their model and resolution.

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

    def __init__(self, structure: Structure, store: Store) -> None:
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
    def step(self) -> "casadi.Function":
        """The function `(x, u, q, dt) -> (x_next, E_fluid, E_air)`, which advances by `dt` s.

        `E_fluid` and `E_air` are the heats taken in during the step, in J. The step is one of the
        FMU's implicit substeps, without its error control and events. A component that brings
        heat of its own adds one more result.
        """
        return self._symbolic.step()

    @cached_property
    def guards(self) -> "casadi.Function":
        """The function `(x, q) -> g`. The discrete states hold while all of `g` is negative."""
        return self._symbolic.guards()

    @cached_property
    def transition(self) -> "casadi.Function":
        """The function `(x, q) -> (x_next, q_next)`, for one change wherever a guard fires.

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
    **choices: Any,
) -> Dynamics:
    """Give a store's equations as CasADi functions, for optimisation and control.

    The arguments are those of `simulate`.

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
    return Dynamics(chosen_structure(file, compat.choices_of(structure, choices)), file.store)
