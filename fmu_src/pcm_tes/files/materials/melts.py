"""The viscosity and expansion of the library's melts: typical of each class, and not measured.

Convection goes with their fourth root, so a value that is twice too high costs 16 %.
"""

from typing import NamedTuple

from ...definition.buoyancy import TYPICAL_PARAFFIN
from .library import Product, named, products


class TypicalMelt(NamedTuple):
    values: dict[str, float]  # empty if the library gives it none
    note: str  # what they are typical of, or why there are none


_BY_CLASS = {
    "organic": TypicalMelt(TYPICAL_PARAFFIN, "typical of paraffins"),
    "salt hydrate": TypicalMelt({}, "many salt hydrates are thickened, and do not flow"),
    "composite": TypicalMelt({}, "its wax is bound in a solid, and cannot flow"),
}
# Croda's products are made from plant oils.
_FATTY_ACID = TypicalMelt(
    {"mu_liquid": 6e-3, "beta_liquid": 8e-4, "beta_slope": 0.0}, "typical of fatty acids"
)


def melt_of(product: Product) -> TypicalMelt:
    return _FATTY_ACID if product.maker == "Croda" else _BY_CLASS[product.material_class]


def typical_melt(name: str) -> TypicalMelt | None:
    """None for what is no product, such as water or a material file."""
    return next(map(melt_of, named(name, products())), None)
