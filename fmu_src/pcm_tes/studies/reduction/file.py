"""A reduced model as JSON."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...definition.store import Store
from ...errors import PcmError, prefixed
from ...files.json_file import named_numbers, named_values, number, read_json
from ...version import __version__
from ...whole_file import whole_file
from .accuracy import Errors
from .model import ReducedModel
from .nodes import SUFFIXES, Circuit, Exchanger, Network, Node
from .state_space import StateSpace

FORMAT, VERSION = "pcm-tes reduced model", 1
_OF_THE_STORE = ("T_empty", "T_full", "T_sat", "E_full", "longest_step", "row")
_OF_A_STATE = ("H_empty", "start", "empty", "full")
_OF_A_CIRCUIT = ("cp_fluid", "m_flow_nominal", "film_exponent")
_INPUTS = ("T_in", "m_flow", "T_air", "Q_heater", "T_in_2", "m_flow_2")
_KEYS = (
    *("format", "version", "written_by", "name", *_OF_THE_STORE, "ranges", "defaults", "errors"),
    *("fitted_errors", "linear_programme", "nodes", "circuits"),
)
_MAY_BE_NEGATIVE = {"E_full", "T_melting", "T_freezing", *_OF_A_STATE}
_MAY_BE_ZERO = {"UA_air", "UA_next", "heater_share", *Errors._fields}


def write_reduced(model: ReducedModel, path: str | os.PathLike[str]) -> None:
    system, network = model.system, model.system.network
    of_the_store = (model.T_empty, model.T_full, network.T_sat, system.E_full, system.longest_step)
    states = zip(system.H_empty, model.start, model.empty, model.full, strict=True)
    content = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"pcm-tes {__version__}",
        "name": model.name,
        **dict(zip(_OF_THE_STORE, (*of_the_store, model.row), strict=True)),
        "ranges": dict(model.ranges),
        "defaults": dict(model.defaults),
        "errors": model.errors._asdict(),
        "fitted_errors": model.fitted_errors._asdict(),
        "linear_programme": model.limits(_period(system))._asdict(),  # for other languages
        "nodes": [
            node._asdict() | dict(zip(_OF_A_STATE, values, strict=True))
            for node, values in zip(network.nodes, states, strict=True)
        ],
        "circuits": [
            circuit._asdict() | {"exchangers": [each._asdict() for each in circuit.exchangers]}
            for circuit in network.circuits
        ],
    }
    text = json.dumps(content, indent=1, default=np.ndarray.tolist)
    with whole_file(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def _period(system: StateSpace) -> float:
    """An hour, unless the store cycles within minutes."""
    return next((t for t in (3600.0, 60.0) if system.substeps_in(t) <= 200), system.longest_step)


def read_reduced(path: str | os.PathLike[str]) -> ReducedModel:
    """Read a reduced model from the file that `pcm-tes reduce` or `ReducedModel.save` wrote.

    Args:
        path: The JSON file.

    Returns:
        The model.

    Raises:
        PcmError: If the file is of another kind, damaged or from a later release.

    Examples:
        >>> import pcm_tes
        >>> pcm_tes.reduce(pcm_tes.Store(T_full=263.15, T_empty=283.15)).save("small.json")
        >>> pcm_tes.read_reduced("small.json").inputs
        ('T_in', 'm_flow', 'T_air')
    """
    if not isinstance(path, str | os.PathLike):
        raise PcmError(f"read_reduced takes a path, not a {type(path).__name__}.")
    with prefixed(f"{path}:"):
        content = read_json(Path(path), FORMAT, VERSION, "reduced model", "`reduce`")
        return _model(named_values(content, "the file", _KEYS))


def _model(content: Mapping[str, Any]) -> ReducedModel:
    own = _checked({name: content.get(name) for name in _OF_THE_STORE}, "the file", _OF_THE_STORE)
    if own["E_full"] * (own["T_full"] - own["T_empty"]) <= 0:
        raise PcmError("E_full must have the sign of T_full - T_empty, and neither may be 0.")
    nodes = [
        _checked(table, f"node {k}", (*Node._fields, *_OF_A_STATE))
        for k, table in enumerate(_listed(content.get("nodes"), "nodes", range(1, 9)), start=1)
    ]
    tables = _listed(content.get("circuits"), "circuits", range(1, len(SUFFIXES) + 1))
    circuits = [_circuit(table, f"circuit {k}", len(nodes)) for k, table in enumerate(tables, 1)]
    H_empty, start, empty, full = (np.array([node[k] for node in nodes]) for k in _OF_A_STATE)
    plain_nodes = [Node(*(node[name] for name in Node._fields)) for node in nodes]
    network = Network(own["T_sat"], abs(own["T_full"] - own["T_empty"]), plain_nodes, circuits)
    if not isinstance(name := content.get("name"), str | None):
        raise PcmError("name must be text.")
    ranges = _ranges(content.get("ranges"), len(circuits))
    errors, fitted_errors = (
        Errors(**_checked(content.get(key), key, Errors._fields))
        for key in ("errors", "fitted_errors")
    )
    return ReducedModel(
        name=name,
        system=StateSpace(network, H_empty.tolist(), own["E_full"], own["longest_step"]),
        start=start,
        empty=empty,
        full=full,
        ranges=ranges,
        defaults=_defaults(content.get("defaults"), [*ranges]),
        T_empty=own["T_empty"],
        T_full=own["T_full"],
        errors=errors,
        fitted_errors=fitted_errors,
        row=own["row"],
    )


def _circuit(table: Any, place: str, count: int) -> Circuit:
    given = named_values(table, place, Circuit._fields)
    own = _checked({name: given.get(name) for name in _OF_A_CIRCUIT}, place, _OF_A_CIRCUIT)
    if not isinstance(is_reversed := given.get("is_reversed"), bool):
        raise PcmError(f"is_reversed in {place} must be true or false.")
    tables = _listed(given.get("exchangers"), f"exchangers in {place}", range(count, count + 1))
    exchangers = [_exchanger(each, f"exchanger {k} of {place}") for k, each in enumerate(tables, 1)]
    return Circuit(**own, is_reversed=is_reversed, exchangers=exchangers)


def _exchanger(table: Any, place: str) -> Exchanger:
    given = named_values(table, place, Exchanger._fields)
    heating, cooling = (
        [_positive(x, name) for x in _listed(given.get(key), name, range(3, 4))]
        for key, name in ((key, f"{key} in {place}") for key in ("R_heating", "R_cooling"))
    )
    return Exchanger(_positive(given.get("R_film"), f"R_film in {place}"), heating, cooling)


def _ranges(table: Any, circuits: int) -> dict[str, tuple[float, float]]:
    given = named_values(table, "ranges", _INPUTS[: 2 + 2 * circuits])
    names = [name for name in _INPUTS[: 2 + 2 * circuits] if name != "Q_heater" or name in given]
    ranges = {}
    for name in names:
        place = f"{name} in ranges"
        low, high = (number(x, place) for x in _listed(given.get(name), place, range(2, 3)))
        ranges[name] = (low, high)
    return ranges


def _defaults(table: Any, inputs: list[str]) -> dict[str, float]:
    given = named_values(table, "defaults", (*inputs, "rho_fluid", "rho_fluid_2", "T_set"))
    names = [*dict.fromkeys((*inputs, "rho_fluid", *given))]
    values: dict[str, Any] = dict(zip(names, named_numbers(given, "defaults", names), strict=True))
    Store(**values)  # which checks their ranges
    return values


def _listed(values: Any, place: str, sizes: range) -> list[Any]:
    if not isinstance(values, list) or len(values) not in sizes:
        count = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else sizes[0]
        raise PcmError(f"{place} must be a list of {count}.")
    return values


def _checked(table: Any, place: str, names: tuple[str, ...]) -> dict[str, float]:
    values = dict(zip(names, named_numbers(table, place, names), strict=True))
    for name, value in values.items():
        if name not in _MAY_BE_NEGATIVE and (value or name not in _MAY_BE_ZERO):
            _positive(value, f"{name} in {place}")
    return values


def _positive(value: Any, name: str) -> float:
    if not number(value, name) > 0:
        raise PcmError(f"{name} must be positive.")
    return float(value)
