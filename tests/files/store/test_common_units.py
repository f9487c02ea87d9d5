"""The table of common units gives the very numbers that Pint gives."""

import pytest

from pcm_tes import PcmError
from pcm_tes.files.store import units
from pcm_tes.files.store.common_units import COMMON_UNITS
from pcm_tes.physics.quantity import Quantity
from pcm_tes.system.variables import QUANTITIES

PRODUCTS = ("l/min", "L/h", "m3/h", "kg/h", "kJ/kg", "Wh/kg", "J/g K", "g/cm3", "kg/l", "mPa s")
PRODUCTS += ("W/(m degC)", "kW/m2 K", "K/W", "mm2", "1/K", "m K/W", "m m/m")
NUMBERS = ("15", "-8", "19.1", "0.123456789012345678", "7e5")


def outcomes(quantity):
    for unit in (*COMMON_UNITS, *PRODUCTS):
        for number in NUMBERS:
            try:
                yield units.to_si(quantity, f"{number} {unit}")
            except PcmError as error:
                yield str(error)
                break


@pytest.mark.parametrize("temperature", [True, False])
def test_each_conversion_and_refusal_is_pints(temperature, monkeypatch):
    others = [Quantity("x", 0, unit, "") for unit in ("m3/s", "J", "Pa", "kg")]
    rows = [row for row in (*QUANTITIES.values(), *others) if row.is_temperature == temperature]
    quantities = {row.unit: row for row in rows if row.kind is float}.values()
    by_table = [list(outcomes(quantity)) for quantity in quantities]
    monkeypatch.setattr(units, "common_product", lambda _: None)
    assert by_table == [list(outcomes(quantity)) for quantity in quantities]
    assert any(isinstance(each, float) for row in by_table for each in row)
