"""Search the library, and show it as text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ...definition.store import CURVE_KEYS
from ...errors import PcmError
from ...physics.melting import LEAST_CROSSING
from ...system.variables import QUANTITIES
from ...wording import quoted
from .curves import ZERO_CELSIUS, crossing, main_range
from .library import KINDS, Entry, Product, entries, find, plain, products, source_text
from .melts import melt_of

CREDIT = (
    "From slPCMlib, which fits the makers' data: Barz, Bres and Emhofer, doi:10.3384/ecp19363."
    " Copyright (c) 2020, AIT-TES; BSD-3-Clause."
)
_HEADINGS = {
    "material": "PCMs with one melting point: water, and all that version 1 has (material = NAME)",
    "fluid": "Fluids (fluid = NAME)",
    "wall": "Walls and fins (inner_wall = NAME, outer_wall = NAME, fin = NAME)",
}
_OTHER_WORDS = {"paraffin": "organic", "wax": "organic", "inorganic": "salt hydrate"}


def search(
    melting_point: tuple[float, float] | None = None,
    maker: str | None = None,
    material_class: str | None = None,
) -> list[Product]:
    """Find commercial PCMs in the library.

    Args:
        melting_point: The lowest and the highest melting point, in K. A product's melting point
            is the mean temperature of its melting curve.
        maker: A maker's name, or the start of it.
        material_class: "organic" (or "paraffin"), "salt hydrate" or "composite".

    Returns:
        The products that meet all conditions, from the lowest melting point to the highest.

    Raises:
        PcmError: For an unknown maker or class, or a temperature that cannot be in K.

    Examples:
        >>> from pcm_tes.files.materials import search
        >>> [product.name for product in search((328.15, 333.15), maker="Climator")]
        ['C58']
    """
    found = list(products())
    if maker is not None:
        chosen = _chosen("maker", maker, {product.maker for product in products()})
        found = [product for product in found if product.maker in chosen]
    if material_class is not None:
        word = _OTHER_WORDS.get(plain(material_class).removesuffix("s"), material_class)
        chosen = _chosen("class", word, {product.material_class for product in products()})
        found = [product for product in found if product.material_class in chosen]
    if melting_point is not None:
        low, high = sorted(melting_point)
        if problem := QUANTITIES["T_sat"].range_error(high):
            raise PcmError(problem.replace("T_sat", "melting_point"))
        found = [product for product in found if low <= product.melting_point <= high]
    return found


def _chosen(what: str, word: str, known: set[str]) -> set[str]:
    typed = plain(word)
    if chosen := {k for k in known if plain(k).startswith(typed) or typed.startswith(plain(k))}:
        return chosen
    raise PcmError(f"{quoted(word)} is not a known {what}; choose from {', '.join(sorted(known))}.")


def product_warnings(product: Product) -> list[str]:
    """What a user should know before trusting this product's values."""
    found = [f"{key} {text}." for key, text in product.doubts.items()]
    if product.freezing_curve:
        excess = crossing(product.melting_curve, product.freezing_curve)
        if excess > LEAST_CROSSING:
            found.append(f"The curves cross, by {excess:.2f}; there the melting curve is used.")
    return found


def product_table(chosen: Iterable[Product]) -> str:
    lines = [
        f"  {'name':16}{'maker':11}{'class':13}{'melts °C':>9}{'10 to 90 %':>17}{'freezes °C':>12}"
        f"{'kJ/kg':>7}"
    ]
    for product in chosen:
        low, high = (kelvin - ZERO_CELSIUS for kelvin in main_range(product.melting_curve))
        freezing = product.freezing_point
        lines.append(
            f"  {product.name:16}{product.maker:11}{product.material_class:13}"
            f"{product.melting_point - ZERO_CELSIUS:9.1f}{f'{low:.1f} to {high:.1f}':>17}"
            f"{'-' if freezing is None else f'{freezing - ZERO_CELSIUS:.1f}':>12}"
            f"{product.values['latent_heat'] / 1e3:7.0f}{' !' if product_warnings(product) else ''}"
        )
    return "\n".join(
        [*lines, "  ! has a doubtful value: see pcm-tes materials NAME", f"  {CREDIT}"]
    )


def listing(name: str | None = None) -> str:
    """Describe the library, or one of its entries, as `pcm-tes materials` does.

    Args:
        name: A PCM, fluid or wall. Without it, the text is an overview of all of them.

    Returns:
        The text. For one entry, it gives each value with its unit and source.

    Raises:
        PcmError: For an unknown name. It suggests the nearest ones.

    Examples:
        >>> from pcm_tes.files.materials import listing
        >>> print(listing("copper"))
        copper...401 W/(m.K)...
    """
    if name is not None:
        everything: list[Entry | Product] = [*products(), *(e for k in KINDS for e in entries(k))]
        found = find(name, everything)
        if isinstance(found[0], Product):
            earlier = [f"In version 1: {_details(e)}" for e in found if isinstance(e, Entry)]
            return "\n\n".join([_product_details(found[0]), *earlier])
        return "\n\n".join(_details(entry) for entry in found if isinstance(entry, Entry))
    width = max(len(entry.name) for kind in KINDS for entry in entries(kind))
    lines = ["PCMs with curves (version = 2, material = NAME)", product_table(products()), ""]
    for kind, heading in _HEADINGS.items():
        lines += [heading, *(f"  {e.name:{width}}  {e.summary}" for e in entries(kind)), ""]
    return "\n".join([*lines, "For values and sources: pcm-tes materials NAME"])


def property_lines(values: Mapping[str, Any]) -> list[str]:
    """A PCM's numbers with their units, then its curves."""
    lines = []
    for key, value in values.items():
        if key not in CURVE_KEYS:
            quantity = QUANTITIES[key]
            celsius = f" ({value - ZERO_CELSIUS:.2f} °C)" if quantity.is_temperature else ""
            lines.append(f"  {key:12} {value:>10g} {quantity.unit}{celsius}")
    for key in (key for key in CURVE_KEYS if key in values):
        points: Sequence[tuple[float, float]] = values[key]
        lines += [
            f"  {key}",
            "    °C    " + "".join(f"{kelvin - ZERO_CELSIUS:7.2f}" for kelvin, _ in points),
            "    liquid" + "".join(f"{fraction:7.3f}" for _, fraction in points),
        ]
    return lines


def _product_details(product: Product) -> str:
    melt = melt_of(product)
    notes = [
        *(f"Doubtful: {text}" for text in product_warnings(product)),
        product.mended and f"Mended: {product.mended}",
        "" if product.freezing_curve else "No freezing curve is known, so it freezes as it melts.",
        "T_sat is the melting curve's mean. Heat capacities and conductivities are often nominal.",
        f"mu_liquid and beta_liquid are {melt.note}, and not measured. A store takes them with"
        " natural_convection or contact_melting."
        if melt.values
        else f"It has no mu_liquid or beta_liquid for natural_convection: {melt.note}.",
        f"{CREDIT} There it is {product.origin}.",
    ]
    head = f"{product.name} (material): {product.maker}, {product.material_class}"
    lines = property_lines(product.properties() | melt.values)
    return "\n".join([head, *lines, *(f"  {note}" for note in notes if note)])


def _details(entry: Entry) -> str:
    lines = [f"{entry.name} ({entry.kind}): {entry.summary}"]
    for number, group in enumerate(entry.values.values(), start=1):
        for key, value in group.items():
            unit = QUANTITIES[f"{key}_inner" if entry.kind == "wall" else key].unit
            lines.append(f"  {key:12} {value:>10g} {unit:9} [{number}]")
    for number, source in enumerate(entry.values, start=1):
        lines.append(f"  [{number}] {source_text(source)}")
    if entry.note:
        lines.append(f"  {entry.note}")
    return "\n".join(lines)
