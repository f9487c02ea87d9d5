"""A process imports only what it uses, and still finds all that an eager import gave it."""

import ast
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import pcm_tes
from cases import ROOT
from pcm_tes.physics.shapes import SHAPES

SLOW_PACKAGES = {"casadi", "fmpy", "loky", "matplotlib", "openpyxl", "pandas", "pint", "scipy"}
PYTHON = "--engine python --model moving-boundary"


def printed_by(program, folder=None):
    """By a new Python, which has imported nothing."""
    sources = str(Path(pcm_tes.__file__).parents[1])
    paths = os.pathsep.join(filter(None, [sources, os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def loaded_by(lines, folder=None):
    program = f"""
import contextlib, sys
from pcm_tes.cli import main
for line in {lines!r}:
    with contextlib.suppress(SystemExit):
        assert main(line.split()) == 0
print(*sys.modules)
"""
    return set(printed_by(program, folder).splitlines()[-1].split())


def test_help_loads_no_numerics():
    loaded = loaded_by(["--help", "--version"])
    assert not loaded & {*SLOW_PACKAGES, "numpy", "tqdm", "pcm_tes.physics"}


def test_a_first_store_is_written_rated_and_run_without_the_slow_packages(tmp_path):
    lines = [f"new {shape}.toml --shape {shape} --material RT28HC" for shape in SHAPES]
    lines += [
        "materials",
        "new s.toml",
        "profile s.toml --input s.csv --output host.csv",
        f"simulate s.toml --input s.csv --output r.csv --segments 1 --save-state s.json {PYTHON}",
        f"rate {PYTHON}",
    ]
    assert not loaded_by(lines, tmp_path) & {*SLOW_PACKAGES, "pcm_tes.fmi", "pcm_tes.rig"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["build", "size", "fit", "serve", "paper", "estimate", "reduce"])
def test_the_other_commands_load_no_slow_package_before_they_use_it(name):
    assert not loaded_by([f"{name} --help"]) & SLOW_PACKAGES


def test_type_checkers_see_the_names_that_programs_get():
    tree = ast.parse(Path(pcm_tes.__file__).read_text(encoding="utf-8"))
    (typed,) = (node.body for node in tree.body if isinstance(node, ast.If))
    homes = {alias.name: f".{node.module}" for node in typed for alias in node.names}
    assert homes == pcm_tes._HOMES
    assert {*homes, "__version__"} == {*pcm_tes.__all__}


def test_names_and_modules_are_there_before_their_import():
    program = """
import pcm_tes.physics.quantity
assert {*pcm_tes.__all__, "files"} <= {*dir(pcm_tes)}
assert not hasattr(pcm_tes, "nothing") and not hasattr(pcm_tes.physics, "no.thing")
print(pcm_tes.physics.coil.__name__, pcm_tes.definition.sizes.__name__, pcm_tes.compat.__name__)
print(pcm_tes.files.materials.figure.__name__, pcm_tes.fmi.python.fmu.__name__)
from pcm_tes import *
print(fit.__module__)
"""
    assert printed_by(program).replace("pcm_tes.", "").split() == [
        *("physics.coil", "definition.sizes", "compat", "files.materials.figure"),
        *("fmi.python.fmu", "studies.fit.procedure"),
    ]


def test_a_store_takes_names_and_units_wherever_it_was_imported_from():
    program = """
from pcm_tes.physics.store import Store  # where a release had it
print(Store(material="water", length="20 cm").length, Store.__module__)
"""
    assert printed_by(program).split() == ["0.2", "pcm_tes.definition.store"]


def test_a_released_pickle_loads_before_anything_is_imported():
    program = """
import pickle
(_, result, *_), _, summary = pickle.load(open("studies.pickle", "rb"))
print(result.summary().time_to_melt / summary[-1])
"""
    ratio = float(printed_by(program, ROOT / "tests/released/c3d0bc6/inputs"))
    assert ratio == pytest.approx(1, rel=2e-3)


def test_a_function_that_names_the_package_can_be_sent_to_a_worker():
    cloudpickle = pytest.importorskip("cloudpickle")
    assert pickle.loads(cloudpickle.dumps(lambda: pcm_tes.files))() is pcm_tes.files


@pytest.mark.slow
def test_any_module_can_be_the_first_to_be_imported():
    program = """
import importlib, pkgutil, sys
import pcm_tes
names = [each.name for each in pkgutil.walk_packages(pcm_tes.__path__, "pcm_tes.")]
names.remove("pcm_tes.__main__")
for name in names:
    for loaded in [each for each in sys.modules if each.startswith("pcm_tes")]:
        del sys.modules[loaded]
    importlib.import_module(name)
print(len(names))
"""
    assert int(printed_by(program)) > 200
