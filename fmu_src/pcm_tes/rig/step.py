"""One step of the plant. A new value that the FMU fails on is taken back, and the run goes on.

The device checks ranges. Only a trial can tell what a user's slave makes of a value.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress

from .log import Sample
from .plant import Failure, Plant


def take_step(
    plant: Plant,
    wanted: Mapping[str, float],
    end: float | None,
    show: Callable[[Sample], None],
    take_back: Callable[[str, float, float, str], None],
) -> None:
    """`show` gets the instant before the step, and with no `end` there is no step.

    `take_back` gets a name, its refused value, the value that stays, and the reason.
    """

    def attempt(settings: Mapping[str, float], show: Callable[[Sample], None]) -> None:
        show(plant.apply(settings))
        if end is not None:
            plant.advance_to(end)

    def problem(settings: Mapping[str, float]) -> str | None:
        try:
            attempt(settings, lambda _: None)
        except Failure as failure:
            return failure.reason
        finally:
            roll_back()
        return None

    accepted = plant.settings
    if wanted == accepted:
        return attempt(wanted, show)
    with plant.checkpoint() as roll_back:
        with suppress(Failure):
            return attempt(wanted, show)
        roll_back()
        if not problem(accepted):  # otherwise no write is to blame, and the run ends below
            for name in (name for name in wanted if wanted[name] != accepted[name]):
                trial = {**accepted, name: wanted[name]}
                if reason := problem(trial):
                    take_back(name, wanted[name], accepted[name], reason)
                else:
                    accepted = trial
    return attempt(accepted, show)
