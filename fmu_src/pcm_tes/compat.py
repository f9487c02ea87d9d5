"""What released programs and files rely on: the structure's keywords, and version 1's defaults."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from .errors import PcmError, warn
from .physics.shapes import DEFAULT_SHAPE
from .system.variables import OPTIONS
from .wording import option, worded

if TYPE_CHECKING:
    from .definition.store import Store
    from .definition.structure import Structure

_Study = TypeVar("_Study", bound=Callable[..., Any])

# The fields of `Structure`. Each study also takes them as keywords.
KEYWORDS = ("model", "cells", "layers", "segments", "flow", "rings", "graded", *OPTIONS)


def choices_of(structure: "Structure | str | None", keywords: Mapping[str, Any]) -> dict[str, Any]:
    """What the caller of a study chose. A model's name may stand in for the structure."""
    for name in keywords.keys() - set(KEYWORDS):
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    chosen = {name: value for name, value in keywords.items() if value is not None}
    if hasattr(chosen.get("model"), "given") and structure is None:
        structure = chosen.pop("model")
    if structure is None:
        return chosen
    if isinstance(structure, str):
        return {"model": structure, **chosen}
    if not hasattr(structure, "given"):
        kind = type(structure).__name__
        raise PcmError(f"structure must be a Structure or a model's name, not a {kind}.")
    return structure.given | chosen


def with_keywords(study: _Study) -> _Study:
    """Spell out `**choices` in a study's signature, where `model` comes before `structure`."""
    signature = inspect.signature(study)
    *rows, _ = signature.parameters.values()
    structure = signature.parameters["structure"]
    rows[rows.index(structure)] = structure.replace(name="model")
    rows += [
        inspect.Parameter(name, structure.KEYWORD_ONLY, default=None)
        for name in ("structure", *KEYWORDS)
        if name != "model"
    ]
    vars(study)["__signature__"] = signature.replace(parameters=rows)
    return study


class Defaults(NamedTuple):
    """What a store file means by leaving something out."""

    choices: Mapping[str, Any]  # beyond those of `Structure()`, which has one mixed segment
    model_follows_material: bool  # a PCM that melts over a range gets the grid
    start_is_inferred: bool  # T_start and SOC_start follow from each other
    materials_have_curves: bool  # and may be files, or products of the library
    is_the_papers_device: bool  # so its film coefficient is right, and `build` makes all models


VERSION_1 = Defaults({}, False, False, False, is_the_papers_device=True)
VERSION_2 = Defaults({"segments": "auto", "flow": "plug"}, True, True, True, False)
# These bring version 2's choice of model with them, so version 1 cannot hold them.
KEYS_OF_VERSION_2 = ("shape", "melting_curve", "freezing_curve", "T_nucleation")


def defaults_of(version: int) -> Defaults:
    return VERSION_1 if version == 1 else VERSION_2


def version_needed(store: "Store") -> int:
    """That of the store's file, unless version 1 cannot hold the store."""
    return 2 if store.shape != DEFAULT_SHAPE or store.has_curves else store.origin.version


def defaults_for(store: "Store") -> Defaults:
    return defaults_of(version_needed(store))


def blueprint_choices(structure: "Structure", store: "Store") -> dict[str, Any]:
    """A `Blueprint` has the valve only if its structure says so: its FMU must gain no input."""
    return {"valve": False, **structure.given} if store.origin.has("valve") else structure.given


def implied_valve(
    store: "Store", columns: Sequence[str] = (), unreadable: Sequence[str] = ()
) -> dict[str, Any]:
    """A set point adds the valve, unless the store's file says whether there is one.

    Version 1 ignored a profile's T_set, so its stores get a warning.
    """
    if store.origin.has("valve"):
        return {}
    if store.T_set is None and defaults_for(store) is VERSION_1:
        if "T_set" not in columns:
            return {}
        confirm = worded(command="valve = true below [model]", python="valve=True")
        warn(
            f"The profile's T_set turns the bypass valve on. Confirm that with {confirm}; if it is"
            f" another device's set point, give {option('columns', 'T_set=-', of='read_profile')}."
        )
    return {"valve": True} if store.T_set or "T_set" in (*columns, *unreadable) else {}


# Released states have these in their ledger, also where the store has no end volumes.
RELEASED_LEDGER = (
    *("E_fluid", "E_air", "h_inlet_volume", "h_outlet_volume", "next_substep", "was_refused"),
    *("is_reversed", "mode", "soc_turn", "E_reviewed", "coarse_heat", "coldest", "hottest"),
)
