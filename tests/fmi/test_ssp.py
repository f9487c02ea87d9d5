"""The SSP package, against its schema and in FMPy and libcosim."""

import zipfile
from pathlib import Path

import fmpy.ssp
import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp
from lxml import etree

from pcm_tes import PcmError, Store, build_ssp, simulate
from pcm_tes.cli import main

SCHEMAS = Path(fmpy.ssp.__file__).parent / "schema"
STORE = Store(R_insulation=2.0, T_air=300.0)
MODEL, STEP = "moving-boundary", 60.0
WORDS = 'Käl"te <b>&amp; ]]>'


@pytest.fixture
def fmu(built):
    return built(MODEL, native=True, store=STORE, name=WORDS)


def system_structure(package):
    with zipfile.ZipFile(package) as archive:
        return etree.fromstring(archive.read("SystemStructure.ssd"))


@pytest.mark.parametrize(
    "options",
    [{}, {"connect_air": True}, {"system_connectors": False}, {"hold": ["T_in", "m_flow"]}],
)
def test_the_package_is_valid(fmu, tmp_path, options):
    root = system_structure(build_ssp(fmu, tmp_path / "store.ssp", **options))
    etree.XMLSchema(file=SCHEMAS / "SystemStructureDescription.xsd").assertValid(root)
    values = etree.XMLSchema(file=SCHEMAS / "SystemStructureParameterValues.xsd")
    for parameters in root.iter("{*}ParameterSet"):
        values.assertValid(parameters)
    used = {real.get("unit") for real in root.iterfind(".//{*}Connector/{*}Real")}
    assert used == {unit.get("name") for unit in root.iter("{*}Unit")}
    assert WORDS in root.get("description")


def test_the_system_has_the_stores_connectors_and_start_values(fmu, tmp_path):
    root = system_structure(build_ssp(fmu, tmp_path / "store.ssp", connect_air=True))
    connectors = root.find("{*}System/{*}Connectors")
    units = {c.get("name"): c[0].get("unit") for c in connectors}
    assert {"T_in": "K", "m_flow": "kg/s", "E_fluid": "J", "mode": None}.items() <= units.items()
    assert len(root.find("{*}System/{*}Connections")) == len(connectors)
    starts = {p.get("name"): float(p[0].get("value")) for p in root.iter("{*}Parameter")}
    assert starts == {"T_in": STORE.T_in, "m_flow": STORE.m_flow, "T_air": STORE.T_air}


@pytest.mark.parametrize("native", [True, False])
def test_fmpy_runs_it_as_the_api_does(built, tmp_path, native):
    package = build_ssp(built(MODEL, native=native, store=STORE, name=WORDS), tmp_path / "a b.ssp")
    inputs = {"T_in": lambda t: 255.15 if t < 3000 else 291.15, "m_flow": lambda t: 0.05}
    theirs = simulate_ssp(package, stop_time=6000.0, step_size=STEP, input=inputs)

    # FMPy hands a system's inputs on one step late, and labels a step's result with its start.
    time = STEP * np.arange(len(theirs) + 1)
    profile = {name: [signal(t - STEP) for t in time] for name, signal in inputs.items()}
    profile["m_flow"][0] = 0.0
    ours = simulate({"time": time, **profile}, STORE, MODEL, engine="python")
    assert np.ptp(ours["SOC"]) > 0.5
    for name in ("SOC", "T_out", "mode", "E_fluid", "E_air", "E_stored"):
        assert theirs[name] == pytest.approx(ours[name][1:], rel=1e-6, abs=1e-6)


def test_fmpy_ignores_start_values_but_not_a_held_input(fmu, tmp_path):
    def frozen(**options):
        package = build_ssp(fmu, tmp_path / "store.ssp", **options)
        inputs = {"m_flow": lambda t: 0.1} if options else {"T_in": lambda t: STORE.T_in}
        return simulate_ssp(package, stop_time=1260.0, step_size=STEP, input=inputs)["SOC"][-1]

    ours = simulate({"time": [0, 60, 1260], "m_flow": [0, 0.1, 0.1]}, STORE, MODEL)
    assert frozen() == 0
    assert frozen(hold=["T_in"]) == pytest.approx(ours["SOC"][-1], abs=1e-4)
    with pytest.raises(PcmError, match="'SOC' cannot be held: the inputs are T_in, m_flow"):
        build_ssp(fmu, hold="SOC")


def test_the_command_writes_libcosims_variant(tmp_path):
    main(["build", "--model", MODEL, "--kind", "python", "--ssp-libcosim", "--out", str(tmp_path)])
    fmu, package = sorted(tmp_path.iterdir())
    variant = build_ssp(fmu, tmp_path / "variant.ssp", system_connectors=False)
    assert package.read_bytes() == variant.read_bytes()


def test_libcosim_runs_it_without_system_connectors(fmu, tmp_path):
    pytest.importorskip("libcosimpy")
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimObserver import CosimObserver

    package = build_ssp(fmu, tmp_path / "store.ssp", system_connectors=False)
    execution = CosimExecution.from_ssp_file(str(package), step_size=int(STEP * 1e9))
    observer = CosimObserver.create_last_value()
    execution.add_observer(observer)
    assert execution.step(30)
    references = {v.name: v.valueReference for v in fmpy.read_model_description(fmu).modelVariables}
    (soc,) = observer.last_real_values(0, [references["SOC"]])
    ours = simulate({"time": STEP * np.arange(31), "T_in": [STORE.T_in] * 31}, STORE, MODEL)
    assert soc == pytest.approx(ours["SOC"][-1], abs=1e-6)


def test_the_command_wraps_each_fmu_with_the_same_bytes(tmp_path):
    main(["build", "--model", MODEL, "--kind", "python", "--ssp", "--out", str(tmp_path)])
    fmu, package = sorted(tmp_path.iterdir())
    assert build_ssp(fmu, tmp_path / "again.ssp").read_bytes() == package.read_bytes()
    with zipfile.ZipFile(package) as archive:
        assert archive.read(f"resources/{fmu.name}") == fmu.read_bytes()
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}


def test_bad_files_are_refused(fmu, tmp_path):
    other = tmp_path / "other.fmu"
    with pytest.raises(PcmError, match="cannot be read"):
        build_ssp(other)
    other.write_text("text")
    with pytest.raises(PcmError, match="is not an FMU"):
        build_ssp(other)
    with zipfile.ZipFile(other, "w") as archive:
        archive.writestr("modelDescription.xml", "<fmiModelDescription/>")
    with pytest.raises(PcmError, match="not built by pcm-tes"):
        build_ssp(other)
    with pytest.raises(PcmError, match=r"must end in \.ssp"):
        build_ssp(fmu, fmu)
    assert list(tmp_path.iterdir()) == [other]
