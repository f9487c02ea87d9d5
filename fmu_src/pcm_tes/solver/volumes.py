"""The Rosenbrock step of mixed volumes in a row."""

from collections.abc import Sequence

from ..physics.graph import INFLOW_EDGE
from ..physics.ops import Real
from ..system.circuit import OutletGains
from ..system.volume import MixedVolume
from . import rosenbrock
from .conduction import ImplicitConduction
from .vectors import Conditions, Inflow


def _implicit(volume: MixedVolume, conditions: Conditions, inflow: Inflow) -> ImplicitConduction:
    graph = volume.graph(inflow.temperature, conditions.flow.capacity_rate)
    return ImplicitConduction(graph, {INFLOW_EDGE: OutletGains()}, conditions.duration)


def predicted(volumes: Sequence[MixedVolume], k1: Sequence[Real]) -> list[MixedVolume]:
    return [volume.warmed(heat) for volume, heat in zip(volumes, k1, strict=True)]


def first_stage(
    volumes: Sequence[MixedVolume], conditions: Conditions, inflow: Inflow
) -> tuple[list[Real], Inflow]:
    """The heat that each gains, and what leaves the last."""
    heats: list[Real] = []
    for volume in volumes:
        k1, rise = rosenbrock.first_stage(_implicit(volume, conditions, inflow), inflow)
        heats, inflow = heats + k1, Inflow(volume.temperature, rise)
    return heats, inflow


def last_stages(
    volumes: Sequence[MixedVolume], k1: Sequence[Real], conditions: Conditions, inflow: Inflow
) -> tuple[list[Real], Inflow]:
    heats: list[Real] = []
    for volume, first in zip(predicted(volumes, k1), k1, strict=True):
        own, *rises = rosenbrock.last_stages(_implicit(volume, conditions, inflow), [first], inflow)
        heats, inflow = heats + own, Inflow(volume.temperature, *rises)
    return heats, inflow
