"""What the models ask of a shape."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal, NamedTuple

from .. import correlations
from ..geometry import Geometry, Halves
from ..ops import Condition, Real, absolute, maximum, where
from ..parameters import Parameters
from ..pcm import Body
from ..quantity import Rule

Surface = Literal["fluid", "outer wall", "second fluid"]


class Solid(NamedTuple):
    """A wall, or a ring of fins: one node that stores sensible heat."""

    mass: Real  # kg
    cp: Real


class Shape(ABC):
    """One axial segment of a store. Equal parts in parallel count as one large part.

    Heat passes from the fluid to `solids[0]`, the wetted wall, and along `links` to the others.
    """

    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]  # its parameters, beside those that all shapes use
    summary: ClassVar[str]
    default_rings: ClassVar[int | None] = None
    has_outer_wall: ClassVar[bool] = False  # then the last solid
    pcm_meets_outer_wall: ClassVar[bool] = False  # or another last solid
    air_reaches: ClassVar[Surface] = "fluid"
    pcm_is_one_body: ClassVar[bool] = True  # so that a crystal anywhere seeds all of it

    fluid_mass: Real  # kg: C_1
    wetted_area: Real  # m2
    solids: list[Solid]
    links: Sequence[tuple[int, int, Real]] = ()  # two solids, and W/K between them
    bodies: list[tuple[int, Body]]  # each with the solid that it lies on
    air_conductance: Real  # W/K
    # A second circuit: a shape that holds its fluid and its film, and the solid that it wets.
    second: "Shape | None" = None
    second_wall = 0

    def __init__(self, store: Parameters, segments: Real = 1.0, rings: int | None = None) -> None:
        self.store, self.segments, self.rings = store, segments, rings or self.default_rings or 0
        self.prandtl = store.mu_fluid * store.cp_fluid / store.k_fluid
        self.lay_out()

    @property
    def ducts(self) -> list["Shape"]:
        """For each circuit, what holds its fluid."""
        return [self, self.second] if self.second else [self]

    @classmethod
    def solid_names(cls, rings: int) -> dict[str, str]:
        """For each of `solids`, the end of its variables' names, and what it is."""
        return {"inner": "the wetted wall"}

    @classmethod
    def body_names(cls, rings: int) -> list[str]:
        """For each of `bodies`, the start of its variables' names."""
        return [""]

    @classmethod
    def errors(cls, store: Parameters) -> Iterator[Rule]:
        """What would make the geometry impossible."""
        yield from ()

    def warnings(self) -> Iterator[Rule]:
        yield from ()

    @abstractmethod
    def lay_out(self) -> None:
        """Set the attributes above."""

    @abstractmethod
    def htc_from_flow(self, m_flow: Real) -> Real:
        """In W/(m2 K)."""

    @abstractmethod
    def friction(self, m_flow: Real) -> Real:
        """The computed drop over the whole store, in Pa, with the sign of the flow."""

    @abstractmethod
    def flow_out_of_range(self, m_flow: Real) -> Condition: ...

    def pressure_drop(self, m_flow: Real) -> Real:
        """The friction, scaled to the data sheet's `dp_nominal` if there is one."""
        store = self.store
        nominal = maximum(self.friction(store.m_flow_nominal), 1e-30)
        return self.friction(m_flow) * where(store.dp_nominal > 0, store.dp_nominal / nominal, 1.0)

    def set_wetted_wall(self, wall: Geometry, far: Real, volume: Real) -> Halves:
        """The wall reaches from its geometry's start, in the fluid, to the position `far`."""
        store = self.store
        halves = wall.halves(wall.wall, far, wall.per_conductivity / store.k_inner)
        self.solids = [Solid(store.rho_inner * volume, store.cp_inner)]
        self.R_wall_to_fluid = halves.inward  # K/W: R_(2,B)
        return halves

    def film_conductance(self, m_flow: Real) -> Real:
        """1 / (R_(2,A) + R_(2,B)), from the fluid to the middle of the wetted wall, in W/K."""

        def through_film(htc: Real) -> Real:
            film = htc * self.wetted_area
            return film / (1.0 + film * self.R_wall_to_fluid)

        fixed, varying = map(through_film, (self.store.htc_fluid, self.htc_from_flow(m_flow)))
        return where(self.store.htc_from_flow > 0, varying, fixed)


class Duct(Shape):
    """A shape whose fluid runs through smooth passages."""

    laminar_nusselt: ClassVar[float] = correlations.LAMINAR_NUSSELT
    laminar_friction: ClassVar[float] = correlations.LAMINAR_FRICTION

    diameter: Real  # m, hydraulic
    flow_area: Real  # m2, of all passages

    def reynolds(self, m_flow: Real) -> Real:
        return absolute(m_flow) * (self.diameter / (self.flow_area * self.store.mu_fluid))

    def nusselt(self, reynolds: Real) -> Real:
        return correlations.duct_nusselt(reynolds, self.prandtl, self.laminar_nusselt)

    def friction_over_laminar(self, reynolds: Real) -> Real:
        return correlations.friction_over_laminar(reynolds, self.laminar_friction)

    def htc_from_flow(self, m_flow: Real) -> Real:
        return self.nusselt(self.reynolds(m_flow)) * (self.store.k_fluid / self.diameter)

    def friction(self, m_flow: Real) -> Real:
        store = self.store
        per_speed = self.laminar_friction * store.mu_fluid / (2 * self.diameter * self.diameter)
        laminar = per_speed * store.length / (store.rho_fluid * self.flow_area)
        return self.friction_over_laminar(self.reynolds(m_flow)) * laminar * m_flow

    def flow_out_of_range(self, m_flow: Real) -> Condition:
        film_is_used = self.store.htc_from_flow > 0
        return correlations.duct_out_of_range(self.reynolds(m_flow), self.prandtl, film_is_used)
