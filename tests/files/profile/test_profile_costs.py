"""The columns price and COP."""

import pandas as pd
import pytest

from pcm_tes.files.profile import as_profile, read_profile


def read(folder, text, **options):
    (folder / "day.csv").write_text(text, encoding="utf-8")
    return read_profile(folder / "day.csv", **options)


@pytest.mark.parametrize(
    ("title", "per_kwh", "currency"),
    [
        ("price", 1, None),
        ("price [1/kWh]", 1, None),
        ("price [EUR/kWh]", 1, "EUR"),
        ("Price (ct/kWh)", 1, "ct"),
        ("price [€/MWh]", 1e-3, "€"),
        ("price $/MWh", 1e-3, "$"),
        ("price_EUR_per_MWh", 1e-3, "EUR"),
    ],
)
def test_a_price_is_for_a_kwh_in_its_own_currency(tmp_path, title, per_kwh, currency):
    profile = read(tmp_path, f"time,m_flow,{title},COP [-]\n0,1,80,3.5\n60,1,-5,4\n")
    for each in (profile, as_profile(profile)):
        assert each.columns["price"] == pytest.approx([80 * per_kwh, -5 * per_kwh])
        assert each.columns["COP"].tolist() == [3.5, 4]
    assert profile.notes == ((f"Costs are in {currency}, as the price is.",) if currency else ())


@pytest.mark.parametrize(
    ("titles", "cells", "left_out", "cause"),
    [
        ("price [EUR],COP", "1,3", {"price"}, "a currency per kWh or MWh"),
        ("price,COP", "1,0", {"COP"}, "0 is not above 0"),
        ("price,COP [kW/ton]", "1,3", {"COP"}, "not a unit of COP"),
        ("price,COP", "peak,", {"price", "COP"}, "is not a number"),
    ],
)
def test_a_bad_cost_column_is_left_out_with_its_cause(tmp_path, titles, cells, left_out, cause):
    profile = read(tmp_path, f"time,Q_heater,{titles}\n0,5,1,3\n60,5,{cells}\n")
    assert profile.columns.keys() == {"Q_heater", "price", "COP"} - left_out
    assert all(cause in profile.unreadable[name] for name in left_out)


def test_a_missing_price_keeps_its_last_value_if_gaps_are_allowed(tmp_path):
    profile = read(tmp_path, "time,m_flow,price\n0,1,0.3\n60,2,\n120,1,0.1\n", allow_gaps=True)
    assert profile.columns["price"].tolist() == [0.3, 0.3, 0.1]


def test_a_sheet_of_prices_is_no_second_profile(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("price", "m_flow"):
            pd.DataFrame({"time": [0, 60], name: 2}).to_excel(book, sheet_name=name, index=False)
    assert list(read_profile(tmp_path / "book.xlsx").columns) == ["m_flow"]
