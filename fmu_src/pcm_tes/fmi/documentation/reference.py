"""An FMU's reference experiment, laid out as FMI-LS-REF 1.0.0-alpha.1 has it."""

from xml.etree.ElementTree import Element, SubElement

from ...system.variables import OUTPUTS, Variables
from ..description import xml_bytes
from .sample_run import REFERENCE_FOLDER, SampleRun, csv_bytes

_EXPERIMENT, _INPUTS, _RESULT = "cycle.exp", "cycle_in.csv", "cycle_out.csv"
_CYCLE = "One freeze and one melt, from the start values"
_STANDARD = {  # its schema fixes the name and the description
    "xmlns:fmi-ls": "http://fmi-standard.org/fmi-ls-manifest",
    "fmi-ls:fmi-ls-name": "org.fmi-standard.fmi-ls-ref",
    "fmi-ls:fmi-ls-version": "1.0.0-alpha.1",
    "fmi-ls:fmi-ls-description": (
        "Layered Standard providing information on related files included in an FMU."
    ),
}


def _manifest(run: SampleRun) -> bytes:
    root = Element("fmiReferences", _STANDARD)
    related = [
        (_EXPERIMENT, "application/x-ma-ls-experiments", "experiment", _CYCLE),
        (_INPUTS, "text/csv", "other", "The cycle's inputs"),
        *[(_RESULT, "text/csv", "result", "The cycle's outputs in co-simulation")] * run.is_own,
    ]
    for source, kind, role, text in related:
        SubElement(root, "Related", type=kind, source=source, role=role, description=text)
    return xml_bytes(root)


def _experiment(run: SampleRun) -> bytes:
    root = Element("Experiments", name="Smoke test")
    stop, step = map(repr, run.experiment)
    times = {"startTime": "0", "stopTime": stop, "stepSize": step}
    cycle = SubElement(root, "Experiment", times, name="cycle", description=_CYCLE)
    SubElement(cycle, "Stimuli", source=_INPUTS)
    if run.is_own:
        SubElement(cycle, "References", source=_RESULT)
    return xml_bytes(root)


def reference_files(run: SampleRun, known: Variables) -> dict[str, bytes]:
    inputs = [row.name for row in known.inputs]
    files = {
        "fmi-ls-manifest.xml": _manifest(run),
        _EXPERIMENT: _experiment(run),
        _INPUTS: csv_bytes(["time", *inputs], run.input_steps(inputs), digits=17),
    }
    if run.is_own:  # every store's outputs come first, so that their columns never move
        names = ["time", *dict.fromkeys(row.name for row in (*OUTPUTS, *known.outputs))]
        files[_RESULT] = csv_bytes(names, run.table(names), digits=10)
    return {f"{REFERENCE_FOLDER}/{name}": data for name, data in files.items()}
