"""Imports point one way."""

import ast

import pytest

from cases import ROOT

PACKAGE = ROOT / "fmu_src/pcm_tes"
BASE = {"content", "errors", "version", "whole_file", "wording", "compat", "progress"}
# Each layer may import only those in the rows above it.
LAYERS = [
    ["physics"],
    ["models"],
    ["system"],
    ["solver"],
    ["definition"],
    ["engine"],
    ["files", "fmi"],
    ["studies"],
    ["rig"],
    ["cli"],
]
PURE = ["physics", "models", "system", "solver"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            within = path.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            for alias in node.names:
                yield [*within, *filter(None, (node.module or "").split(".")), alias.name]
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def imported_by(layer):
    return [name for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)]


def test_every_package_has_its_place_and_its_tests():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert packages == {layer for row in LAYERS for layer in row}
    assert all(any((ROOT / "tests" / name).rglob("test_*.py")) for name in packages)


@pytest.mark.parametrize(("level", "layer"), [(i, n) for i, row in enumerate(LAYERS) for n in row])
def test_a_layer_imports_only_what_lies_below_it(level, layer):
    own = {name[1] for name in imported_by(layer) if name[0] == "pcm_tes"}
    assert own and own <= {*BASE, layer, *(name for row in LAYERS[:level] for name in row)}


@pytest.mark.parametrize("layer", PURE)
def test_the_equations_need_no_files_and_no_heavy_package(layer):
    heavy = {"fmpy", "matplotlib", "pandas", "pathlib", "casadi"}
    assert not {name[0] for name in imported_by(layer)} & heavy


def test_a_simulation_does_not_pass_through_fmi():
    assert "fmi" not in {name[1] for name in imports(PACKAGE / "studies/simulate.py") if name[1:]}
