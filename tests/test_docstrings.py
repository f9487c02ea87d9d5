"""Every public function and class has an example in its docstring, and the examples run."""

import doctest
import inspect

import pytest

import pcm_tes
from pcm_tes.files import materials, profile
from pcm_tes.fmi import slave
from pcm_tes.studies.fit.figure import fit_figure

EXPORTED = [
    getattr(module, name)
    for module in (pcm_tes, materials, profile, slave)
    for name in module.__all__
]
PUBLIC = {each.__name__: each for each in (*EXPORTED, fit_figure) if callable(each)}
SLOW = {"build", "build_fmu", "build_modelica", "build_ssp"}
SLOW |= {"reduce", "read_reduced", "ReducedModel"}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.slow) if name in SLOW else name for name in PUBLIC],
)
def test_the_examples_run(name, tmp_path, monkeypatch):
    """With those of a class's methods. Each starts with no names, as it would for a reader."""
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    for docstring in doctest.DocTestFinder().find(PUBLIC[name], globs={}):
        runner.run(docstring, out=report.append)
    assert runner.tries
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_an_example(name):
    # mkdocstrings shows doctests as code only under this heading, and not under "Example:".
    examples = inspect.cleandoc(PUBLIC[name].__doc__).partition("\nExamples:\n")[2]
    assert ">>> " in examples
