"""What a loop's profile says about any store, before one is tried."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...system.variables import ALL_INPUTS
from ...wording import quoted
from ..plausibility import sign_mistake
from ..run import Run
from ..tallies import KILOWATT_HOUR
from .requirements import Requirement


def shortfall(run: Run) -> str:
    """A sentence if the loop's source cannot keep up with its load; otherwise it is empty."""
    outputs = {row.name for row in run.outputs}
    if "E_source" not in outputs or outputs & {"E_heater", "E_fluid_2"}:
        return ""
    names = [row.name for row in ALL_INPUTS]
    powers = (run.inputs[:, names.index(name)] for name in ("Q_load", "Q_capacity"))
    if mistake := sign_mistake(*powers):
        return mistake
    load = heating = cooling = 0.0  # J
    for pieces in run.batches():
        inputs = dict(zip(names, pieces.inputs.T, strict=True))
        capacity = inputs["Q_capacity"] * (inputs["m_flow"] != 0)
        load += pieces.durations @ inputs["Q_load"]
        heating += pieces.durations @ np.maximum(capacity, 0.0)
        cooling += pieces.durations @ np.maximum(-capacity, 0.0)
    asked, offered = abs(load), cooling if load > 0 else heating
    if asked <= offered:
        return ""
    return (
        f"The source is too weak: the load asks for {asked / KILOWATT_HOUR:.4g} kWh of"
        f" {'cooling' if load > 0 else 'heating'}, but Q_capacity allows at most"
        f" {offered / KILOWATT_HOUR:.4g} kWh."
    )


def idle_requirements(run: Run, requirements: Sequence[Requirement]) -> Iterator[str]:
    """Only a loop with a T_load cuts its load as the store runs out."""
    has_loop = any(row.name == "E_unmet" for row in run.outputs)
    for each in requirements:
        if each.is_on_unmet_load and not (has_loop and run.store.T_load):
            yield (
                f"Any store meets {quoted(each.text)}: a load is cut only in a loop, and only to"
                " keep the fluid from passing T_load. Give the store both, or limit a temperature."
            )
