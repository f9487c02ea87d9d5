"""From a structure and a store to what the equations take."""

from collections.abc import Sequence

from ..models.catalogue import Layout
from ..physics.quantity import Quantity
from ..physics.shapes import SHAPES
from ..system.assembly import System
from ..system.variables import OPTIONS, PARAMETERS, in_each_segment, variables_of, with_components
from .store import Store
from .structure import Structure


def layout_of(structure: Structure, store: Store) -> Layout:
    default_rings = SHAPES[store.shape].default_rings
    layout = Layout(
        structure.model,
        structure.cell_count,
        structure.layers or 0,
        store.shape,
        (structure.rings or default_rings) if default_rings else 0,
        store.has_curves and structure.model == "fixed-grid",
        structure.flow == "plug" and structure.segments != 1,
        sensors=tuple((sensor.name, sensor.lag > 0) for sensor in store.sensors),
        circuits=structure.circuits,
        is_graded=bool(structure.graded),
    )
    asked = {name: getattr(structure, name) for name in OPTIONS}
    return with_components(layout, asked, store.flat())


def parameter_vector(values: Sequence[float], structure: Structure) -> list[float]:
    """From the values of `PARAMETERS`."""
    return [*map(float, values), float(structure.segment_count)]


def system_of(structure: Structure, store: Store) -> System:
    parameters = parameter_vector(store.values(PARAMETERS), structure)
    return System(layout_of(structure, store), parameters)


def local_variables(structure: Structure, store: Store) -> list[Quantity]:
    """The model's own variables, segment by segment."""
    known = variables_of(layout_of(structure, store))
    return in_each_segment(known.locals, structure.segment_count)
