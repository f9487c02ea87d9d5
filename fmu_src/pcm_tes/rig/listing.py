"""The map of one FMU, as the rig prints it."""

from collections import defaultdict

from ..wording import quoted
from .register_map import Register, RegisterMap
from .variables import Variable

_TITLES = ("write", "read", "type", "unit", "role", "name")
_LEGEND = "Write holding registers, and read input registers. Addresses count from 0."


def listing(registers: RegisterMap) -> str:
    """A row for each form of each variable, such as in K and in degC."""
    forms: dict[tuple[str, str, str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for title, table in (("write", registers.writable), ("read", registers.input)):
        for row in table:
            if variable := registers.variables.get(row.name):
                forms[row.name, row.type, _unit(row, variable)][title].append(str(row.address))
    rows = [
        (*(",".join(places[title]) or "-" for title in _TITLES[:2]), kind, unit, row.role, name)
        for row in registers.variables.values()
        for (name, kind, unit), places in forms.items()
        if name == row.name
    ]
    widths = [max(map(len, column)) for column in zip(_TITLES, *rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (_TITLES, *rows)]
    return "\n".join([_LEGEND, *lines, *map(_left_out, registers.unserved)])


def _unit(register: Register, variable: Variable) -> str:
    if register.zero:
        return "degC"
    return "k" * (register.scale == 1e3) + variable.quantity.unit_suffix or "-"


def _left_out(variable: Variable) -> str:
    cause = "its value reference is too high" if variable.is_number else "it is a String"
    return f"The {variable.role} {quoted(variable.name)} is not served: {cause}."
