"""Settle what a user left open: the model, the flow, and the numbers of cells and segments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..compat import defaults_for
from ..errors import PcmError
from ..physics import resolution
from ..physics.shapes import SHAPES, shape_class
from ..system.variables import variables_of
from .auto_grid import grid_choices
from .layout import layout_of
from .store import Store
from .structure import AUTO, DEFAULT_MODEL, Structure, most_segments

OF_A_MODEL = ("cells", "layers", "graded")  # these mean something else in another model
_PART_LOAD = 0.5  # of the store's m_flow; a host will not always run it at that
_THROTTLED = 0.25  # of the flow, behind a valve
_MOST_CURVE_CELLS = 400  # each has four times the code of a plain one
# The paper's 35 cells leave 0.02 in SOC where a curve is steep. Between fins the PCM is thin.
_CELLS_FOR_CURVES, _CELLS_ON_A_FIN = 70, 12
_LANES = 4  # this many segments of plug flow cost as much as fewer


def default_model(store: Store) -> str:
    needs_grid = store.melting_range or store.has_curves
    follows_material = defaults_for(store).model_follows_material
    return "fixed-grid" if needs_grid and follows_material else DEFAULT_MODEL


def filed_choices(store: Store, model: str | None) -> dict[str, Any]:
    """What the store's file chose. Its cells and layers are meant for its own model."""
    filed = dict(store.origin.choices)
    if model in (None, filed.get("model", default_model(store))):
        return filed
    return {name: x for name, x in filed.items() if name not in OF_A_MODEL or x == AUTO}


def settled(choices: Mapping[str, Any], store: Store, *flows: Sequence[float]) -> Structure:
    """From some keywords of `Structure`, one with numbers of cells and segments.

    `choices` beat those of the store's file. `flows`, in kg/s and for each circuit, are sizes that
    the run will use besides the store's own.
    """
    filed = filed_choices(store, choices.get("model"))
    chosen = {**defaults_for(store).choices, **filed, **choices}
    default_rings = SHAPES[store.shape].default_rings
    chosen["rings"] = chosen.get("rings") if default_rings else None
    if default_model(store) == chosen.get("model", "fixed-grid") == "fixed-grid":
        cells = _CELLS_ON_A_FIN if default_rings else _CELLS_FOR_CURVES
        chosen = {"model": "fixed-grid", "cells": cells, **chosen}
    if chosen.get("model") != "fixed-grid":
        chosen.pop("graded", None)
    structure = Structure(**chosen)
    if structure.cells == AUTO:
        del chosen["cells"]  # the other models keep their default
        structure = Structure(**chosen)
        if structure.model == "fixed-grid":
            spans = _flow_spans(structure, store, flows)
            structure = replace(structure, **grid_choices(structure, store, spans))
    if default_rings and structure.rings is None:
        structure = replace(structure, rings=default_rings)
    if layout_of(structure, store).has_curves and structure.cells_in_a_segment > _MOST_CURVE_CELLS:
        raise PcmError(
            f"cells and rings multiply to {structure.cells_in_a_segment} cells in a segment; with"
            f" curves or supercooling the limit is {_MOST_CURVE_CELLS}."
        )
    if structure.segments != AUTO:
        return structure
    shape = shape_class(store.shape, structure.circuits)(store.flat(), 1.0, structure.rings)
    count = max(
        resolution.segments_needed(duct, low, high, structure.flow == "plug")
        for duct, (low, high) in zip(shape.ducts, _flow_spans(structure, store, flows), strict=True)
    )
    if count > 1 and structure.flow == "plug":
        count += -count % _LANES
    return replace(structure, segments=min(count, most_segments(structure.cells_in_a_segment)))


def _flow_spans(
    structure: Structure, store: Store, flows: Sequence[Sequence[float]]
) -> list[tuple[float, float]]:
    """For each circuit, the lowest and the highest flow to plan for."""
    first, second = (*flows, (), ())[:2]
    low, high = _span(store.m_flow, first)
    low *= _THROTTLED if variables_of(layout_of(structure, store)).has_feedback else 1.0
    spans = [(low, high)]
    if structure.circuits == 2:
        low, high = _span(store.m_flow_2, second)
        # Without a flow of its own, a host will likely run it at one like the first.
        spans.append((low, high) if high else _span(store.m_flow, ()))
    return spans


def _span(own: float, flows: Sequence[float]) -> tuple[float, float]:
    """The lowest and the highest flow of a circuit."""
    low = min(filter(None, (_PART_LOAD * abs(own), *flows)), default=0.0)
    return low, max((abs(own), *flows))
