"""Temperature probes in the PCM. They only read: nothing else in the store depends on them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import ClassVar, NamedTuple

from ..models.catalogue import Layout
from ..physics.ops import Real, absolute, clip, either, maximum, seldom, total
from ..physics.parameters import Parameters
from ..physics.quantity import Quantity, Values, local, setting
from .component import Choice, Component, Instant

MOST_SENSORS = 8
_FIRST_OUTPUT, _FIRST_PARAMETER = 50, 300  # value references
_SHARE = ("1", 0.0, 1.0)
_HALVINGS = 5


class Settings(NamedTuple):
    """The parameters of one sensor."""

    along: Quantity
    depth: Quantity
    lag: Quantity
    offset: Quantity


def settings_of(name: str, slot: int = 0) -> Settings:
    first = _FIRST_PARAMETER + slot * len(Settings._fields)
    return Settings(
        setting(f"{name}_along", first, 0.5, _SHARE, f"Place of T_{name}, from inlet to outlet"),
        setting(f"{name}_depth", first + 1, 0.5, _SHARE, f"Depth of T_{name} in the PCM"),
        setting(f"{name}_lag", first + 2, 1.0, ("s", 1e-3, 1e6), f"Time constant of T_{name}"),
        setting(
            f"{name}_offset",
            first + 3,
            0.0,
            ("K", -100.0, 100.0),
            f"Added to T_{name}",
            difference=True,
            tunable=True,
        ),
    )


# The engines take one table of parameters, whatever the store, so it has a slot for each sensor.
# No user's name starts with an underscore.
SLOTS = [settings_of(f"_sensor{slot + 1}", slot) for slot in range(MOST_SENSORS)]
SLOT_PARAMETERS = tuple(row for slot in SLOTS for row in slot)


class Probe:
    """The variables of one sensor."""

    def __init__(self, slot: int, name: str, has_lag: bool) -> None:
        self.slot, self.has_lag = SLOTS[slot], has_lag
        own = settings_of(name, slot)
        self.parameters = [row for row in own if has_lag or row != own.lag]
        text = f"Reading of the sensor {name}"
        self.output = Quantity(f"T_{name}", _FIRST_OUTPUT + slot, "K", text, 0.0, nominal=300.0)
        tip = local(f"{name}_tip", "K", f"Temperature of the sensor {name}, above T_sat", 10.0)
        self.tip = replace(tip, difference=True)
        # The PCM's temperature there, at the two ends of a substep.
        self.before, self.after = (replace(tip, name=f"{name}_{t}") for t in ("before", "after"))


class Sensors(Component):
    """`declared_for` makes a subclass with the variables of a store's own sensors."""

    probes: ClassVar[Sequence[Probe]] = ()
    lagging: ClassVar[Sequence[Probe]] = ()

    @classmethod
    def choice_for(cls, asked: Choice, layout: Layout, store: Parameters) -> Choice:
        return bool(layout.sensors)

    @classmethod
    def declared_for(cls, layout: Layout) -> type[Component]:
        return _declared(layout.sensors)

    def start(self, temperature: Real) -> Values:
        return dict.fromkeys(self.states, temperature)

    def measure(self, x: Values, inputs: Values, place: Real) -> Values:
        direct = [probe for probe in self.probes if not probe.has_lag]
        return dict(zip(self.sums, self._parts(direct, x, place), strict=True))

    def sense(self, before: Values, after: Values, place: Real) -> Values:
        parts = [value for x in (before, after) for value in self._parts(self.lagging, x, place)]
        return dict(zip(self.sensed, parts, strict=True))

    def followed(self, states: Values, sensed: Values, duration: Real) -> Values:
        """The exact answer of a first-order lag to a ramp, so a substep may be of any length."""
        tips = {}
        for probe in self.lagging:
            before, after = sensed[probe.before], sensed[probe.after]
            left, mean_left = _decay(duration / self.store[probe.slot.lag])
            behind = left * (states[probe.tip] - before) - mean_left * (after - before)
            tips[probe.tip] = after + behind
        return tips

    def following_rates(self, states: Values, sensed: Values) -> Values:
        return {
            probe.tip: (sensed[probe.after] - states[probe.tip]) / self.store[probe.slot.lag]
            for probe in self.lagging
        }

    def report(self, now: Instant) -> Values:
        return {
            probe.output: self.store.T_sat
            + self.store[probe.slot.offset]
            + (now.states[probe.tip] if probe.has_lag else now.totals[probe.output])
            for probe in self.probes
        }

    def _parts(self, probes: Sequence[Probe], x: Values, place: Real) -> list[Real]:
        """What this segment adds to the PCM's temperature at each probe."""
        store = self.store
        weights = [_weight(place, store[p.slot.along], self.shape.segments) for p in probes]
        is_near = either(*(weight > 0 for weight in weights))  # one test, as they share their work
        return [
            weight * seldom(is_near, partial(self._in_segment, x, store[probe.slot.depth]))
            for probe, weight in zip(probes, weights, strict=True)
        ]

    def _in_segment(self, x: Values, depth: Real) -> Real:
        at, rings = partial(self.system.storage.temperature_in, x), self.system.layout.rings
        if not rings:
            return at(0, depth)
        return total(_weight(j, depth, rings) * at(j, 1.0) for j in range(rings))  # in mid-gap


@lru_cache(maxsize=64)
def _declared(sensors: tuple[tuple[str, bool], ...]) -> type[Sensors]:
    class OfAStore(Sensors):
        probes = tuple(Probe(slot, *sensor) for slot, sensor in enumerate(sensors))
        lagging = tuple(probe for probe in probes if probe.has_lag)
        parameters = tuple(row for probe in probes for row in probe.parameters)
        states = tuple(probe.tip for probe in lagging)
        outputs = tuple(probe.output for probe in probes)
        sums = tuple(probe.output for probe in probes if not probe.has_lag)
        sensed = (*(probe.before for probe in lagging), *(probe.after for probe in lagging))

    return OfAStore


def _weight(place: Real, share: Real, count: Real) -> Real:
    """Of one of `count` equal parts, to interpolate between their centres. The ends are flat."""
    return maximum(1.0 - absolute(place - clip(share * count - 0.5, 0.0, count - 1.0)), 0.0)


def _decay(z: Real) -> tuple[Real, Real]:
    """exp(-z) and (1 - exp(-z)) / z, to 1e-5 for any z from 0 up, by scaling and squaring."""
    small = z * 0.5**_HALVINGS
    series = 1.0 + small * (0.5 + small * (1.0 / 6.0))  # (exp(small) - 1) / small
    left = 1.0 / (1.0 + small * series)
    mean = series * left
    for _ in range(_HALVINGS):
        left, mean = left * left, 0.5 * mean * (1.0 + left)
    return left, mean
