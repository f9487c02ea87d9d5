"""Tables and traces, made from a known PCM, must give that PCM back."""

import warnings
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from pcm_tes import PcmError, PcmWarning, read_data_sheet, read_store
from pcm_tes.cli import main

pytestmark = pytest.mark.filterwarnings("error::pcm_tes.errors.PcmWarning")
quick = settings(derandomize=True, deadline=None, max_examples=40, database=None)
MELTS, FREEZES, WIDTH, LATENT, CP_SOLID, CP_LIQUID = 28.0, 26.0, 1.5, 180.0, 1.8, 2.4
STEPS = np.arange(17, 38)


def enthalpy(celsius, middle=MELTS, width=WIDTH):
    """In kJ/kg."""
    liquid, rise = ndtr((celsius - middle) / width), celsius - MELTS
    return (1 - liquid) * CP_SOLID * rise + liquid * (LATENT + CP_LIQUID * rise)


def around(celsius, middle=MELTS, step=1.0):
    return enthalpy(celsius + step / 2, middle) - enthalpy(celsius - step / 2, middle)


def table(head, *columns):
    rows = (",".join(f"{cell:.6g}" for cell in row) for row in zip(*columns, strict=True))
    return "\n".join([head, *rows, ""])


def trace(head, sign=1, offset=0.0, noise=0.0, grams=1.0):
    """Two cycles at 2 K/min with holds between them, in W for that mass."""
    minutes = np.arange(0, 96, 0.02)
    celsius = np.interp(minutes % 48, [0, 2, 22, 26, 46], [8, 8, 48, 48, 8])
    middle = np.where(minutes % 48 < 24, MELTS, FREEZES) + 3 * (minutes < 24)  # the first is odd
    power = np.gradient(enthalpy(celsius, middle), minutes * 60) + offset
    power += np.random.default_rng(1).normal(0, noise, len(power))
    return table(head, minutes, celsius, sign * power * grams)


PRINTED = table("T [°C],heating [kJ/kg],cooling [kJ/kg]", STEPS, around(STEPS), around(STEPS, 26))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheets") / "wax.csv"

    def reading(text, **options):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_data_sheet(path, **options)

    return reading


def assert_is_the_pcm(values, freezes=True):
    assert values["latent_heat"] == pytest.approx(LATENT * 1e3, rel=0.01)
    assert values["T_sat"] == pytest.approx(MELTS + 273.15, abs=0.05)
    assert (values["cp_solid"], values["cp_liquid"]) == pytest.approx((1800, 2400), rel=0.06)
    assert ("freezing_curve" in values) == freezes
    celsius = np.linspace(15, 40, 200)
    for key, middle in (("melting_curve", MELTS), ("freezing_curve", FREEZES))[: 1 + freezes]:
        liquid = np.interp(celsius + 273.15, *np.transpose(values[key]))
        assert liquid == pytest.approx(ndtr((celsius - middle) / WIDTH), abs=0.02)


BODY = PRINTED.split("\n", 1)[1]
FORMS = {
    "each kelvin": PRINTED,
    "decimal commas": PRINTED.replace(",", ";").replace(".", ","),
    "capitals": PRINTED.upper(),
    "thousands": "T [°C];heating [J/kg];cooling [J/kg]\n"
    + "".join(f"{t};{1e3 * around(t):,.1f};{1e3 * around(t, 26):,.1f}\n" for t in STEPS),
    "a row of units": "Temperature,Melting,Solidification\n°C,J/g,J/g\n" + BODY,
    "a caption": "Partial enthalpy in kJ/kg\n\nTemp. (°C),heat,cool\n" + BODY + "Sum,230,231\n",
    "across the page": "\n".join(
        map(",".join, zip(*(line.split(",") for line in PRINTED.splitlines()), strict=True))
    ),
    "ranges": "T in °C,heating in kJ/kg,cooling in kJ/kg\n"
    + "".join(f"{t - 0.5} - {t + 0.5},{around(t)},{around(t, 26)}\n" for t in STEPS),
    "total": table(
        "T_K,h_J_per_kg,h_cooling_J_per_kg",
        STEPS + 273.15,
        1e3 * enthalpy(STEPS),
        1e3 * enthalpy(STEPS, 26),
    ),
    "two pairs": table(
        "T [degF],heating [Wh/kg],T [degF],cooling [Wh/kg]",
        *(STEPS * 1.8 + 32, around(STEPS) / 3.6),
        *(STEPS[::-1] * 1.8 + 32, -around(STEPS[::-1], 26) / 3.6),
    ),
    "capacity": table(
        "T [degC],cp heating [J/(g K)],cp cooling [J/(g K)]",
        *(fine := np.arange(10, 45, 0.25), 4 * around(fine, step=0.25), 4 * around(fine, 26, 0.25)),
    ),
    "trace": trace("Time (min),Temperature (°C),Heat Flow (W/g)"),
    "noisy trace, exo up": trace("Time/min,Temp./°C,DSC/(mW/mg)", -1, offset=0.1, noise=0.002),
    "trace in mW": "#SAMPLE MASS /mg:,12.5\n" + trace("t [min],Ts [°C],Value [mW]", grams=12.5),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_pcm(read, form):
    assert_is_the_pcm(read(FORMS[form]).values)


def test_what_a_trace_lacks_is_asked_for_and_can_be_given(read):
    text = trace("a,b,c", grams=10)
    with pytest.raises(PcmError, match="`columns`"):
        read(text)
    options = {"columns": "-,T[degC],heat flow[mW]"}
    with pytest.raises(PcmError, match="mass="):
        read(text, **options)
    with pytest.raises(PcmError, match="rate="):
        read(text, **options, mass=1e-5)
    assert_is_the_pcm(read(text, **options, mass=1e-5, rate=2 / 60).values)


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this product"])
    sheet = book.create_sheet("Enthalpy")
    sheet.append([None, "T [°C]", "h [kJ/kg]"])
    for celsius in STEPS.tolist():
        sheet.append([None, celsius, float(enthalpy(celsius))])
    book.save(tmp_path / "wax.xlsx")
    assert_is_the_pcm(read_data_sheet(tmp_path / "wax.xlsx").values, freezes=False)


def test_a_table_of_water_keeps_its_one_melting_point(read):
    celsius, heat = [-20, -10, 0, 0, 10, 20], [-42.2, -21.1, 0, 334, 375.8, 417.6]
    values = read(table("T [degC],h [kJ/kg]", celsius, heat)).values
    assert values["melting_curve"] == ((273.15, 0), (273.15, 1))
    assert [values[k] for k in ("latent_heat", "cp_solid", "cp_liquid")] == [334e3, 2110, 4180]


def test_a_makers_whole_numbers_keep_their_sum(read):
    heats = [3, 2, 3, 3, 4, 6, 11, 48, 131, 22, 3, 2, 2, 3, 2]
    values = read(
        table("T [°C],heat [kJ/kg]", range(20, 35), heats), cp_solid=2e3, cp_liquid=2e3
    ).values
    assert values["latent_heat"] == pytest.approx(1e3 * (sum(heats) - 2 * 15))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PRINTED.replace("kJ/kg", "J/kg"), "latent heat of 0.1.*is it in kJ/kg and not J/kg"),
        (FORMS["total"].replace("_J_", "_kJ_"), "is it in J/kg and not kJ/kg"),
        (PRINTED.replace("[°C]", "[K]"), "row 2.*Is the column in °C"),
        (PRINTED.replace("kJ/kg", "kJ/mol"), "needs a unit such as"),
        (FORMS["total"].replace("T_K", "T"), "needs its unit"),
        (table("T [°C],h [kJ/kg]", STEPS, enthalpy(STEPS) - 40 * (STEPS == 33)), "row 18.*falls"),
        (table("T [°C],h [kJ/kg]", STEPS, -enthalpy(STEPS)), "falls"),
        (table("T [°C],h [kJ/kg]", STEPS, around(STEPS) - 40 * (STEPS == 33)), "row 18.*falls"),
        (
            table("T [°C],partial h [kJ/kg]", STEPS[:12], around(STEPS[:12])),
            "still melting at 28.5",
        ),
        (table("T [°C],h [kJ/kg]", STEPS, 2 * STEPS), "no latent heat|no peak"),
        (PRINTED.replace("\n28,", "\n#28,"), "row 14.*row is missing"),
        (PRINTED.replace("\n28,", "\n28,x"), "row 13.*is not a number"),
        (PRINTED.replace("cooling", "melting"), "both give the melting curve"),
        (PRINTED.replace(".", ","), "decimal commas"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_table_gets_its_cause(read, text, cause):
    with pytest.raises(PcmError, match=cause):
        read(text)


def test_curves_that_cross_are_told(read):
    with pytest.warns(PcmWarning, match="curves cross.*swapped"):
        read("T [°C],cooling [kJ/kg],heating [kJ/kg]\n" + BODY)


@quick
@given(st.floats(24, 32), st.floats(0.2, 2.5), st.sampled_from([0.1, 0.5, 1.0]))
def test_any_peak_keeps_its_enthalpy_at_every_row(read, middle, width, step):
    celsius = np.arange(10, 46, step)
    heat = enthalpy(celsius, middle, width)
    values = read(table("T [degC],h [kJ/kg]", celsius, heat)).values
    liquid = np.interp(celsius + 273.15, *np.transpose(values["melting_curve"]))
    rise = celsius + 273.15 - values["T_sat"]
    ours = (1 - liquid) * values["cp_solid"] * rise
    ours += liquid * (values["latent_heat"] + values["cp_liquid"] * rise)
    assert (ours - ours[0]) / 1e3 == pytest.approx(heat - heat[0], abs=0.01 * LATENT)


@settings(quick, max_examples=100)
@given(at=st.integers(0, len(PRINTED)), damage=st.text('019.,;-e"\n #x', max_size=3))
def test_a_damaged_table_is_read_or_gets_one_line(read, at, damage):
    with warnings.catch_warnings(action="error"), suppress(PcmWarning):
        try:
            assert read(PRINTED[:at] + damage + PRINTED[at + 1 :]).values["latent_heat"] > 0
        except PcmError as error:
            assert len(str(error).splitlines()) == 1


@pytest.mark.slow
def test_the_command_makes_a_material_that_a_store_file_uses(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wax.csv").write_text(PRINTED, encoding="utf-8")
    line = "materials --from wax.csv --output pcm/wax.toml --plot wax.png"
    assert main(line.split()) == 0
    assert "also needs rho_solid" in capsys.readouterr().out
    (tmp_path / "pcm/tank.toml").write_text('version = 2\nmaterial = "wax.toml"')
    with pytest.warns(PcmWarning, match="has water's rho_solid"):
        read_store("pcm/tank.toml")

    assert main([*line.split(), "--like", "RT28HC", "--set", "k_solid=0.3"]) == 0
    store = read_store("pcm/tank.toml").store
    assert_is_the_pcm(vars(store))
    assert (store.rho_solid, store.k_solid, store.k_liquid) == (880, 0.3, 0.2)
    assert (tmp_path / "wax.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_plot_lays_the_curves_over_the_data(read):
    melting, _, data, _ = read(FORMS["noisy trace, exo up"]).plot().axes[1].lines
    drawn = np.interp(data.get_xdata(), *melting.get_data())
    assert drawn == pytest.approx(data.get_ydata(), abs=0.1 * LATENT)
