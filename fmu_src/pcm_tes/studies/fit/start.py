"""The state in which a measured run starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...definition.store import Store

START_NAMES = ("SOC_start", "T_start")

_SOC_NEAR_END = 0.05  # a gauge seldom reads exactly empty or full
_SENSOR_OFFSET = 0.5  # K by which a thermometer may be off
_PROBE_OFFSET = 2.0  # K; likewise for a probe, whose offset may yet be unknown


@dataclass(frozen=True)
class Start:
    """`read_from` names the measured column that it came from, whose noise it shares."""

    soc: float
    temperature: float
    read_from: str | None = None
    is_guess: bool = False

    def applied_to(self, store: Store) -> Store:
        offset = sum(each.offset for each in store.sensors if self.read_from == f"T_{each.name}")
        temperature = clamped_to_phase(self.temperature - offset, self.soc, store.T_sat)
        return replace(store, SOC_start=self.soc, T_start=temperature)

    def shifted(self, error: float) -> "Start":
        """What it would be if the reading were off by `error`."""
        if self.read_from != "SOC":
            return replace(self, temperature=self.temperature + error)
        return replace(self, soc=self.soc + min(error, 0.5) * (1 if self.soc < 0.5 else -1))


def clamped_to_phase(temperature: float, soc: float, t_sat: float) -> float:
    """Keep a liquid start at or above `t_sat`, and a solid one at or below, as `t_sat` varies."""
    if soc == 0:
        return max(temperature, t_sat)
    return min(temperature, t_sat) if soc == 1 else temperature


def infer_start(
    store: Store,
    *,
    given_soc: float | None,
    given_temperature: float | None,
    soc: float | None,
    outlet: float | None,
    inlet: float,
    probes: Mapping[str, float] | None = None,
) -> Start:
    """What is given comes first, then the run's first readings, then the store's own start.

    `probes` are temperatures within the store. If they all show one phase, they beat the outlet.
    """
    read_from, excesses = "T_out", [t - store.T_sat for t in (probes or {}).values()]
    if probes and (min(excesses) > _PROBE_OFFSET or max(excesses) < -_PROBE_OFFSET):
        (read_from, outlet), inlet = next(iter(probes.items())), store.T_sat
    temperature = outlet if given_temperature is None else given_temperature
    excess = 0.0 if temperature is None else temperature - store.T_sat
    one_phase = Start(
        float(excess < 0),
        store.T_start if temperature is None else temperature,
        read_from if given_temperature is None and outlet is not None else None,
    )
    if given_soc is not None:
        return _with_soc(one_phase, given_soc, store)
    if given_temperature is not None and excess != 0:
        return one_phase
    is_off_plateau = abs(excess) > _SENSOR_OFFSET
    if soc is not None:
        if is_off_plateau and abs(min(max(soc, 0.0), 1.0) - one_phase.soc) <= _SOC_NEAR_END:
            return one_phase
        at_own_end = store.SOC_start in (0, 1) and abs(soc - store.SOC_start) <= _SOC_NEAR_END
        if temperature is None and at_own_end:
            return Start(store.SOC_start, store.T_start)
        return Start(min(max(soc, 0.0), 1.0), store.T_sat, "SOC")
    # A warm outlet proves a warm store only if the inlet is not what warms it.
    if is_off_plateau and excess * (one_phase.temperature - inlet) > 0:
        return one_phase
    return replace(_with_soc(one_phase, store.SOC_start, store), is_guess=True)


def _with_soc(start: Start, soc: float, store: Store) -> Start:
    return replace(start, soc=soc) if soc in (0, 1) else Start(soc, store.T_sat)
