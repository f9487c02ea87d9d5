"""Layers of solid and liquid between many fronts: the paper's future work on partial cycles.

This is front tracking on a moving grid, for a Stefan problem with several fronts; see Crank
(1984), Free and Moving Boundary Problems, chapter 4. Each layer has a few cells of equal mass,
whose faces move with the fronts. The fronts move in `MultiFront.change`, by the condition of
Stefan (1891), doi:10.1002/andp.18912780206.

Each slot of the stack gives the graph its cells and then the front beyond them.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise

from ..physics.graph import Edge, Vertex
from ..physics.ops import Condition, Real, both, either, negation, total, where, where_each
from ..physics.pcm import Body, Melt, Phase
from ..physics.quantity import Quantity, local
from .base import FIRST_PCM, WALL, Guards, Model, State, far_temperature, start_temperature
from .depth_profile import Cell
from .fronts import (
    birth_guards,
    conducting_share,
    death_guard,
    milestones_of,
    resolved_share,
    thin_layer_conductance,
)
from .layer_stack import Layer, Stack


def _layer_states(k: int, cells: int) -> Iterator[Quantity]:
    yield local(f"share_{k}", "1", f"Layer {k}'s share of the PCM's mass", 0.1)
    for j in range(1, cells + 1):
        yield local(f"H_{k}_{j}", "J/kg", f"Sensible heat of its cell {j} over all mass", 1e2)


class MultiFront(Model):
    discrete_states = (
        local("n_layers", "", "Number of layers"),
        local("solid_at_tube", "", "1 if the layer at the wall is solid, otherwise 0"),
    )
    states_jump = True

    def __init__(self, layers: int, cells: int) -> None:
        self.layers, self.cells = layers, cells
        self.vertex_count = layers * (cells + 1) - 1
        self.depths = [*(depth for depth in (1, 2, 3, 5, 8, 16) if 2 * depth <= layers), layers]
        self.states = [row for k in range(1, layers + 1) for row in _layer_states(k, cells)]
        fronts = [
            local(f"r_front_{k}", "m", f"Radius or depth of front {k}; 0 if there is none", 0.01)
            for k in range(1, layers)
        ]
        self.readings = [local("n_fronts", "", "Number of fronts"), *fronts]

    def _stack(self, state: State) -> Stack:
        size = self.cells + 1
        starts = range(0, len(state.pcm), size)
        layers = [Layer(state.pcm[i], state.pcm[i + 1 : i + size]) for i in starts]
        return Stack(layers, *state.discrete)

    def _extents(self, body: Body, stack: Stack) -> list[Real]:
        """Of the wall's surface, the fronts and the PCM's far face."""
        spans = (
            conducting_share(layer.share) * body.phase(stack.is_solid(k)).span
            for k, layer in enumerate(stack.layers)
        )
        return list(accumulate(spans, body.geometry.beyond, initial=body.geometry.wall_extent))

    def _bounds(self, body: Body, stack: Stack) -> list[Real]:
        return [body.geometry.wall, *map(body.geometry.position, self._extents(body, stack)[1:])]

    def _far_faces(self, body: Body, start: Real, span: Real) -> list[Real]:
        """The positions of a layer's cells."""
        end = body.geometry.beyond(start, span)
        between = (start + (end - start) * (j / self.cells) for j in range(1, self.cells))
        return [*map(body.geometry.position, (*between, end))]

    def _kelvin_per_heat(self, share: Real, phase: Phase) -> Real:
        """A cell's temperature over its sensible heat, in a layer with this share of the mass."""
        return self.cells / resolved_share(share) * phase.per_cp

    def start(self, body: Body) -> tuple[Real, State]:
        soc, t = body.store.SOC_start, start_temperature(body.store)
        has_front = both(soc > 0, soc < 1)
        heat = body.phase(soc > 0).cp * t / self.cells
        shares = [where(has_front, soc, 1.0), where(has_front, 1.0 - soc, 0.0)]
        shares += [0.0] * (self.layers - 2)
        layers = [Layer(share, [heat * (k == 0)] * self.cells) for k, share in enumerate(shares)]
        stack = Stack(layers, where(has_front, 2.0, 1.0), where(soc > 0, 1.0, 0.0))
        return t, State(stack.continuous, [stack.used, stack.solid_first])

    def melts(self, body: Body, state: State) -> list[Melt]:
        """At the wall and at an outer wall. Between two fronts nothing drives convection."""
        stack = self._stack(state)
        bounds = self._bounds(body, stack)
        none = Melt(bounds[0], bounds[0], 0.0, 0.0)
        share, heats = stack.layers[0]
        t_innermost = heats[-1] * self._kelvin_per_heat(share, body.phase(stack.is_solid(0)))
        beyond = where(stack.is_last(0), far_temperature(body, state, t_innermost), 0.0)
        first = Melt(bounds[0], bounds[1], state.t_wall, beyond)
        first = Melt(*where_each(stack.is_solid(0), none, first))
        if not body.has_outer_wall:
            return [first]
        last = none
        for k in range(1, self.layers):
            molten = both(stack.is_last(k), negation(stack.is_solid(k)))
            here = Melt(bounds[k], bounds[k + 1], 0.0, state.t_outer)
            last = Melt(*where_each(molten, here, last))
        return [first, last]

    def graph(self, body: Body, state: State) -> tuple[list[Vertex], list[Edge]]:
        stack, resistance = self._stack(state), body.geometry.resistance
        extents, bounds = self._extents(body, stack), self._bounds(body, stack)
        ratios = [melt.conductivity_ratio(body) for melt in self.melts(body, state)]
        at_wall, outside = ratios if body.has_outer_wall else (*ratios, 1.0)
        outer_wall = FIRST_PCM + self.vertex_count
        vertices: list[Vertex] = []
        edges: list[Edge] = []

        def connect(tail: int, head: int, is_on: Condition, conductance: Real) -> None:
            edges.append(Edge(tail, head, where(is_on, conductance, 0.0)))

        for k, layer in enumerate(stack.layers):
            phase, is_last = body.phase(stack.is_solid(k)), stack.is_last(k)
            first = FIRST_PCM + len(vertices)
            last = first + self.cells - 1
            kelvin_per_heat = self._kelvin_per_heat(layer.share, phase)
            per_joule = kelvin_per_heat * (1.0 / body.mass)
            vertices += [Vertex(heat * kelvin_per_heat, per_joule) for heat in layer.heats]

            k_ratio = at_wall if k == 0 else where(is_last, outside, 1.0)
            conductivity, resistivity = phase.conductivity * k_ratio, phase.resistivity / k_ratio
            span = resolved_share(layer.share) * phase.span
            faces = [bounds[k], *self._far_faces(body, extents[k], span)]
            nodes = [0.5 * (near + far) for near, far in pairwise(faces)]
            near_half = resistance(faces[0], nodes[0]) * resistivity
            far_half = resistance(nodes[-1], faces[-1]) * resistivity
            ends = (faces[0], bounds[k + 1], faces[-1])
            if k == 0:
                connect(first, WALL, True, 1.0 / (body.R_wall + near_half))
                if self.layers > 1:
                    thin = thin_layer_conductance(body, layer.share, body.R_wall, resistivity, ends)
                    connect(last + 1, WALL, True, thin)
            else:
                connect(first, first - 1, stack.has(k), 1.0 / near_half)
            for j, pair in enumerate(pairwise(nodes)):
                connect(first + j + 1, first + j, True, conductivity / resistance(*pair))
            if body.R_outer is not None:
                connect(outer_wall, last, is_last, 1.0 / (far_half + body.R_outer))
                if k:
                    share = where(is_last, layer.share, 1.0)  # only the last touches that wall
                    thin = thin_layer_conductance(body, share, body.R_outer, resistivity, ends)
                    connect(outer_wall, first - 1, True, thin)
            if k + 1 < self.layers:
                vertices.append(Vertex(0.0))  # a front stays at T_sat
                connect(last + 1, last, stack.has(k + 1), 1.0 / far_half)
        return vertices, edges

    def change(self, body: Body, state: State, heats: Sequence[Real]) -> list[Real]:
        stack, size = self._stack(state), self.cells + 1
        per_mass = 1.0 / body.mass
        melted_per_joule = per_mass / body.latent_heat
        # The Stefan condition: a front moves by the net heat that reaches it over the latent heat.
        # A move is outward, and a share of the mass. The walls stay.
        moves = [
            heats[k * size + self.cells]
            * where(stack.is_solid(k), -melted_per_joule, melted_per_joule)
            for k in range(self.layers - 1)
        ]
        changes = []
        for k, (inner_move, outer_move) in enumerate(pairwise([0.0, *moves, 0.0])):
            growth, layer = outer_move - inner_move, stack.layers[k]
            # A moving face carries sensible heat from cell to cell. At a front that heat is zero.
            half_per_share = 0.5 * (self.cells / resolved_share(layer.share))
            first, step = inner_move * half_per_share, growth * half_per_share
            carried = [
                (near + far) * (first + step * (j / self.cells))
                for j, (near, far) in enumerate(pairwise(layer.heats), start=1)
            ]
            changes.append(growth)
            changes += [
                heats[k * size + j] * per_mass + taken - given
                for j, (given, taken) in enumerate(pairwise([0.0, *carried, 0.0]))
            ]
        return changes

    def _solid_and_liquid(self, stack: Stack) -> list[Real]:
        even, odd = (total(layer.share for layer in stack.layers[i::2]) for i in (0, 1))
        return where_each(stack.is_solid(0), (even, odd), (odd, even))

    def enthalpy(self, body: Body, state: State) -> Real:
        stack = self._stack(state)
        sensible = total(total(layer.heats) for layer in stack.layers)
        return sensible + self._solid_and_liquid(stack)[1] * body.latent_heat

    def mean_temperature(self, body: Body, state: State) -> Real:
        stack = self._stack(state)
        return total(
            total(layer.heats) * body.phase(stack.is_solid(k)).per_cp
            for k, layer in enumerate(stack.layers)
        )

    def profile(self, body: Body, state: State) -> list[Cell]:
        stack, cells = self._stack(state), []
        for k, (share, heats) in enumerate(stack.layers):
            phase, exists = body.phase(stack.is_solid(k)), stack.has(k)
            kelvin_per_heat = self._kelvin_per_heat(share, phase)
            cells += [Cell(0.0, 0.0, exists)] if k else []
            cells += [Cell(share * (1.0 / self.cells), h * kelvin_per_heat, exists) for h in heats]
        return cells

    def soc(self, body: Body, state: State) -> Real:
        solid, liquid = self._solid_and_liquid(self._stack(state))
        return solid / (solid + liquid)

    def soc_per_state(self, body: Body) -> list[Real]:
        # A front's move shows in two layers' shares.
        return [0.5, *[1.0 / body.latent_heat] * self.cells] * self.layers

    def read(self, body: Body, state: State) -> list[Real]:
        stack = self._stack(state)
        bounds = self._bounds(body, stack)
        fronts = (where(stack.has(k), bounds[k], 0.0) for k in range(1, self.layers))
        return [stack.used - 1, *fronts]

    def guards(self, body: Body, state: State) -> Guards:
        stack = self._stack(state)
        solid_at_walls = (stack.is_solid(0), stack.slot_is_solid(stack.used - 1))
        surfaces = partial(self.surface_temperatures, body, state)
        per_heat = 1.0 / body.latent_heat
        deaths = [
            death_guard(
                stack.has(k), share, total(heats) * where(stack.is_solid(k), -per_heat, per_heat)
            )
            for k, (share, heats) in enumerate(stack.layers)
        ]
        births = birth_guards(state, solid_at_walls[: 1 + body.has_outer_wall], surfaces)
        return Guards(births, deaths)

    def milestones(self, state: State) -> list[Real]:
        stack = self._stack(state)
        at_walls = (stack.layers[0], stack.at(stack.used - 1))
        return [value for layer in at_walls for value in milestones_of(layer.share)]

    def transition(self, body: Body, state: State) -> State:
        stack = self._stack(state)
        births, deaths = self.guards(body, state)
        at_wall, outside = births[0] >= 0, body.has_outer_wall and births[1] >= 0
        spent: Real = -1.0
        for k, guard in enumerate(deaths):
            spent = where(guard >= 0, k, spent)
        # A full stack first makes room; if the birth is still due, its guard fires again.
        crowded = both(either(at_wall, outside), stack.used == self.layers)
        to_neighbour = (spent, where(spent == 0, 1.0, spent - 1))
        slot, heir = where_each(spent >= 0, to_neighbour, stack.cheapest_move(at_wall))
        after = where_each(outside, stack.born_outside().flat, stack.flat)
        after = where_each(at_wall, stack.born_at_wall().flat, after)
        smaller = stack.without(slot, heir, body.latent_heat)
        after = where_each(either(spent >= 0, crowded), smaller.flat, after)
        return state._replace(pcm=after[:-2], discrete=after[-2:])
