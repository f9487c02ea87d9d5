"""Python values as C."""

from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any


def literal(value: Any) -> str:
    if isinstance(value, str):
        # Octal escapes keep any text as text, trigraphs and comment marks included.
        plain = (
            chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in value.encode()
        )
        return f'"{"".join(plain)}"'
    if isinstance(value, tuple):
        return f"{{{', '.join(map(literal, value))}}}"
    return f"({value!r})" if value < 0 else repr(value)


def defines(values: Mapping[str, Any]) -> str:
    return "".join(f"#define PCM_{name.upper()} {literal(v)}\n" for name, v in values.items())


def array(kind: str, name: str, values: Iterable[Any]) -> str:
    rows = ",\n".join(f"    {literal(value)}" for value in values)
    return f"static const {kind} {name}[] = {{\n{rows}\n}};\n"


def texts_of(*modules: ModuleType) -> dict[str, Any]:
    """The modules' message templates."""
    return {
        name: value
        for module in modules
        for name, value in vars(module).items()
        if name.isupper() and isinstance(value, str)
    }
