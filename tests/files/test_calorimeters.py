"""A calorimeter's trace gives the sample's latent heat, or says why it does not."""

import json
import os
import re
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_traces import Run, csv, product_curve, random_run

from pcm_tes import PcmError, PcmWarning, read_data_sheet, read_store
from pcm_tes.cli import main

pytestmark = pytest.mark.filterwarnings("error::pcm_tes.errors.PcmWarning")
FOLDER = Path(__file__).parent / "calorimeters"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))
CAUSES = "no straight baseline|large step|second peak|no (clear )?peak|too few rows"
HEATING = Run(resistance=0.1, offset=0.3, drift=0.02, start_up=0.5, noise=0.001)
COOLING = replace(HEATING, start=65, end=15, peak=36, drift=-0.02)
TWO_PEAKS = replace(HEATING, second_peak=(28, 60))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "run.txt"

    def reading(text, **options):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_data_sheet(path, **options)

    return reading


def celsius_at(liquid, curve):
    return np.interp(liquid, *np.transpose(curve)[::-1]) - 273.15


def kelvin(*celsius):
    return tuple(value + 273.15 for value in celsius)


def assert_is_the_sample(values):
    assert values["latent_heat"] == pytest.approx(180e3, rel=0.01)
    assert celsius_at([0.1, 0.5, 0.9], values["melting_curve"]) == pytest.approx(
        [38.72, 40, 41.28], abs=0.1
    )


@pytest.mark.filterwarnings("default::pcm_tes.errors.PcmWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_gives_its_material(case, tmp_path, capsys):
    output = ["--output", str(tmp_path / "pcm.toml")]
    assert main(["materials", "--from", str(FOLDER / case["file"]), *case["args"], *output]) == 0
    said = capsys.readouterr().err
    assert case["warns"] in said if "warns" in case else "warning" not in said
    (tmp_path / "store.toml").write_text('version = 2\nmaterial = "pcm.toml"\nSOC_start = 1')
    store = read_store(tmp_path / "store.toml").store
    assert store.latent_heat == pytest.approx(case["latent_heat"], rel=0.01)
    if "T_sat_degC" in case:
        assert store.T_sat - 273.15 == pytest.approx(case["T_sat_degC"], abs=0.15)
        expected = case["degC_at_liquid_0_1_and_0_9"]
        assert celsius_at([0.1, 0.9], store.melting_curve) == pytest.approx(expected, abs=0.15)


def outcome(read, run):
    """The relative error of the latent heat, or else what the user is told."""
    try:
        return read(csv(run)).values["latent_heat"] / 1e3 / run.latent - 1
    except (PcmError, PcmWarning) as told:
        return str(told)


@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(seed=st.integers(0, 2**32), flaws=st.floats(0.05, 1))
def test_any_trace_is_within_3_per_cent_or_names_the_cause(read, seed, flaws):
    result = outcome(read, random_run(seed, flaws))
    assert re.search(CAUSES, result) if isinstance(result, str) else abs(result) < 0.03


def test_most_ordinary_traces_need_no_warning(read):
    results = [outcome(read, random_run(seed, flaws=0.2)) for seed in range(40)]
    errors = [abs(result) for result in results if not isinstance(result, str)]
    assert len(errors) >= 30
    assert np.median(errors) < 0.005


@pytest.mark.parametrize("name", ["RT28HC", "RT54HC", "C10", "ATS 50", "SP15 gel", "HS7N", "RT42"])
def test_a_products_long_tail_counts_as_latent_heat(read, name):
    ends = 40 + product_curve(name)[0][[0, -1]]
    run = Run(shape=name, start=ends[0] - 20, end=ends[1] + 20, offset=0.1, drift=0.01)
    assert read(csv(run)).values["latent_heat"] == pytest.approx(180e3, rel=0.02)


def rows(form, *runs, mg=8.0):
    """`form` can name n, s, min, degC, mW and W_per_g."""
    table = np.loadtxt(csv(*runs).splitlines(), delimiter=",", skiprows=1)
    return "".join(
        form.format(n=n, s=s, min=s / 60, degC=celsius, mW=flow * mg, W_per_g=flow) + "\n"
        for n, (s, celsius, flow) in enumerate(table)
    )


def trios():
    lines = rows("{min:.4f}\t{degC:.3f}\t{W_per_g:.5f}\t{mW:.4f}", COOLING, HEATING).splitlines()
    head = "Time\tTemperature\tHeat Flow (Normalized)\tHeat Flow\nmin\t°C\tW/g\tmW"
    return "\n".join(
        [
            "Filename\twax\n[Configuration]\nTemperature limit\t550\t-90",
            f"[step]\nRamp 2.00 °C/min to 15.00 °C\n{head}\n0.00\t65.0\t\t",
            *lines[:600],
            f"\n[step]\nRamp 2.00 °C/min to 65.00 °C\n{head}",
            *lines[600:],
        ]
    )


PROTEUS = (
    "#EXPORTTYPE:;DATA ALL\n#FORMAT:;NETZSCH5\n#TEMPCAL:;01-03-2022 09:44;2\n#SEG. 1:;15;2;65\n"
    "#SAMPLE MASS /mg:;8.000\n#SAMPLE CRUCIBLE MASS /mg:;40.1\n#REFERENCE MASS /mg:;0\n\n"
    "##Temp./°C;Time/min;DSC/mW;DDSC/(mW/min);Gas Flow(purge1)/(ml/min);Sensit./(uV/mW);Segment\n"
) + rows("{degC:9.4f};{min:9.5f};{mW:.6e};0;20;3.4;1", HEATING)
STARE = (
    "Curve Name:\n  &wax\nCurve Values:\n   Index   t   Ts   Tr   Value\n"
    "   [#]   [s]   [°C]   [°C]   [{}]\n{}"
    "Results:\n   Onset   38.1 °C\n   Peak  40.2  3.1\nSample:\n  wax 2, 8.0000 mg\n"
)
EXPORTS = {
    "TA Universal Analysis, modulated, in UTF-16": (
        "CLOSED\nSize\t8.00000\tmg\nPanMass\t50.1\t49.7\tmg\nNsig\t5\nSig1\tTime (min)\n"
        "Sig2\tTemperature (°C)\nSig3\tHeat Flow (mW)\nSig4\tRev Heat Flow (mW)\n"
        "Sig5\tModulated Temperature (°C)\nStartOfData\n-2.0\t1\t0\t0\t0\n"
        + rows("{min:.4f}\t{degC:.3f}\t{mW:.4f}\t0\t0", HEATING)
    ).encode("utf-16"),
    "TA Universal Analysis, from DOS": (
        "Size\t8.0\tmg\nSig1\tTime (min)\nSig2\tTemperature (°C)\nSig3\tHeat Flow (mW)\n"
        "StartOfData\n" + rows("{min:.4f}\t{degC:.3f}\t{mW:.4f}", HEATING)
    ).encode("cp437"),
    "TA TRIOS": trios(),
    "TA TRIOS as CSV": trios().replace("\t", ","),
    "TA Nano DSC": "Sample mass: 8 mg\ntemp(°C)\tpower\ttime(seconds)\tAnalysisData\n"
    + rows("{degC:.4f}\t{mW:.2f}\t{s:.1f}\t0", HEATING, mg=8000),
    "PerkinElmer as CSV": "Sample Weight: 8 mg\nTime,Unsubtracted Heat Flow,Baseline Heat Flow,"
    "Program Temperature,Sample Temperature,Uncorrected Heat Flow, \n"
    + rows("{min:.5f},{mW:.5f},0,99,{degC:.3f},0, ", HEATING),
    "Mettler": STARE.format("mW", rows("  {n}  {s:.1f}  {degC:.3f}  99  {mW:.5e}", HEATING)),
    "Mettler, for each gram, with decimal commas": STARE.format(
        "Wg^-1", rows("  {n}  {s:.1f}  {degC:.3f}  99  {W_per_g:.5e}", HEATING).replace(".", ",")
    ),
    "Netzsch": PROTEUS.encode("cp1252"),
    "Netzsch with commas between": PROTEUS.replace(";", ","),
    "Netzsch with decimal commas": re.sub(r"(?<=\d)\.(?=\d)", ",", PROTEUS),
    "Mettler without a unit for the index": STARE.replace("[#]", "").format(
        "mW", rows("  {n}  {s:.1f}  {degC:.3f}  99  {mW:.5e}", HEATING)
    ),
    "Mettler with a title of two words": STARE.replace("   Value\n", "   Heat flow\n").format(
        "mW", rows("  {n}  {s:.1f}  {degC:.3f}  99  {mW:.5e}", HEATING)
    ),
    "Netzsch in capitals": PROTEUS.upper(),
    "Mettler with fixed spaces": STARE.replace("t   Ts", "t\xa0Ts").format(
        "mW", rows("  {n}  {s:.1f}  {degC:.3f}  99  {mW:.5e}", HEATING)
    ),
    "Setaram": " Initial Mass : 8 mg\nTime(s),Sample Temperature(°C),Furnace Temperature(°C),"
    "HeatFlow(mW)\n" + rows("{s:.1f},{degC:.3f},99,{mW:.4f}", HEATING),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_is_read_as_it_was_saved(read, name):
    sheet = read(EXPORTS[name])
    assert_is_the_sample(sheet.values)
    assert ("freezing_curve" in sheet.values) == ("TRIOS" in name)


def test_the_offset_cancels_between_two_rates(read):
    heating, cooling = (replace(run, cp_solid=1.6, cp_liquid=2.5) for run in (HEATING, COOLING))
    values = read(csv(heating, replace(cooling, rate=0.5 / 60))).values
    assert (values["cp_solid"], values["cp_liquid"]) == pytest.approx((1600, 2500), rel=0.04)
    assert celsius_at(0.5, values["freezing_curve"]) == pytest.approx(36, abs=0.1)


def test_scans_side_by_side_are_told_apart_by_their_titles(read):
    (_, celsius, heating), (*_, cooling) = Run().columns(), Run(start=65, end=15, peak=36).columns()
    lines = map("{},{},{}\n".format, celsius, heating, cooling[::-1])
    values = read("T [degC],heating [W/g],cooling [W/g]\n" + "".join(lines), rate=2 / 60).values
    assert_is_the_sample(values)
    assert celsius_at(0.5, values["freezing_curve"]) == pytest.approx(36, abs=0.1)


def with_hold(run, at):
    """For ten minutes, in which only the offset flows."""
    seconds, celsius, flow = run.columns()
    row, held = np.searchsorted(celsius, at), np.arange(1, 201) * 3.0
    seconds = np.concatenate([seconds[:row], seconds[row - 1] + held, seconds[row:] + 600])
    celsius = np.insert(celsius, row, np.full(200, celsius[row - 1]))
    flow = np.insert(flow, row, np.full(200, run.offset))
    return csv() + "".join(map("{},{},{}\n".format, seconds, celsius, flow))


def test_a_hold_away_from_the_peak_is_no_peak(read):
    assert_is_the_sample(read(with_hold(HEATING, at=25)).values)


def test_fast_ramps_to_and_from_the_scans_are_left_out(read):
    fast = replace(HEATING, rate=20 / 60, rows=100, start_up=0)
    cooling = replace(COOLING, start_up=0)
    ramps = replace(fast, start=-20, end=15), replace(fast, start=15, end=-20)
    back = replace(fast, start=-20, end=65, latent=90), replace(fast, start=65, end=-20, peak=20)
    values = read(csv(ramps[0], replace(HEATING, start_up=0), cooling, ramps[1], *back)).values
    assert_is_the_sample(values)
    assert celsius_at(0.5, values["freezing_curve"]) == pytest.approx(36, abs=0.1)
    assert (values["cp_solid"], values["cp_liquid"]) == pytest.approx((2000, 2000), rel=0.05)


def test_one_wild_temperature_does_not_split_the_scan(read):
    lines = csv(HEATING).splitlines()
    lines[290] = re.sub(",.*,", ",0,", lines[290])
    sheet = read("\n".join(lines))
    assert_is_the_sample(sheet.values)
    assert "Rows left out for a leap in temperature: 1, from row 291." in sheet.notes


def test_a_sharp_peaks_tail_is_no_heat_capacity(read):
    values = read(csv(Run(width=0.05, sensor_lag=8, rows=3000))).values
    assert (values["cp_solid"], values["cp_liquid"]) == pytest.approx((2000, 2000), rel=0.01)


def test_a_rate_that_contradicts_the_times_is_told(read):
    with pytest.warns(PcmWarning, match="2 K/min by its times, but 10 by `rate`"):
        read(csv(HEATING), rate=10 / 60)


def in_steps():
    seconds = np.arange(0, 6000.0, 5)
    celsius = 30 + 2 * (seconds // 600) + np.minimum(seconds % 600 / 30, 2)
    return csv() + "".join(map("{},{},{}\n".format, seconds, celsius, np.gradient(celsius)))


def without_the_top(run):
    lines = csv(run).splitlines()
    return "\n".join(lines[:295] + lines[315:])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (csv(TWO_PEAKS), r"second peak at 2[78]\.\d+ °C, with about 3\d% as much heat.*`peak`"),
        (csv(replace(HEATING, second_peak=(36, 120))), "second peak at 36.*counted too"),
        (csv(replace(HEATING, noise=0.06)), "no straight baseline.*noise"),
        (csv(replace(HEATING, end=42.5)), "no straight baseline.*short scan"),
        (csv(HEATING, replace(COOLING, peak=0)), "cooling scan has no.*is left out"),
        (csv(Run(latent=50, cp_liquid=4, resistance=1, logs_sample=False)), "large step"),
        (csv(HEATING, replace(COOLING, peak=28)), r"froze 12 K below.*freezing_curve = \[\]"),
        (with_hold(HEATING, at=37.5), "holds near the peak"),
        (without_the_top(HEATING), "too few rows in its peak"),
    ],
    ids=lambda value: "" if "\n" in value else value[:25],
)
def test_what_the_data_leave_open_is_told(read, text, cause):
    with pytest.warns(PcmWarning) as told:
        read(text)
    assert any(re.search(cause, str(warning.message)) for warning in told)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (csv(replace(HEATING, end=40.5)), {}, "still melting at 40"),
        (csv(replace(HEATING, start=39.5, start_up=0)), {}, "already melting at 39.5"),
        (csv(replace(HEATING, latent=0)), {}, "has no peak"),
        (csv(Run(latent=0, noise=0.01)), {}, "has no (clear )?peak"),
        (csv(Run(peak=-150, start=-170, end=-130)), {}, "peak at 123.* outside 150 to 1500 K"),
        (csv(HEATING), {"peak": kelvin(80, 90)}, "no peak within `peak`.*runs from 15"),
        (in_steps(), {}, "runs in steps with holds"),
        (csv(HEATING), {"peak": (35, 45)}, "no peak within `peak`"),
        (csv(HEATING), {"peak": (300, 300)}, "two different temperatures"),
        (csv(HEATING), {"peak": 300}, "two different temperatures"),
        (csv(COOLING), {"peak": kelvin(30, 40)}, "no scan that `peak`.*Give `cooling_peak`"),
        ((FOLDER / "short_sheet.csv").read_bytes(), {"peak": kelvin(30, 40)}, "It is a table"),
        (PROTEUS.replace("DSC/mW", "DSC/(uV/mg)"), {}, "voltage.*calibration"),
        (EXPORTS["Mettler"] + "Sample:\n  wax 3, 9.0 mg\n", {}, "needs the sample's mass"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_read_is_refused(read, text, options, cause):
    with pytest.raises(PcmError, match=cause):
        read(text, **options)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    flows=st.lists(st.sampled_from([0, 0, 0, 1e-9, 0.3, -1, 5]), min_size=4, max_size=60),
    pace=st.lists(st.sampled_from([1, 1, 1, 0, 0.01, -0.5]), min_size=60, max_size=60),
)
def test_any_numbers_give_a_material_or_one_line(read, flows, pace):
    text = csv() + "".join(map("{},{},{}\n".format, range(0, 6000, 100), np.cumsum(pace), flows))
    with warnings.catch_warnings(action="ignore", category=PcmWarning):
        try:
            assert read(text).values["latent_heat"] > 0
        except PcmError as error:
            assert len(str(error).splitlines()) == 1


def test_an_instruments_own_file_is_named_as_such(tmp_path):
    (tmp_path / "wax.001").write_bytes("CLOSED\n".encode("utf-16") + bytes(40) + b"\xd8" * 9)
    with pytest.raises(PcmError, match="Export it as text"):
        read_data_sheet(tmp_path / "wax.001")


@pytest.mark.parametrize(("limits", "latent"), [((35, 45), 180), ((32, 24), 60), ((23, 45), 240)])
def test_the_users_limits_choose_the_peaks(read, limits, latent):
    values = read(csv(TWO_PEAKS), peak=kelvin(*limits)).values
    assert values["latent_heat"] == pytest.approx(latent * 1e3, rel=0.015)


def test_the_command_takes_the_limits_in_celsius(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.csv").write_text(csv(TWO_PEAKS, replace(COOLING, second_peak=(24, 60))))
    line = ["materials", "--from", "run.csv", "--output", "pcm.toml"]
    assert main([*line, "--peak", "23 to 45", "--cooling-peak", "292 to 314 K"]) == 0
    said = capsys.readouterr().out
    heats = [float(heat) for heat in re.findall(r"It gives ([\d.]+)", said)]
    assert heats == pytest.approx([240, 240], rel=0.01)
    assert "freezing_curve" in tomllib.loads(Path("pcm.toml").read_text(encoding="utf-8"))
    assert main([*line, "--peak", "40"]) != 0
    assert "--peak '40' must be like \"40 to 60\"" in capsys.readouterr().err


@pytest.mark.slow
def test_the_plot_shows_the_baseline_under_the_peak(read):
    _, baseline = read(csv(Run(offset=0.3, sign=-1))).plot().axes[2].lines
    assert baseline.get_xdata()[[0, -1]] == pytest.approx([36, 44], abs=1)
    assert baseline.get_ydata() == pytest.approx(-0.3 - 2 * 2 / 60, abs=0.003)


@pytest.mark.skipif("PCM_TES_TRACES" not in os.environ, reason="set PCM_TES_TRACES to their folder")
def test_two_real_traces_give_their_laboratories_answers():
    """From github.com/PPeitsch/pkynetics and github.com/leonardo-chiappisi/pyDSC."""
    folder = Path(os.environ["PCM_TES_TRACES"])
    eicosane = read_data_sheet(folder / "sample_dsc_tainstruments.txt").values
    assert eicosane["latent_heat"] == pytest.approx(283e3, rel=0.05)
    assert celsius_at(0.71, eicosane["melting_curve"]) == pytest.approx(37.44, abs=0.5)
    with warnings.catch_warnings(action="ignore"):  # its tail is long
        acid = read_data_sheet(folder / "decanoic_acid_run4.txt", mass=5e-6).values
    assert acid["latent_heat"] == pytest.approx(95e3, rel=0.05)
    assert acid["T_sat"] - 273.15 == pytest.approx(30.8, abs=0.5)
