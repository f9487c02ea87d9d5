"""The pictures inside an FMU."""

import io
from collections.abc import Sequence

from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ...physics.quantity import Quantity
from .sample_run import SampleRun


def _png(figure: Figure) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format="png", metadata={"Software": None})
    return data.getvalue()


@style.context("default")  # the user's own style would change the FMU's bytes
def icon() -> bytes:
    """A section: the outer wall, liquid, solid, the tube and its fluid."""
    figure = Figure(figsize=(2, 2), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1, 1), ylim=(-1, 1))
    axes.set_axis_off()
    rings = {0.97: "#5b6670", 0.87: "#2b7bba", 0.6: "#dff1fb", 0.28: "#b87333", 0.22: "#1b9e77"}
    for radius, colour in rings.items():
        axes.add_patch(Circle((0, 0), radius, color=colour))
    return _png(figure)


@style.context("default")
def run_plot(run: SampleRun, outputs: Sequence[Quantity]) -> bytes:
    figure = Figure(figsize=(8, 4), dpi=100, layout="constrained")
    charge, temperatures = figure.subplots(2, sharex=True)
    hours = run.column("time") / 3600
    charge.plot(hours, run.column("SOC"))
    charge.set_ylabel("SOC (1 is frozen)")
    temperatures.step(hours, run.column("T_in") - 273.15, "--", where="post", label="T_in")
    for name in (row.name for row in outputs if row.is_temperature and row.name != "T_in"):
        temperatures.plot(hours, run.column(name) - 273.15, label=name)
    temperatures.set(xlabel="time, h", ylabel="°C")
    temperatures.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return _png(figure)
