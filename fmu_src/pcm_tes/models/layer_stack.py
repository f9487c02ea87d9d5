"""The multi-front model's stack of layers, and how layers are born, used up and merged.

The stack has a fixed number of slots, so that it can be traced; the first `count` are in use
and the rest hold zeros. Every change keeps mass and energy.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from ..physics.ops import (
    Condition,
    Real,
    absolute,
    both,
    clip,
    either,
    maximum,
    total,
    where,
    where_each,
)


class Layer(NamedTuple):
    share: Real  # of the PCM's mass
    heats: Sequence[Real]  # each cell's sensible heat, in J per kg of all the PCM


def _choose(condition: Condition, a: Layer, b: Layer) -> Layer:
    return Layer(where(condition, a.share, b.share), where_each(condition, a.heats, b.heats))


def _merged(inner: Layer, outer: Layer) -> Layer:
    """One layer with the mass of both, and their heat where it was."""
    cells, share = len(inner.heats), inner.share + outer.share
    heats = [*inner.heats, *outer.heats]
    widths = [maximum(layer.share, 1e-30) / cells for layer in (inner, outer) for _ in range(cells)]
    starts = list(accumulate(widths, initial=0.0))

    def heat_up_to(position: Real) -> Real:
        return total(
            heat * clip((position - start) * (1.0 / width), 0.0, 1.0)
            for heat, start, width in zip(heats, starts[:-1], widths, strict=True)
        )

    sums = [0.0, *(heat_up_to(share * (j / cells)) for j in range(1, cells)), total(heats)]
    return Layer(share, [after - before for before, after in pairwise(sums)])


class Stack(NamedTuple):
    """Layers of alternating phase, from the wall onward."""

    layers: Sequence[Layer]
    used: Real
    solid_first: Real  # 1 if the layer at the wall is solid, otherwise 0

    @property
    def continuous(self) -> list[Real]:
        return [value for layer in self.layers for value in (layer.share, *layer.heats)]

    @property
    def flat(self) -> list[Real]:
        return [*self.continuous, self.used, self.solid_first]

    @property
    def _empty(self) -> Layer:
        return Layer(0.0, [0.0] * len(self.layers[0].heats))

    def is_solid(self, slot: int) -> Condition:
        return self.solid_first == 1 - slot % 2

    def is_last(self, slot: int) -> Condition:
        return self.used == slot + 1

    def has(self, slot: int) -> Condition:
        return self.used > slot

    def at(self, slot: Real) -> Layer:
        """The layer in a slot that is known only at run time; empty outside the stack."""
        found = self._empty
        for k, layer in enumerate(self.layers):
            found = _choose(slot == k, layer, found)
        return found

    def slot_is_solid(self, slot: Real) -> Condition:
        return either(*(both(slot == k, self.is_solid(k)) for k in range(len(self.layers))))

    def born_at_wall(self) -> "Stack":
        return Stack([self._empty, *self.layers[:-1]], self.used + 1, 1 - self.solid_first)

    def born_outside(self) -> "Stack":
        return self._replace(used=self.used + 1)

    def cheapest_move(self, at_wall: Condition) -> list[Real]:
        """To make room in a full stack: a slot, and the next layer of its phase that takes it.

        The thinner of two neighbours crosses the thicker, in the pair where mass times distance
        is least. A layer at an end may go only where the birth is due, since that uncovers the
        other phase.
        """
        last = len(self.layers) - 1
        shares = [absolute(layer.share) for layer in self.layers]
        best = where_each(
            at_wall, (shares[0] * shares[1], 0, 2), (shares[-1] * shares[-2], last, last - 2)
        )
        for k in range(1, last - 1):
            move = where_each(shares[k] < shares[k + 1], (k, k + 2), (k + 1, k - 1))
            cost = shares[k] * shares[k + 1]
            best = where_each(cost < best[0], (cost, *move), best)
        return best[1:]

    def without(self, slot: Real, heir: Real, latent_heat: Real) -> "Stack":
        """Give a layer's mass and energy to `heir`, and close the gap."""
        leaving = self.at(slot)
        frozen = where(self.slot_is_solid(heir), 1.0, 0.0) - where(self.slot_is_solid(slot), 1, 0)
        heat = (total(leaving.heats) + frozen * leaving.share * latent_heat) / len(leaving.heats)
        layers = [
            _choose(heir == k, Layer(old.share + leaving.share, [h + heat for h in old.heats]), old)
            for k, old in enumerate(self.layers)
        ]
        return self._replace(layers=layers)._closed(slot)

    def _closed(self, slot: Real) -> "Stack":
        """Drop a slot. If it was buried, its two neighbours become one layer."""
        at_wall = slot == 0
        buried = both(slot > 0, slot < self.used - 1)
        merged = _merged(self.at(slot - 1), self.at(slot + 1))
        padded = [*self.layers, self._empty, self._empty]
        layers = []
        for k, layer in enumerate(self.layers):
            kept = _choose(both(buried, slot == k + 1), merged, layer)
            shifted = _choose(at_wall, padded[k + 1], padded[k + 2])
            layers.append(_choose(slot > k, kept, shifted))
        solid_first = where(at_wall, 1 - self.solid_first, self.solid_first)
        return Stack(layers, self.used - where(buried, 2.0, 1.0), solid_first)
