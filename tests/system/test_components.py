"""What must hold among the components' declarations, whichever there are."""

import re

from cases import ROOT
from pcm_tes.solver.kernels import KERNELS
from pcm_tes.system.catalogue import COMPONENTS
from pcm_tes.system.variables import ALL_OUTPUTS, SETTINGS

PACKAGE = ROOT / "fmu_src/pcm_tes"


def test_no_two_variables_share_a_name_or_a_value_reference():
    rows = (*SETTINGS, *ALL_OUTPUTS)
    replaced = {row for each in COMPONENTS for row in each.replaces}  # each is an output instead
    assert len({row.reference for row in rows}) == len(rows)
    assert len({row.name for row in rows}) == len(rows) - len(replaced)


def test_no_kernel_knows_which_components_a_store_has():
    optional = [each.__name__ for each in COMPONENTS[3:]]
    words = re.compile("|".join([*optional, r"layout\.components", "has_feedback", "T_SET"]))
    for name in ("store_kernels", "segment_kernels", "events", "monitor", "step_control"):
        assert not words.findall((PACKAGE / f"solver/{name}.py").read_text(encoding="utf-8")), name


def test_only_the_sequences_call_the_kernels_around_a_sweep():
    around = ["begin_step", "begin_corrector", "accept_or_reject", "store_rates", "report"]
    assert set(around) <= KERNELS.keys()
    call = re.compile(rf"(?:run|kernels)\.(?:{'|'.join(around)})\(|e, (?:{'|'.join(around)}),")
    sources = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".h", ".c")]
    callers = [path.name for path in sources if call.search(path.read_text(encoding="utf-8"))]
    assert callers == ["sequences.py"]
