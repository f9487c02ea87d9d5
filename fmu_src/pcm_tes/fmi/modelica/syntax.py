"""Modelica text."""

import html
import re
from collections.abc import Iterable, Mapping
from functools import reduce
from string import Template

from ...content import package_files
from ...physics.quantity import Quantity
from ...wording import printable

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"})


def string(text: str) -> str:
    return f'"{printable(text).translate(_ESCAPES)}"'


def in_page(text: str) -> str:
    """Plain text, inside the HTML of a Documentation string."""
    return html.escape(printable(text)).translate(_ESCAPES)


def literal(value: float, kind: type = float) -> str:
    return repr(kind(value)).lower()


def rounded(value: float, digits: int = 3) -> str:
    return literal(float(f"{value:.{digits}g}"))


def modifiers(values: Mapping[str, str]) -> str:
    return f"({', '.join(f'{name}={value}' for name, value in values.items())})" if values else ""


def units(quantity: Quantity) -> dict[str, str]:
    units = {"final unit": string(quantity.unit)} if quantity.unit else {}
    in_celsius = quantity.is_temperature and not quantity.optional  # whose 0 K means unset
    return units | ({"displayUnit": '"degC"'} if in_celsius else {})


def placement(x: float, y: float, half: float, rotation: int = 0) -> str:
    extent = f"extent={{{{{-half:g},{-half:g}}},{{{half:g},{half:g}}}}}"
    where = f"origin={{{x:g},{y:g}}}, {extent}, rotation={rotation}"
    return f"annotation (Placement(transformation({where})))"


def listed(items: Iterable[str]) -> str:
    return ",\n".join(items)


def largest(values: Iterable[str]) -> str:
    return reduce("max({},\n{})".format, values)


def filled(name: str, values: Mapping[str, object]) -> str:
    """The template file `name`, filled. A value of several lines keeps its line's indent."""
    (template,) = package_files(f"fmi/modelica/classes/{name}").values()
    lines = []
    for line in template.decode().splitlines():
        indent = line[: len(line) - len(line.lstrip())]
        text = Template(line).substitute(values)
        if text.strip() or not line:
            lines.append(re.sub("\n(?!\n)", f"\n{indent}", text))
    return "\n".join(lines) + "\n"
