"""The option --vary, which `size` and `sweep` share."""

import re

_NUMBER = re.compile(r"[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def name_and_values(option: str) -> tuple[str, str]:
    name, _, values = option.partition("=")
    return name.strip(), values.strip()


def listed(text: str) -> list[str]:
    """Split at the commas, but not at those within a curve's brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter == "[") - (letter == "]")
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


def sharing_unit(texts: list[str]) -> list[str]:
    """In "10, 15, 20 mm" all are millimetres: a bare number takes the next unit, or the last."""
    parts = [(text, _NUMBER.match(text)) for text in map(str.strip, texts)]
    units = [text[number.end() :].strip() if number else "" for text, number in parts]
    unit, shared = next(filter(None, reversed(units)), ""), []
    for (text, number), own in zip(reversed(parts), reversed(units), strict=True):
        unit = own or unit
        shared.append(f"{number[0]} {unit}".strip() if number else text)
    return shared[::-1]
