"""What to tell the user about a log."""

from typing import TYPE_CHECKING

from ...physics.quantity import COLDEST
from ...system.variables import QUANTITIES
from ..clock import time_text
from .ensemble import Ensemble
from .inputs import Input
from .readings import Thermometer
from .record import Record

if TYPE_CHECKING:
    import pandas as pd

_CAUSES = (
    "Check the store's file, the flow's unit, and that the inlet and the outlet are not swapped."
    " Until they agree, the estimate is only a guess."
)


def new_warnings(
    before: Record, now: Record, ensemble: Ensemble, start: "pd.Timestamp | None"
) -> list[str]:
    """Of what has begun in the last row. `start` is the clock at time 0."""

    def when() -> str:  # few rows need it
        return f"At {time_text(start, now.time)},"

    texts = []
    odd = [
        name
        for name, each in now.thermometers.items()
        if each.disagrees and not before.thermometers[name].disagrees
    ]
    if before.agrees and not (now.agrees or now.has_a_false_zero):
        texts.append(f"{when()} the log and the store disagree: {_how(now, ensemble)}. {_CAUSES}")
    elif odd and now.agrees:
        texts.append(
            f"{when()} {' and '.join(odd)} disagrees with the store and the other thermometers,"
            " and the estimate starts afresh without it. Check that sensor and its place."
        )
    for name, thermometer in now.thermometers.items():
        if thermometer.is_dead and not before.thermometers[name].is_dead:
            texts.append(f"{when()} {_lost(thermometer)}. The estimate goes on without it.")
    for name, standstill in now.standstills.items():
        if standstill.is_false and not before.standstills[name].is_false:
            texts.append(
                f"{when()} the outlet follows the inlet although {name} is 0. Check that meter."
                " Its 0 counts as missing until it shows a flow again, and the estimate starts"
                " afresh."
            )
    for name, each in now.inputs.items():
        if each.is_assumed and not before.inputs[name].is_assumed:
            value = f"{each.value:.10g} {QUANTITIES[name].unit}"
            texts.append(f"{name} has not been given, so it holds the store's value, {value}.")
        if _is_in_celsius(each) and not (each.was_given or before.inputs[name].wild_rows):
            texts.append(f"{name} = {each.refused:.10g} counts as missing. Give it in K.")
        is_told = name in now.standstills and now.standstills[name].is_false
        if each.is_dead and not (before.inputs[name].is_dead or is_told):
            texts.append(f"{when()} {_lost(each)}. The estimate grows less certain without it.")
    return texts


def _lost(sensor: Input | Thermometer) -> str:
    how = "stuck" if isinstance(sensor, Thermometer) and sensor.is_stuck else "missing or wild"
    text = f"{sensor.name} has been {how} for {sensor.missed_time:.10g} s"
    return text + f" ({sensor.refused:.10g} is not in K)" * _is_in_celsius(sensor)


def _is_in_celsius(sensor: Input | Thermometer) -> bool:
    """0 is a logger's mark for no reading."""
    return sensor.name.startswith("T_") and -50 < sensor.refused < COLDEST and sensor.refused != 0


def _how(record: Record, ensemble: Ensemble) -> str:
    names = [name for name, each in record.thermometers.items() if each.disagrees]
    if names:
        return f"the store cannot explain {' and '.join(names)}"
    _, worst = ensemble.furthest_error()
    return f"the readings call for {worst} = {ensemble.errors[worst].mean():.3g}, or further off"


def notes(record: Record) -> list[str]:
    sensors: list[Input | Thermometer] = [*record.inputs.values(), *record.thermometers.values()]
    return [
        f"{each.name} was wild in {each.wild_rows} row{'s' * (each.wild_rows > 1)}, and not used."
        for each in sensors
        if each.wild_rows
    ]
