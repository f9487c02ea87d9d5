"""A heater that puts its power into one wall, evenly along the store."""

from collections.abc import Iterator, Mapping, Sequence

from ..errors import PcmError
from ..models.catalogue import Layout
from ..physics.graph import Graph
from ..physics.ops import Condition, Real, either, where
from ..physics.parameters import Parameters
from ..physics.quantity import COLDEST, HOTTEST, POWER, Quantity, Rule, Values, setting
from ..physics.shapes import SHAPES
from .component import WITHOUT_LIMIT, Choice, Component, Flow, Instant, Option
from .storage import WETTED_WALL

Q_HEATER = setting("Q_heater", 5, 0.0, POWER, "Heat flow from the heater; a negative one cools")
E_HEATER = Quantity("E_heater", 22, "J", "Integral of Q_heater since the start", nominal=1e5)
T_HEATER = Quantity(
    "T_heater", 23, "K", "Highest temperature of the heated wall", 0.0, nominal=300.0
)


def heated_solid(choice: Choice, solids: int) -> int:
    """Which of a shape's solids is heated."""
    return solids - 1 if choice == "outer" else 0


class Heater(Component):
    option = Option(
        "heater",
        "heater",
        "a heater on the wetted wall, or on the outer wall of tubes",
        choices=("wall", "outer"),
    )
    inputs = (Q_HEATER,)
    states = (E_HEATER,)
    outputs = (E_HEATER, T_HEATER)
    maxima = (T_HEATER,)

    @classmethod
    def choice_for(cls, asked: Choice, layout: Layout, store: Parameters) -> Choice:
        if asked == "outer" and not SHAPES[layout.shape].has_outer_wall:
            raise PcmError(
                f'heater = "outer" needs an outer wall, which the shape {layout.shape} does not'
                ' have. Use "wall", the wall between the fluid and the PCM.'
            )
        return asked

    @property
    def wall(self) -> int:
        return heated_solid(self.choice, len(self.shape.solids))

    def warnings(self) -> Iterator[Rule]:
        touches_pcm = self.choice == "outer" and self.shape.pcm_meets_outer_wall
        yield Rule(
            touches_pcm and self.system.layout.model == "moving-boundary",
            "The moving-boundary model cannot start a front at the outer wall, where the heater"
            " is, so it melts too late. Use the multi-front model or the fixed grid.",
        )

    def driving_temperatures(self, inputs: Values, otherwise: Real) -> Sequence[Real]:
        power = inputs[Q_HEATER]
        return [where(power == 0, otherwise, where(power > 0, WITHOUT_LIMIT, -WITHOUT_LIMIT))]

    def report(self, now: Instant) -> Values:
        return {T_HEATER: now.totals[T_HEATER]}

    def connect(
        self, graph: Graph, x: Values, inputs: Values, flow: Flow
    ) -> Mapping[Quantity, int]:
        power = inputs[Q_HEATER] * (1.0 / self.shape.segments)
        return {E_HEATER: graph.attach(WETTED_WALL + self.wall, source=power)}

    def wall_temperature(self, x: Values) -> Real:
        """In K."""
        return self.store.T_sat + self.system.storage.temperatures(x)[self.wall]

    def has_run_away(self, x: Values) -> Condition:
        return either(self.wall_temperature(x) < COLDEST, self.wall_temperature(x) > HOTTEST)

    def measure(self, x: Values, inputs: Values, place: Real) -> Values:
        return {T_HEATER: self.wall_temperature(x)}
