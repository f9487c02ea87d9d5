"""Warm a Python FMU up before the clock starts: it compiles each kernel at its first use."""

import io
import time
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr, suppress

from ..errors import PcmError
from ..physics.quantity import COLDEST, HOTTEST
from .plant import Plant

_DRIVE = 15.0  # K from the melting point
_FLOW_PER_PATH = 0.1  # kg/s, in a tube, a channel or a bed
_AMPLE_POWER = 1e9  # W
# Shrinking swings of SOC. Each adds a layer of PCM, and each number of layers has its own kernel.
_SWINGS = [0.4 * 0.65**k for k in range(10)]
_STEPS = [0.01 * 1.25**k for k in range(90)]  # s; a store may answer in a second or in a week
_TIME_LIMIT = 10.0  # s on the wall clock


def warm_up(plant: Plant, should_stop: Callable[[], bool]) -> None:
    """Freeze and melt by turns. The plant must be started afterwards."""
    deadline = time.monotonic() + _TIME_LIMIT
    starts = plant.starts
    known = {
        name for name, row in plant.variables.items() if row.role == "input" and not row.is_own
    }
    freezing = starts["SOC_start"] < 0.5
    # The FMU's warnings about this made-up run would mislead the user.
    with redirect_stderr(io.StringIO()), suppress(PcmError):
        plant.start()
        for swing in _SWINGS:
            drive = _drive(starts, freezing)
            inputs = {**plant.settings, **{name: drive[name] for name in known & drive.keys()}}
            before = plant.apply(inputs)["SOC"]
            for step in _STEPS:
                if time.monotonic() > deadline or should_stop():
                    return
                plant.advance_to(plant.time + step)
                if (plant.apply(inputs)["SOC"] - before) * (1 if freezing else -1) >= swing:
                    break
            freezing = not freezing


def _drive(starts: Mapping[str, float], freezing: bool) -> dict[str, float]:
    """Values for whichever of these inputs the FMU has."""
    sign = -1 if freezing else 1
    inlet, opposite = (
        min(max(starts["T_sat"] + side * _DRIVE, COLDEST), HOTTEST) for side in (sign, -sign)
    )
    paths = starts.get("n_tubes") or starts.get("n_channels") or 1
    flow = max(abs(starts.get("m_flow", 0)), _FLOW_PER_PATH * paths)
    return {
        **dict.fromkeys(("T_in", "T_source", "T_in_2"), inlet),
        **dict.fromkeys(("m_flow", "m_flow_2"), flow),
        **dict.fromkeys(("Q_load", "Q_heater"), 0.0),  # over long steps they would run away
        "Q_capacity": sign * _AMPLE_POWER,
        "T_set": opposite,  # beyond the outlet, so it opens the valve
        "trigger": freezing,  # ends supercooling
    }
