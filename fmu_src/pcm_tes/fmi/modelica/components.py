"""What fills the templates of Block and Store."""

from collections.abc import Sequence

from ...physics.quantity import Quantity
from ..description import TYPE_NAMES
from ..variables import Variable
from .interface import Circuit, Interface
from .syntax import filled, in_page, largest, listed, literal, modifiers, placement, string, units

_RINGS = {56: "91,102,112", 50: "43,123,186", 35: "223,241,251", 16: "184,115,51", 12: "27,158,119"}
SECTION = listed(  # the outer wall, liquid, solid, the tube and its fluid
    f"Ellipse(extent={{{{-{r},-{r}}},{{{r},{r}}}}}, pattern=LinePattern.None,"
    f" fillColor={{{colour}}}, fillPattern=FillPattern.Solid)"
    for r, colour in _RINGS.items()
)


def _connector(row: Variable, where: str) -> str:
    q = row.quantity
    kind = f"Modelica.Blocks.Interfaces.{TYPE_NAMES[q.kind]}{row.causality.title()}"
    return f"{kind} {q.name}{modifiers(units(q))}\n  {string(q.description)}\n  {where};"


def _label(name: str, x: float, y: float, align: str, rotation: int = 0) -> str:
    left = 0 if align == "Left" else -40
    return (
        f"Text(origin={{{x:g},{y:g}}}, extent={{{{{left},-5}},{{{left + 40},5}}}},"
        f' rotation={rotation}, textString="{name}", horizontalAlignment=TextAlignment.{align})'
    )


def spread(count: int, first: float, last: float) -> list[int]:
    return [round(first + (last - first) * i / max(count - 1, 1)) for i in range(count)]


def _from_signals(circuit: Circuit) -> list[str]:
    s = circuit.suffix
    inlets = [f"{way}Inlet{s} = T_in{s};" for way in ("forward", "backward")]
    return [f"forwardFlow{s} = m_flow{s};", *inlets * circuit.is_open]


def _forecast(interface: Interface, name: str, since: str = "sinceSample") -> str:
    sample = f"samples, results[{interface.place_of('E_stored')}]"
    return f"Internal.forecast(handle, {sample}, {interface.place_of(name) - 1}, {since})"


def _output(interface: Interface, q: Quantity, metered: Sequence[str]) -> str:
    if q.kind is float:
        passed = [name for name in metered if q.name in (name, "E_stored")]
        return " + ".join([_forecast(interface, q.name), *(f"unforeseen_{n}" for n in passed)])
    held = f"results[{interface.place_of(q.name)}]"
    return f"integer({held} + 0.5)" if q.kind is int else f"{held} > 0.5"


def _equations(
    interface: Interface, ported: Sequence[Circuit] = (), metered: Sequence[str] = ()
) -> str:
    """A circuit that has fluid ports gets its flow, inlet and pressure drop from those.

    The `metered` energies follow what passes their ports, so the balance holds between samples.
    """
    lines = [
        f"{row.quantity.name} = {_output(interface, row.quantity, metered)};"
        for row in interface.outputs
        if row.quantity.name not in (f"dp{each.suffix}" for each in ported)
    ]
    levels = (row.quantity for row in interface.outputs if row.quantity.unit in ("K", "1"))
    lines.append(f"levels = {' + '.join(f'Internal.plain({q.name})' for q in levels)};")
    lines += [line for c in interface.circuits if c not in ported for line in _from_signals(c)]
    lines += [f"given_{r.quantity.name} = {r.quantity.name};" for r in interface.further_inputs]
    return "\n".join(lines)


def _table(rows: Sequence[Variable]) -> str:
    def line(tag: str, *cells: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{in_page(cell)}</{tag}>' for cell in cells)}</tr>"

    body = [
        line("td", r.quantity.name, r.causality, r.quantity.unit, r.quantity.description)
        for r in rows
    ]
    head = line("th", "name", "kind", "unit", "meaning")
    return "\n".join(['<table border=\\"1\\" cellspacing=\\"0\\">', head, *body, "</table>"])


def block_values(interface: Interface) -> dict[str, str]:
    connectors, labels = [], []
    for rows, side, reach, align in (
        (interface.inputs, -1, 80, "Left"),
        (interface.outputs, 1, 90, "Right"),
    ):
        half = 10 if side < 0 else 6
        for row, y in zip(rows, spread(len(rows), reach, -reach), strict=True):
            connectors.append(_connector(row, placement(side * (100 + half), y, half)))
            labels.append(_label(row.quantity.name, side * 97, y, align))
    return {
        "connectors": "\n".join(connectors),
        "labels": listed(labels),
        "equations": _equations(interface),
        "table": _table([*interface.inputs, *interface.outputs]),
    }


def _fluid_ports(package: str, interface: Interface, circuit: Circuit) -> str:
    index, energy = interface.circuits.index(circuit), f"E_fluid{circuit.suffix}"
    side, y = (1, 50) if index else (-1, 0)
    values = {
        "package": package,
        "s": circuit.suffix,
        "circuit": index,
        "fluid": "second fluid" if index else "fluid",
        "cp_own": circuit.heat_capacity,
        "sampled_energy": _forecast(interface, energy, "0"),
        "forecast_energy": _forecast(interface, energy),
        "place_a": placement(100 * side, y, 10),
        "place_b": placement(-100 * side, y, 10),
    }
    return filled("store/FluidPorts.mo", values)


def _port_drift(interface: Interface) -> str:
    """How far anything has moved since the last sample. Automatic samples have their own rule."""
    drifts = [f"drift{each.suffix}" for each in interface.circuits if each.is_open]
    drifts += [
        f"abs(now[{index}] - heldInputs[{index}])/earlyTemperature"
        for index, row in enumerate(interface.inputs, 1)
        if row in interface.further_inputs and row.quantity.is_temperature
    ]
    inlets = f"if isAutomatic then 0 else {largest(drifts)}"
    return f"max({inlets}, heaterDrift)" if interface.heated_wall else inlets


def signal_places(interface: Interface) -> list[int]:
    """Where the signals enter, along the top of Store's icon."""
    count = len(interface.signal_inputs)
    return spread(count, -70, -35) if count < 3 else spread(count, -84, -20)


def store_values(package: str, interface: Interface) -> dict[str, str]:
    """Outputs leave at the bottom of the icon, and the inputs that no port gives enter on top."""
    signals, outputs = interface.signal_inputs, interface.outputs
    connectors, labels = [], []
    half = 10 if len(signals) < 3 else 6
    for row, x in zip(signals, signal_places(interface), strict=True):
        connectors.append(_connector(row, placement(x, 70 + half, half, rotation=270)))
        labels.append(_label(row.quantity.name, x, 68, "Right", rotation=90))
    for row, x in zip(outputs, spread(len(outputs), -80, 80), strict=True):
        connectors.append(_connector(row, placement(x, -76, 6, rotation=270)))
        labels.append(_label(row.quantity.name, x, -68, "Left", rotation=90))
    ported = [each for each in interface.circuits if each.is_open]
    parts = [_fluid_ports(package, interface, each) for each in ported]
    metered = ["E_air", *(f"E_fluid{each.suffix}" for each in ported)]
    if interface.heated_wall:
        parts.append(filled("store/HeaterPort.mo", {"sum": interface.sum_place_of("Q_heater")}))
        metered.append("E_heater")
    pages = {
        "Loop": not interface.circuits[0].is_open,
        "FluidPorts": bool(ported),
        "SecondPorts": len(interface.circuits) > 1,
        "HeaterPort": bool(interface.heated_wall),
    }
    return {
        "ports": "fluid and heat ports" if ported else "heat ports",
        "connectors": "\n".join(connectors),
        "labels": listed(labels),
        "equations": _equations(interface, ported, metered),
        "sampled_E_air": _forecast(interface, "E_air", "0"),
        "forecast_E_air": _forecast(interface, "E_air"),
        "parts": "".join(parts).rstrip(),
        "port_drift": _port_drift(interface),
        "table": _table([*signals, *outputs]),
        "T_air": literal(interface.air.start or 0),
        "pages": "".join(filled(f"store/{n}.html", {}) for n in pages if pages[n]).rstrip(),
        "remarks": "\n".join(f"<p>{in_page(remark)}</p>" for remark in interface.remarks),
    }
