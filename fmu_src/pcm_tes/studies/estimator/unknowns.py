"""What the estimator learns beside the state: the errors of the sensors and of the store's file.

Each member holds each unknown as a number of standard deviations, so 0 means "as stated".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...definition.store import Store
from ...engine.rows import Array

_LASTING = 3000.0  # corrections: about three weeks of daily cycles
_MELTING_POINT_OF_ICE = 273.15


class Unknown(NamedTuple):
    name: str
    spread: float  # the standard deviation before any reading: in K, or of a factor's logarithm
    is_factor: bool = True
    scales: tuple[str, ...] = ()  # the store's parameters that it multiplies
    divides: tuple[str, ...] = ()
    shifts: tuple[str, ...] = ()  # those that it is added to
    is_of_a_probe: bool = False
    memory: float = _LASTING  # the corrections in which it changes by its spread


_FILMS = ("htc_fluid", "k_fluid", "htc_fluid_2", "k_fluid_2")
_OF_THE_STORE = (
    # Through the densities, since a cell's enthalpy and its place then keep their meaning.
    Unknown("pcm_mass", 0.1, scales=("rho_solid", "rho_liquid")),
    Unknown("wall_conductance", 0.2, scales=("k_inner", "k_fin", *_FILMS)),
    Unknown("solid_conductivity", 0.12, scales=("k_solid",)),
    Unknown("liquid_conductivity", 0.25, scales=("k_liquid",)),
    Unknown("losses", 0.5, scales=("UA_air", "htc_air"), divides=("R_insulation",)),
)
_GAIN, _OFFSET = 0.03, 0.2  # of a meter, and of a thermometer in K
_MELTING_POINT = 0.5  # K
_PLACE = {"along": 0.03, "depth": 0.06}  # of a probe; the coarse grid blurs it too
MIXING = Unknown("mixing", 1.0)
USUAL_DISPERSION = 0.01
# It stands for all that the other unknowns cannot explain, and keeps the members apart.
FLUTTER = Unknown("flutter", 0.01, memory=10.0)
INTERNAL = (MIXING, FLUTTER)


def unknowns_of(store: Store, inputs: Sequence[str], readings: Sequence[str]) -> list[Unknown]:
    meters = [name for name in inputs if name.startswith(("m_flow", "Q_"))]
    thermometers = [name for name in inputs if name.startswith(("T_in", "T_set"))]
    places = {f"{each.name}_{key}": x for each in store.sensors for key, x in _PLACE.items()}
    probes = [f"T_{each.name}" for each in store.sensors]
    is_ice = store.T_sat == _MELTING_POINT_OF_ICE
    return [
        *(Unknown(f"{name}_gain", _GAIN) for name in meters),
        *(
            Unknown(f"{name}_offset", _OFFSET, False, is_of_a_probe=name in probes)
            for name in (*thermometers, *readings)
        ),
        *(
            Unknown(f"{name}_error", x, False, shifts=(name,), is_of_a_probe=True)
            for name, x in places.items()
        ),
        *_OF_THE_STORE,
        Unknown("T_sat_shift", 0.0 if is_ice else _MELTING_POINT, False),
        MIXING,
        FLUTTER,
    ]


def values_of(unknowns: Sequence[Unknown], deviates: Array) -> dict[str, Array]:
    """Each member's factors and offsets."""
    return {
        each.name: np.exp(each.spread * column) if each.is_factor else each.spread * column
        for each, column in zip(unknowns, deviates.T, strict=True)
    }


def drifted(unknowns: Sequence[Unknown], deviates: Array, random: np.random.Generator) -> Array:
    """One step of a random walk that returns to the first spread if nothing is learned."""
    kept = np.exp(-1.0 / np.array([each.memory for each in unknowns]))
    noise = random.standard_normal(deviates.shape)
    result: Array = kept * deviates + np.sqrt(1.0 - kept**2) * (noise - noise.mean(axis=0))
    return result


def first_deviates(count: int, unknowns: int, random: np.random.Generator) -> Array:
    """Their mean is exactly 0, and chance correlates none with another."""
    drawn = random.standard_normal((count, unknowns))
    orthonormal, _ = np.linalg.qr(drawn - drawn.mean(axis=0))
    return np.asarray(orthonormal * np.sqrt(count - 1.0))
