"""The values for the template of Examples: a store that suits each one, and a plant sized to it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...definition.store import CURVE_KEYS, Store, phase_change_span
from ...physics.quantity import COLDEST, HOTTEST
from ..blueprint import Blueprint
from ..documentation.sample_run import SampleRun, sample_run
from ..variables import Variable
from .components import signal_places, spread
from .interface import Interface, interface_of
from .syntax import filled, listed, literal, modifiers, placement, rounded

_FREEZING_WATER, _ROOM = 273.15, 293.15
# Round figures for a paraffin that melts at 44 degC, heated by water.
_PARAFFIN = {
    "T_sat": 317.15,
    "latent_heat": 220e3,
    "cp_solid": 2000.0,
    "cp_liquid": 2000.0,
    "rho_solid": 800.0,
    "rho_liquid": 700.0,
    "k_solid": 0.2,
    "k_liquid": 0.2,
    "cp_fluid": 4180.0,
    "rho_fluid": 990.0,
    "mu_fluid": 6e-4,
    "k_fluid": 0.63,
}
_ICE = {name: getattr(Store, name) for name in _PARAFFIN}  # the paper's water and glycol
_MEDIUM = {
    "cp_const": "cp_fluid",
    "cv_const": "cp_fluid",
    "d_const": "rho_fluid",
    "eta_const": "mu_fluid",
    "lambda_const": "k_fluid",
}
_NARROW = 0.05  # what is left of a curve's width when another PCM takes its place
_LOAD_HOURS, _NIGHT_HOURS = 9, 6  # at full power
_APPROACH = 6.0  # K between the fluid and the PCM
_IDLE = dict.fromkeys(("Q_heater", "Q_load", "m_flow_2"), "0")
_IDLE_CIRCUIT = {
    "sources": "Modelica.Fluid.Sources.Boundary_pT secondVessel(\n"
    '  redeclare package Medium = Fluid_2, nPorts=1) "The second circuit stands still"\n'
    f"  {placement(50, 24, 6, rotation=180)};",
    "connections": "connect(secondVessel.ports[1], store.port_a_2)\n"
    "  annotation (Line(points={{44,24},{36,24},{36,5},{30,5}}, color={0,127,255}));",
}
_PLANT_SIGNALS = {
    "m_flow": "m_flow",
    "Q_load": "demand.y",
    "Q_capacity": "if thermostat.y == storesCold then 0 else heats*Q_plant",
    "T_source": "T_plant",
}


def _beyond(store: Store, side: int, distance: float) -> float:
    """A temperature below (-1) or above (1) the phase change."""
    end = phase_change_span(vars(store))[side > 0]
    return float(np.clip(end + side * distance, COLDEST + 1, HOTTEST - 1))


def _with_material(store: Store, material: Mapping[str, float]) -> Store:
    """The same vessel with another PCM and fluid. It keeps every variable of the package."""

    def moved(temperature: float) -> float:
        return round(material["T_sat"] + _NARROW * (temperature - store.T_sat), 6)

    changes: dict[str, Any] = {
        name: tuple((moved(temperature), share) for temperature, share in getattr(store, name))
        for name in CURVE_KEYS
        if getattr(store, name)
    }
    if store.T_nucleation:
        changes["T_nucleation"] = moved(store.T_nucleation)
    changes |= {"natural_convection": False, "contact_melting": False}
    changes |= {**material, "melting_range": 0.0, "SOC_start": 0.0}
    return replace(store, **changes, T_start=material["T_sat"] + 10)


def _empty_store(store: Store, charging: int) -> Store:
    """The store at the start of a day. `charging` is -1 for a cold store, 1 for a heat store."""
    empty, full = (_beyond(store, side, _APPROACH) for side in (-charging, charging))
    solid = float(charging > 0)
    return replace(store, T_start=empty, SOC_start=solid, T_empty=empty, T_full=full, T_set=None)


def _capacity_and_conductance(store: Store, run: SampleRun) -> tuple[float, float]:
    """The heat of the phase change in J, and the W/K at which the slower half of a cycle runs."""
    soc, heat, time = run.column("SOC"), run.column("E_fluid"), run.column("time")
    in_all = heat + run.columns.get("E_fluid_2", 0.0)
    drive = np.abs(run.column("T_in") - store.T_sat)
    changing = (soc[1:] > 0.05) & (soc[:-1] > 0.05) & (soc[1:] < 0.95) & (soc[:-1] < 0.95)
    flows = np.abs(np.diff(heat)) / np.diff(time)
    change = np.abs(np.diff(soc))[changing].sum()
    if not change:  # the air, or a curve wider than the cycle, keeps the phase as it is
        return float(np.ptp(in_all)), float(flows.mean() / drive.mean())
    capacity = np.abs(np.diff(in_all))[changing].sum() / change
    return float(capacity), float(np.percentile((flows / drive[:-1])[changing], 20))


def _loop(blueprint: Blueprint, store: Store, charging: int) -> str:
    """The modifiers of PartialLoop."""
    store = _empty_store(store, charging)
    run = sample_run(blueprint.structure, store)
    capacity, conductance = _capacity_and_conductance(store, run)
    flow = float(rounded(capacity / (_NIGHT_HOURS * 3600 * store.cp_fluid * _APPROACH / 2), 2))
    if flow > abs(run.column("m_flow")[0]):  # its own flow would not charge it in a night
        run = sample_run(blueprint.structure, replace(store, m_flow=flow))
        capacity, conductance = _capacity_and_conductance(store, run)
    load = min(0.8 * capacity / (_LOAD_HOURS * 3600), conductance * _APPROACH)
    own, changed = interface_of(blueprint), interface_of(replace(blueprint, store=store))
    changes = [
        f"  {new.quantity.name}={literal(new.start or 0, new.quantity.kind)}"
        for old, new in zip(own.parameters, changed.parameters, strict=True)
        if old.start != new.start
    ]
    properties = [f"  {key}={literal(getattr(store, name))}" for key, name in _MEDIUM.items()]
    medium = f"redeclare package Medium = Fluid(\n{listed(properties)})"
    if not own.circuits[0].is_open:  # the store's own limit may suit only the other example
        changes.append("  T_load=0")
    return listed(
        [
            f"storesCold={literal(charging < 0, bool)}",
            f"m_flow={rounded(abs(run.column('m_flow')[0]))}",
            f"T_plant={rounded(_beyond(store, charging, _APPROACH * (1.5 + charging / 2)), 6)}",
            f"Q_plant={rounded(max(capacity / (_NIGHT_HOURS * 3600), 2 * load))}",
            f"Q_load={rounded(load)}",
            *([f"store(\n{listed(changes)})"] if changes else []),
            *(
                f"T_set_source(k={rounded(_beyond(store, -charging, _APPROACH), 6)})"
                for row in own.further_inputs
                if row.quantity.name == "T_set"
            ),
            *[medium] * own.circuits[0].is_open,
        ]
    )


def _sources(
    places: Mapping[Variable, tuple[int, int]],
    constants: Mapping[str, str],
    expressions: Mapping[str, str],
) -> dict[str, str]:
    """A source for each input, and its connection. A trigger is on: nothing supercools."""
    kinds = {float: "Constant", int: "IntegerConstant", bool: "BooleanConstant"}
    declarations, connections = [], []
    for index, (row, (x, y)) in enumerate(places.items()):
        q = row.quantity
        value = "true" if q.kind is bool else literal(row.start or 0, q.kind)
        left, height = x - 12 - min(14, 80 // len(places)) * index, y + (14 + 12 * index) * (x > 0)
        kind, given = kinds[q.kind], {"k": constants.get(q.name, value)}
        if q.name in expressions:
            kind, given = "RealExpression", {"y": expressions[q.name]}
        declarations.append(
            f"Modelica.Blocks.Sources.{kind} {q.name}_source{modifiers(given)}\n"
            f"  {placement(left, height, 4)};"
        )
        points = f"{{{left + 4},{height}}},{{{x},{height}}},{{{x},{y}}}"
        connections.append(
            f"connect({q.name}_source.y, store.{q.name})\n"
            f"  annotation (Line(points={{{points}}}, color={{0,0,127}}));"
        )
    return {"sources": "\n".join(declarations), "connections": "\n".join(connections)}


def _block_places(interface: Interface) -> dict[Variable, tuple[int, int]]:
    heights = spread(len(interface.inputs), 16, -16)
    return {row: (-2, y) for row, y in zip(interface.inputs, heights, strict=True)}


def _cycling(store: Store, interface: Interface, run: SampleRun) -> dict[str, str]:
    """In a loop, the thermostat switches a source that has ample capacity."""
    places, is_open = _block_places(interface), interface.circuits[0].is_open
    cycled = "T_in" if is_open else "T_source"
    _, height = places.pop(next(row for row in places if row.quantity.name == cycled))
    constants = {"m_flow": literal(run.column("m_flow")[0]), "T_set": "0", **_IDLE}  # no bypass
    expressions = {}
    if not is_open:
        ample = literal(abs(run.column("Q_capacity")[0]))
        expressions["Q_capacity"] = f"if thermostat.y then {ample} else -{ample}"
    return {
        **{f"cycling_{k}": text for k, text in _sources(places, constants, expressions).items()},
        "cycled": cycled,
        "cycled_at": str(height),
        "cycling_time": rounded(2 * len(interface.circuits) * run.experiment[0], 2),
        "cold": rounded(_beyond(store, -1, 3 * _APPROACH), 6),
        "warm": rounded(_beyond(store, 1, 3 * _APPROACH), 6),
    }


def _plant(package: str, interface: Interface) -> dict[str, str]:
    """The rest of PartialLoop: pipes and vessels, or the signals of a store's own loop."""
    if not interface.circuits[0].is_open:
        sources = _sources(_block_places(interface), _IDLE, _PLANT_SIGNALS)
        return {"plant": filled("examples/OwnLoop.mo", sources).rstrip(), "pump": ""}
    ends = [(20 + round(x / 10), 9) for x in signal_places(interface)]
    values = _sources(dict(zip(interface.signal_inputs, ends, strict=True)), {}, {})
    if len(interface.circuits) > 1:
        values = {key: f"{text}\n{_IDLE_CIRCUIT[key]}".strip() for key, text in values.items()}
    return {
        "plant": filled("examples/PipedPlant.mo", {"package": package, **values}).rstrip(),
        "pump": filled("examples/Pump.mo", {}).rstrip(),
    }


def example_values(blueprint: Blueprint, interface: Interface, run: SampleRun) -> dict[str, str]:
    store, values = blueprint.store, _plant(blueprint.identifier(native=False), interface)
    for name, suits, charging, material, words in (
        ("ice", abs(store.T_sat - _FREEZING_WATER) <= 1, -1, _ICE, "water, and glycol"),
        ("heat", store.T_sat > _ROOM, 1, _PARAFFIN, "a paraffin, and water"),
    ):
        values[name] = _loop(
            blueprint, store if suits else _with_material(store, material), charging
        )
        values[f"{name}_origin"] = (
            "The store is the package's own."
            if suits
            else f"The package's vessel is filled with {words} as its fluid."
        )
    return values | _cycling(store, interface, run)
