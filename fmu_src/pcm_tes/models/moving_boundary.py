"""The paper's switched moving boundary (Section IV): six states and four modes.

It solves the Stefan problem with one front, and one lumped node on each side of it. The front
moves in `MovingBoundary.change`.

The regions' states are H_solid = SOC h_S and H_liquid = (1 - SOC)(h_L - h_f). Unlike h_S and
h_L, they stay defined in an empty region, and the stored energy is linear in them.
"""

from collections.abc import Callable, Sequence
from functools import partial

from ..physics.graph import Edge, Vertex
from ..physics.ops import Condition, Real, either, maximum, minimum, where, where_each
from ..physics.pcm import Body, Melt
from ..physics.quantity import local
from .base import (
    FIRST_PCM,
    FREEZING,
    LIQUID,
    MELTING,
    SOLID,
    WALL,
    Guards,
    Model,
    State,
    far_temperature,
    start_temperature,
)
from .depth_profile import Cell
from .fronts import (
    DEAD_BAND,
    birth_guards,
    conducting_share,
    death_guard,
    milestones_of,
    resolved_share,
    thin_layer_conductance,
)

SOLID_REGION, FRONT, LIQUID_REGION, OUTER_WALL = range(FIRST_PCM, FIRST_PCM + 4)  # v_3 to v_6

# Table I: the modes in which each of P_3 to P_8 is on.
POWER_FLOW_IS_ON = {
    3: (FREEZING, SOLID),
    4: (LIQUID, MELTING),
    5: (FREEZING, MELTING),
    6: (FREEZING, MELTING),
    7: (SOLID, MELTING),
    8: (LIQUID, FREEZING),
}
# Only air can superheat the solid or subcool the liquid. This share of the latent heat bounds
# what they then carry across the front, so that C_4 never reaches zero.
_MOST_CARRIED = 0.45
_SWAP_DEAD_BAND = 1e-3  # K; a solver's noise must not swap the two regions


def _is_on(power_flow: int, state: State) -> Condition:
    return either(*(state.discrete[0] == mode for mode in POWER_FLOW_IS_ON[power_flow]))


def _solid_is_inside(state: State) -> Condition:
    return _is_on(3, state)


def _has_front(state: State) -> Condition:
    return _is_on(5, state)


def _sensible_enthalpies(state: State) -> tuple[Real, Real]:
    """h_S and h_L - h_f."""
    heat_solid, soc, heat_liquid = state.pcm
    return heat_solid / resolved_share(soc), heat_liquid / resolved_share(1.0 - soc)


def _bounds(
    body: Body, state: State, size: Callable[[Real], Real] = conducting_share
) -> tuple[Real, Real]:
    """The far faces of the region at the wall and of the region beyond it."""
    solid, liquid = (state.pcm[1], body.solid.span), (1.0 - state.pcm[1], body.liquid.span)
    inner, inner_span = where_each(_solid_is_inside(state), solid, liquid)
    outer, outer_span = where_each(_solid_is_inside(state), liquid, solid)
    geometry, surface = body.geometry, body.geometry.wall_extent
    front = geometry.beyond(surface, conducting_share(inner) * inner_span)
    return (
        geometry.position(geometry.beyond(surface, size(inner) * inner_span)),
        geometry.position(geometry.beyond(front, size(outer) * outer_span)),
    )


class MovingBoundary(Model):
    states = (
        local("H_solid", "J/kg", "SOC times h_solid", 1e2),
        local("solid_share", "1", "The SOC state", 1.0),
        local("H_liquid", "J/kg", "(1 - SOC) times (h_liquid - latent_heat)", 1e2),
    )
    discrete_states = (local("machine_mode", "", "Mode of the paper's state machine"),)
    readings = (
        local("h_solid", "J/kg", "Enthalpy of the solid region, h_S", 1e5),
        local("h_liquid", "J/kg", "Enthalpy of the liquid region, h_L", 1e5),
        local("r_front", "m", "Radius or depth of the front; 0 if there is none", 0.01),
    )
    vertex_count = 3
    states_jump = True

    def start(self, body: Body) -> tuple[Real, State]:
        soc, t = body.store.SOC_start, start_temperature(body.store)
        mode = where(soc == 0, LIQUID, where(soc == 1, SOLID, FREEZING))
        solid, liquid = soc * body.solid.cp, (1.0 - soc) * body.liquid.cp
        return t, State([solid * t, soc, liquid * t], [mode])

    def melts(self, body: Body, state: State) -> list[Melt]:
        front, end = _bounds(body, state)
        t_liquid = _sensible_enthalpies(state)[1] * body.liquid.per_cp
        beyond = where(_has_front(state), 0.0, far_temperature(body, state, t_liquid))
        outside = Melt(front, end, 0.0, state.t_outer if body.has_outer_wall else 0.0)
        inside = Melt(body.geometry.wall, front, state.t_wall, beyond)
        return [Melt(*where_each(_solid_is_inside(state), outside, inside))]

    def graph(self, body: Body, state: State) -> tuple[list[Vertex], list[Edge]]:
        soc, solid_inside = state.pcm[1], _solid_is_inside(state)
        h_solid, h_liquid = _sensible_enthalpies(state)
        C_3 = body.mass * body.solid.cp * resolved_share(soc)
        C_5 = body.mass * body.liquid.cp * resolved_share(1.0 - soc)
        vertices = [
            Vertex(h_solid * body.solid.per_cp, 1.0 / C_3),
            Vertex(0.0),  # the front stays at T_sat
            Vertex(h_liquid * body.liquid.per_cp, 1.0 / C_5),
        ]

        (melt,) = self.melts(body, state)
        geometry, solid = body.geometry, body.solid.resistivity
        liquid = body.liquid.resistivity / melt.conductivity_ratio(body)
        front, end = _bounds(body, state)
        resolved_front, resolved_end = _bounds(body, state, resolved_share)
        inner, outer = where_each(solid_inside, (solid, liquid), (liquid, solid))
        inside = geometry.halves(geometry.wall, resolved_front, inner)
        outside = geometry.halves(front, resolved_end, outer)
        to_wall = 1.0 / (body.R_wall + inside.inward)
        front_to_solid = 1.0 / where(solid_inside, inside.outward, outside.inward)
        front_to_liquid = 1.0 / where(solid_inside, outside.inward, inside.outward)
        power_flows = {
            3: (SOLID_REGION, WALL, to_wall),
            4: (LIQUID_REGION, WALL, to_wall),
            5: (FRONT, SOLID_REGION, front_to_solid),
            6: (LIQUID_REGION, FRONT, front_to_liquid),
        }
        # Not in the paper: these are zero unless a region is almost empty.
        near_share, far_share = where_each(solid_inside, (soc, 1.0 - soc), (1.0 - soc, soc))
        conductance = thin_layer_conductance(
            body, near_share, body.R_wall, inner, (geometry.wall, front, resolved_front)
        )
        thin_layers = [Edge(FRONT, WALL, conductance)]
        if body.R_outer is not None:
            outermost = where(_has_front(state), outside.outward, inside.outward)
            to_outer_wall = 1.0 / (outermost + body.R_outer)
            power_flows[7] = (OUTER_WALL, SOLID_REGION, to_outer_wall)
            power_flows[8] = (OUTER_WALL, LIQUID_REGION, to_outer_wall)
            far_share = where(_has_front(state), far_share, 1.0)  # there is no such region
            conductance = thin_layer_conductance(
                body, far_share, body.R_outer, outer, (front, end, resolved_end)
            )
            thin_layers.append(Edge(OUTER_WALL, FRONT, conductance))
        edges = [
            Edge(tail, head, where(_is_on(j, state), when_on, 0.0))
            for j, (tail, head, when_on) in power_flows.items()
        ]
        return vertices, [*edges, *thin_layers]

    def change(self, body: Body, state: State, heats: Sequence[Real]) -> list[Real]:
        to_solid, to_front, to_liquid = (heat * (1.0 / body.mass) for heat in heats)
        h_solid, h_liquid = _sensible_enthalpies(state)
        h_solid = minimum(h_solid, _MOST_CARRIED * body.latent_heat)
        h_liquid = maximum(h_liquid, -_MOST_CARRIED * body.latent_heat)
        # The Stefan condition: the net heat that reaches the front moves it.
        frozen = to_front / (h_solid - h_liquid - body.latent_heat)  # C_4 = M (h_S - h_L)
        # The product rule: mass joins and leaves a region at that region's enthalpy.
        return [to_solid + h_solid * frozen, frozen, to_liquid - h_liquid * frozen]

    def enthalpy(self, body: Body, state: State) -> Real:
        heat_solid, soc, heat_liquid = state.pcm
        return heat_solid + heat_liquid + (1.0 - soc) * body.latent_heat

    def mean_temperature(self, body: Body, state: State) -> Real:
        return state.pcm[0] * body.solid.per_cp + state.pcm[2] * body.liquid.per_cp

    def profile(self, body: Body, state: State) -> list[Cell]:
        soc, (h_solid, h_liquid) = state.pcm[1], _sensible_enthalpies(state)
        solid = (soc, h_solid * body.solid.per_cp)
        liquid = (1.0 - soc, h_liquid * body.liquid.per_cp)
        near_share, t_near = where_each(_solid_is_inside(state), solid, liquid)
        far_share, t_far = where_each(_solid_is_inside(state), liquid, solid)
        exists = _has_front(state)
        return [Cell(near_share, t_near), Cell(0.0, 0.0, exists), Cell(far_share, t_far, exists)]

    def soc(self, body: Body, state: State) -> Real:
        return state.pcm[1]

    def soc_per_state(self, body: Body) -> list[Real]:
        return [1.0 / body.latent_heat, 1.0, 1.0 / body.latent_heat]

    def own_mode(self, state: State) -> Real:
        return state.discrete[0]

    def read(self, body: Body, state: State) -> list[Real]:
        h_solid, h_liquid = _sensible_enthalpies(state)
        r_front = where(_has_front(state), _bounds(body, state)[0], 0.0)
        return [h_solid, h_liquid + body.latent_heat, r_front]

    def guards(self, body: Body, state: State) -> Guards:
        (heat_solid, soc, heat_liquid), per_heat = state.pcm, 1.0 / body.latent_heat
        surfaces = partial(self.surface_temperatures, body, state)
        dead_band = where(_has_front(state), _SWAP_DEAD_BAND, DEAD_BAND)
        births = birth_guards(state, [_solid_is_inside(state)], surfaces, dead_band)
        no_solid = death_guard(_has_front(state), soc, -heat_solid * per_heat)
        no_liquid = death_guard(_has_front(state), 1.0 - soc, heat_liquid * per_heat)
        return Guards(births, [no_solid, no_liquid])

    def milestones(self, state: State) -> list[Real]:
        return milestones_of(where(_solid_is_inside(state), state.pcm[1], 1.0 - state.pcm[1]))

    def transition(self, body: Body, state: State) -> State:
        (reversal,), (no_solid, no_liquid) = self.guards(body, state)
        enthalpy = self.enthalpy(body, state)
        reversed_mode = where(_solid_is_inside(state), MELTING, FREEZING)
        after = [*state.pcm, where(reversal >= 0, reversed_mode, state.discrete[0])]
        after = where_each(no_solid >= 0, [0.0, 0.0, enthalpy - body.latent_heat, LIQUID], after)
        after = where_each(no_liquid >= 0, [enthalpy, 1.0, 0.0, SOLID], after)
        return state._replace(pcm=after[:3], discrete=after[3:])
