"""The page inside an FMU."""

from collections.abc import Iterable
from html import escape

from ...physics.shapes import SHAPES
from ...version import __version__
from ...wording import printable
from ..blueprint import Blueprint
from ..description import title
from ..variables import Variable, variables
from . import pictures
from .reference import reference_files
from .sample_run import REFERENCE_FOLDER, SampleRun

_MODELS = {
    "moving-boundary": (
        "Six states: the fluid, two walls, one solid region, one liquid region and the solid's"
        " share. Four modes switch the power flows among them. It is good on complete cycles, and"
        " can be off by 0.2 in SOC when a cycle turns part way, or when the air melts the store."
    ),
    "fixed-grid": (
        "The PCM is a row of cells, each with its own enthalpy and a fixed mass. The error falls in"
        " proportion to the cells' width. Only this model has melting curves and supercooling."
    ),
    "multi-front": (
        "The PCM is a stack of solid and liquid layers, with a sharp front between each two. Layers"
        " are born at both walls and merge when one is used up, so partial cycles come out right."
    ),
}
# By an input of the component: what the component is, and what it does in the cycle.
_COMPONENTS = {
    "Q_heater": (
        "A heater puts Q_heater into one wall. It has no thermostat, so watch T_heater.",
        "The heater is off.",
    ),
    "Q_load": (
        "The store lies in a loop, so T_in is an output. The fluid leaves it, takes up Q_load, and"
        " returns through a source, which brings it toward T_source with at most Q_capacity. Both"
        " are heat added to the fluid: a cooling load is positive, a chiller's capacity negative.",
        "The source has ample capacity, and there is no load.",
    ),
    "m_flow_2": (
        "A second circuit passes through the store. Its variables end in _2.",
        "Both circuits have the same inlet temperature.",
    ),
}
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<title>{title}</title>
<style>
body {{ font-family: sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }}
td, th {{ padding: 0.2em 0.6em; text-align: left; border-bottom: 1px solid #ddd }}
table {{ border-collapse: collapse }}
</style>
</head>
<body>
<h1>{title}</h1>
<p style="white-space: pre-wrap">{description}</p>
<p>A store of phase-change material (PCM). {shape}
Heat flows on a graph, C dx/dt = &minus;M P, after Sakakini and Koeln,
&ldquo;Switched Moving Boundary Modeling of Phase Change Thermal Energy Storage Systems&rdquo;.</p>
<p>{model}</p>
<p>SOC is always the solid fraction: a charged heat store has SOC 0. {kind}</p>
{components}<h2>One cycle of this store</h2>
<img src="cycle.png" alt="SOC and temperatures over one freeze and one melt">
<p>{driven}{cycle} in <code>{reference}</code>.</p>
{tables}
<p>Built by pcm-tes {version}, under the <a href="licenses/license.txt">MIT licence</a>.</p>
</body>
</html>
"""
_KINDS = {
    False: "This co-simulation FMU needs Python in its host; see externalDependencies.txt.",
    True: "This FMU offers co-simulation and Model Exchange, as C source and binaries.",
}


def _table(heading: str, rows: Iterable[Variable]) -> str:
    def line(tag: str, *cells: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    body = "".join(
        line("td", q.name, q.unit, "" if start is None else f"{start:.10g}", q.description)
        for q, _, start, _ in rows
    )
    head = line("th", "name", "unit", "start", "meaning")
    return f"<h2>{heading}</h2>\n<table>\n{head}{body}</table>\n"


def _page(blueprint: Blueprint, native: bool, run: SampleRun) -> bytes:
    rows = variables(blueprint, native=False)
    own = [_COMPONENTS[q.name] for q in blueprint.variables.inputs if q.name in _COMPONENTS]
    return _PAGE.format(
        components="".join(f"<p>{what}</p>\n" for what, _ in own),
        driven="".join(f"{in_the_cycle} " for _, in_the_cycle in own),
        title=escape(title(blueprint)),
        description=escape(printable(blueprint.description)),
        model=escape(_MODELS[blueprint.structure.model]),
        shape=escape(SHAPES[blueprint.store.shape].summary),
        kind=_KINDS[native],
        cycle="The cycle's inputs and results are"
        if run.is_own
        else "The cycle is from a coarser model. Its inputs are",
        reference=REFERENCE_FOLDER,
        tables="".join(
            _table(f"{causality.title()}s", (row for row in rows if row.causality == causality))
            for causality in ("input", "output", "parameter")
        ),
        version=__version__,
    ).encode()


def documentation_files(blueprint: Blueprint, native: bool, run: SampleRun) -> dict[str, bytes]:
    return {
        "model.png": pictures.icon(),
        "documentation/index.html": _page(blueprint, native, run),
        "documentation/cycle.png": pictures.run_plot(run, blueprint.variables.outputs),
        **reference_files(run, blueprint.variables),
    }
