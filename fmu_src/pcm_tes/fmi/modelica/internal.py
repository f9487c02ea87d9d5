"""What fills the template of Internal: the parameters, and the sampling of the inputs."""

import math
import re
from collections.abc import Iterable
from itertools import starmap
from typing import NamedTuple

from ...physics.quantity import Quantity
from ..description import TYPE_NAMES
from ..variables import Variable
from .interface import Circuit, Interface
from .syntax import filled, largest, listed, literal, modifiers, string, units

# A parameter goes into the first group whose pattern its name fits.
_GROUPS = {
    "Sensors": "_(offset|along|depth|lag)$",
    "Second circuit": "_2$|^counterflow$",
    "Loop": "_(loop|load)$",
    "Start": "_start$",
    "Charge": "^T_(empty|full)$",
    "Curves": "_(melting|freezing)",
    "Air": "_air$|insulation",
    "Fluid": "_fluid$|^htc_|^dispersion",
    "Walls and fins": "^(cp|rho|k)_(inner|outer|fin)$",
    "PCM": "_(solid|liquid|sat|nucleation)$|^(latent|beta|natural|melting)_",
    "Numerics": "substeps",
    "Geometry": "",
}
_TABS = ("Curves", "Numerics")


def _parameter(row: Variable) -> str:
    q = row.quantity
    limits = {} if q.kind is bool else {"min": 0 if q.optional else q.low, "max": q.high}
    attributes = units(q) | {k: literal(v, q.kind) for k, v in limits.items() if math.isfinite(v)}
    group = next(name for name, pattern in _GROUPS.items() if re.search(pattern, q.name))
    notes = [f'Dialog({"tab" if group in _TABS else "group"}="{group}")']
    notes += ["absoluteValue=false"] * q.difference + ["choices(checkBox=true)"] * (q.kind is bool)
    return (
        f"parameter {TYPE_NAMES[q.kind]} {q.name}{modifiers(attributes)}"
        f" = {literal(row.start or 0, q.kind)}\n"
        f"  {string(q.description)} annotation ({', '.join(notes)});"
    )


def _as_real(name: str, kind: type) -> str:
    return f"(if {name} then 1 else 0)" if kind is bool else name


def _plain(values: Iterable[str]) -> str:
    """The elements of an array, which must not differ in unit."""
    return listed(f"plain({value})" for value in values)


def _external(package: str, has_libraries: bool) -> str:
    notes = [f'Include="#include \\"{package}.h\\""']
    notes += [f'  IncludeDirectory="modelica://{package}/Resources/Include"']
    if has_libraries:
        notes += [f'  Library="{package}"']
        notes += [f'  LibraryDirectory="modelica://{package}/Resources/Library"']
    return f"annotation ({listed(notes)})"


class _Sampled(NamedTuple):
    """How SampledStore takes some of the inputs."""

    declarations: list[str]
    now: list[str]
    rates: list[tuple[str, str]]  # what is averaged over a sample, and its typical size
    equations: list[str]


def _sampled_circuit(circuit: Circuit) -> _Sampled:
    s = circuit.suffix
    flow, inlets = f"forwardFlow{s}", (f"forwardInlet{s}", f"backwardInlet{s}")
    declarations = [f'Real {flow}(unit="kg/s") "Negative when the flow is reversed";']
    now, rates = [flow], []
    for sign, inlet in zip(("", "-"), inlets, strict=True):
        part = f"max({sign}{flow}, 0)"
        weighted = f"{part}*{inlet}" if circuit.is_open else "0"
        rates += [(part, f"10*m_flow_nominal{s}"), (weighted, f"3000*m_flow_nominal{s}")]
    if circuit.is_open:
        declarations += [f'Real {inlet}(unit="K");' for inlet in inlets]
        now.insert(0, f"noEvent(if {flow} >= 0 then {inlets[0]} else {inlets[1]})")
    return _Sampled(declarations, now, rates, [])


def _sampled_signal(q: Quantity, place: int) -> _Sampled:
    value = given = f"given_{q.name}"
    declarations, equations = [f"{TYPE_NAMES[q.kind]} {given};"], []
    if q.kind is bool:
        seen = f"seen_{q.name}"
        declarations.append(f'Boolean {seen}(start=false, fixed=true) "Keeps a short pulse";')
        has_ended = f"isAutomatic and not {given} and pre(heldInputs[{place}]) > 0.5"
        edges = f"{given}, isDue, pre(isEarly), {has_ended}"
        equations.append(f"when {{{edges}}} then\n  {seen} = {given};\nend when;")
        value = _as_real(seen, bool)
    return _Sampled(declarations, [value], [(value, "300")], equations)


def _nominal_flow(suffix: str, flow: float) -> str:
    """The first circuit's is the FMU's parameter too, but here it is never zero."""
    use = "only" if suffix else "and for dp_nominal and V_loop"
    return (
        f'parameter Real m_flow_nominal{suffix}(final unit="kg/s", min=1e-12)'
        f" = {literal(flow)}\n"
        f'  "A typical flow, for scaling {use}" annotation (Dialog(tab="Numerics"));'
    )


def internal_values(
    package: str, interface: Interface, flow: float, has_libraries: bool
) -> dict[str, object]:
    """`flow` is a typical one of the first circuit."""
    air = "airTemperature"
    sampled = [
        *map(_sampled_circuit, interface.circuits),
        _Sampled([f'Real {air}(unit="K");'], [air], [(air, "300")], []),
        *(
            _sampled_signal(row.quantity, interface.inputs.index(row) + 1)
            for row in interface.further_inputs
        ),
    ]
    rates, scales = zip(*(pair for each in sampled for pair in each.rates), strict=True)
    starts = {
        r.quantity.name: abs(r.start or 0) for r in (*interface.inputs, *interface.parameters)
    }
    flows = {
        s: starts.get(f"m_flow_nominal{s}") or starts[f"m_flow{s}"] or flow
        for s in (each.suffix for each in interface.circuits)
    }
    parameters = [row for row in interface.parameters if row.quantity.name != "m_flow_nominal"]
    places = range(1, len(interface.inputs) + 1)
    include = _external(package, has_libraries)
    heater = filled("store/HeaterFunctions.mo", {"package": package, "include": include})
    return {
        "parameters": "\n".join(map(_parameter, parameters)),
        "parameter_values": _plain(
            _as_real(row.quantity.name, row.quantity.kind) for row in interface.parameters
        ),
        "nominal_flows": "\n".join(starmap(_nominal_flow, flows.items())),
        "flows": ", ".join(f"m_flow_nominal{suffix}" for suffix in flows),
        "heat_capacities": ", ".join(each.heat_capacity for each in interface.circuits),
        "stored": interface.place_of("E_stored"),
        "declarations": "\n".join(line for each in sampled for line in each.declarations),
        "equations": "\n".join(line for each in sampled for line in each.equations),
        "now": _plain(value for each in sampled for value in each.now),
        "rates": _plain(rates),
        "sum_scales": _plain(scales),
        "weighted_change": " +\n".join(
            f"weights[{i}]*abs(now[{i}] - heldInputs[{i}])" for i in places
        ),
        "beyond_bounds": largest(
            f"max(lows[{i}] - now[{i}], now[{i}] - highs[{i}])" for i in places
        ),
        "n_circuits": len(flows),
        "n_inputs": len(interface.inputs),
        "n_sums": len(scales),
        "n_outputs": len(interface.outputs),
        "n_parameters": len(interface.parameters),
        "include": include,
        "heater_functions": heater.rstrip() if interface.heated_wall else "",
    }
