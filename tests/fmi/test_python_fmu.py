"""The traps in PythonFMU's binary, each in a process of its own, and a second importer."""

import os
import shutil
import sys
import sysconfig
import textwrap
import zipfile
from pathlib import Path

import numpy as np
import pytest

from cases import ROOT, phases
from hosts import EACH_KIND, EACH_MODEL, HOST_PHASES, ON_LINUX, c_file, gcc, host_arguments, run
from pcm_tes import PcmError, simulate
from pcm_tes.fmi.slave import PcmFixedGrid, PcmMovingBoundary

PRELUDE = "import os, sys, fmpy\nfrom fmpy.fmi2 import FMU2Slave\n" + textwrap.dedent("""
    def load(path, name="store"):
        description = fmpy.read_model_description(path)
        return FMU2Slave(
            guid=description.guid,
            unzipDirectory=fmpy.extract(path, os.path.abspath(f"unpacked-{name}")),
            modelIdentifier=description.coSimulation.modelIdentifier,
            instanceName=name,
        )

    def start(fmu):
        fmu.instantiate()
        fmu.setupExperiment()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        return fmu
""")


@pytest.fixture
def script(tmp_path):
    def ran(code, *arguments):
        text = PRELUDE + textwrap.dedent(code)
        return run(sys.executable, "-c", text, *arguments, cwd=tmp_path, timeout=300).split()

    return ran


@pytest.mark.slow
@EACH_MODEL
def test_a_thousand_lives_survive_and_leave_nothing_behind(built, script, model):
    code = """
        import gc
        fmu, ends, sizes = load(sys.argv[1]), set(), []
        for life in range(1000):
            start(fmu).doStep(0, 0.01)
            ends.add(fmu.getReal([11])[0])
            fmu.terminate()
            fmu.fmi2FreeInstance(fmu.component)
            if life in (10, 999):
                gc.collect()
                sizes.append((len(sys.path), len(gc.get_objects())))
        print(len(ends), sizes[1][0] - sizes[0][0], sizes[1][1] - sizes[0][1])
    """
    results, paths, objects = map(int, script(code, built(model)))
    assert (results, paths) == (1, 0)
    assert objects < 1100  # the binary itself leaks one list in each life


def test_an_instance_survives_any_number_of_errors(built, script):
    code = """
        fmu = start(load(sys.argv[1]))
        for _ in range(300):
            fmu.setReal([0], [-18])
            try:
                fmu.doStep(0, 1)
            except Exception:
                fmu.reset()
                fmu.enterInitializationMode()
                fmu.exitInitializationMode()
        fmu.doStep(0, 100)
        print(fmu.getReal([10])[0])
        fmu.freeInstance()
    """
    assert float(script(code, built("moving-boundary"))[-1]) > 0  # after FMPy's log


@pytest.mark.slow
def test_two_builds_from_different_source_keep_their_own_code(built, script, tmp_path):
    package = shutil.copytree(ROOT / "fmu_src/pcm_tes", tmp_path / "changed/pcm_tes")
    source = package / "physics/pcm.py"
    assert "latent_heat = store.latent_heat" in source.read_text()
    source.write_text(source.read_text().replace("= store.latent_heat", "= 2 * store.latent_heat"))
    options = ["--model", "moving-boundary", "--kind", "python"]
    run(sys.executable, "-m", "pcm_tes", "build", *options, cwd=package.parent)
    code = """
        import pcm_tes  # nor may an installed copy take their place
        fmus = [start(load(path, str(k))) for k, path in enumerate(sys.argv[1:])]
        for fmu in fmus:
            fmu.doStep(0, 1000)
            print(fmu.getReal([10])[0])
    """
    changed = package.parent / "dist/PcmMovingBoundary.fmu"
    own, other, own_again = map(
        float, script(code, *(built("moving-boundary"), changed, built("moving-boundary")))
    )
    assert own == own_again
    assert other < 0.8 * own


@EACH_MODEL
def test_it_imports_nothing_that_is_not_inside_it(built, script, model):
    code = """
        fmu, before = load(sys.argv[1]), set(sys.modules)
        start(fmu).doStep(0, 100)
        fmu.getReal([10, 1000])
        fmu.serializeFMUstate(fmu.getFMUstate())
        print(*{name.split(".")[0] for name in set(sys.modules) - before})
    """
    imported = set(script(code, built(model))) - sys.stdlib_module_names
    assert sorted(name[:8] for name in imported) == ["pcm_fmu_", "pcm_fmu_", "pcm_tes_"]


@ON_LINUX
@pytest.mark.parametrize(
    ("model", "times"),
    [
        ("moving-boundary", 3),
        *(
            pytest.param(model, 30, marks=pytest.mark.slow)
            for model in ("moving-boundary", "fixed-grid", "multi-front")
        ),
    ],
)
def test_a_c_host_runs_it_and_exits_cleanly(built, tmp_path, model, times):
    library = Path(*map(sysconfig.get_config_var, ("LIBDIR", "INSTSONAME")))
    if ".so" not in library.suffixes or not library.exists():
        pytest.skip("this Python has no shared libpython")
    host = gcc(tmp_path / "host", c_file("host.c"))
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {"PATH": search}
    expected = simulate(phases(*HOST_PHASES), model=model, step=10)["SOC"][-1]
    for _ in range(times):
        assert (
            float(run(host, *host_arguments(built(model)), env=environment).split()[0]) == expected
        )


@EACH_KIND
def test_libcosimpy_couples_the_three_models_in_series(built, script, native):
    pytest.importorskip("libcosimpy")
    code = """
        from libcosimpy.CosimExecution import CosimExecution
        from libcosimpy.CosimObserver import CosimObserver
        from libcosimpy.CosimSlave import CosimLocalSlave

        execution = CosimExecution.from_step_size(step_size=10**9)
        slaves = [CosimLocalSlave(path, f"s{k}") for k, path in enumerate(sys.argv[1:])]
        stores = [execution.add_local_slave(slave) for slave in slaves]
        for upstream, downstream in zip(stores, stores[1:]):
            execution.connect_real_variables(upstream, 11, downstream, 0)
        observer = CosimObserver.create_last_value()
        execution.add_observer(observer)
        assert execution.step(600)
        for store in stores:
            print(f" SOC={observer.last_real_values(store, [10])[0]} ")
    """
    models = ("moving-boundary", "fixed-grid", "multi-front")
    said = script(code, *(built(model, native) for model in models))
    coupled = [word[4:] for word in said if word.startswith("SOC=")]  # among its own log
    profile = {"time": np.arange(601.0), "T_in": 255.15}
    for model, soc in zip(models, coupled, strict=True):
        result = simulate(profile, model=model)
        assert float(soc) == pytest.approx(result["SOC"][-1], abs=1e-6)
        profile["T_in"] = result["T_out"]


def test_the_slave_classes_work_without_an_fmu(built):
    slave = PcmMovingBoundary(instance_name="store")
    slave.enter_initialization_mode()
    slave.exit_initialization_mode()
    assert slave.do_step(0.0, 600.0)
    expected = simulate(phases((600, 255.15, 0.1, 291.15)), model="moving-boundary")
    assert slave.get_real([10, 11]) == [expected["SOC"][-1], expected["T_out"][-1]]
    with pytest.raises(PcmError, match="fixed parameter"):
        slave.set_real([104], [2.0])
    names = [v.get("name") for v in PcmFixedGrid(instance_name="x").to_xml().iter("ScalarVariable")]
    with zipfile.ZipFile(built("fixed-grid")) as archive:
        assert archive.read("modelDescription.xml").count(b"<ScalarVariable") == len(names)
