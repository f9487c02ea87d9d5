"""Draw docs/images/shapes.png, which labels each shape's parameters."""

from matplotlib.patches import Circle, Rectangle
from timing import ROOT

from pcm_tes.files.plots import new_figure, save_figure

FLUID, PCM, WALL, FIN = "#bfe0f5", "#f7d9a0", "#555555", "#9a9a9a"
NAME = {"family": "monospace", "size": 9}


def box(axes, x, y, width, height, colour):
    axes.add_patch(Rectangle((x, y), width, height, facecolor=colour))


def disc(axes, x, y, radius, wall):
    axes.add_patch(Circle((x, y), radius, facecolor=WALL))
    axes.add_patch(Circle((x, y), radius - wall, facecolor=PCM))


def line(axes, start, end, style):
    arrow = {"arrowstyle": style, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.9}
    axes.annotate("", end, start, arrowprops=arrow)


def write(axes, x, y, text, align="center"):
    axes.text(x, y, text, ha=align, va="center", **NAME)


def height(axes, x, low, high, name):
    line(axes, (x, low), (x, high), "|-|,widthA=0.25,widthB=0.25")
    write(axes, x + 0.2, (low + high) / 2, name, "left")


def across(axes, left, right, y, name, offset=-0.35):
    line(axes, (left, y), (right, y), "|-|,widthA=0.25,widthB=0.25")
    write(axes, (left + right) / 2, y + offset, name)


def centre(axes, y, left=0.2, right=7.3):
    axes.plot([left, right], [y, y], "-.", color="black", linewidth=0.6)


def tubes(axes):
    for low, high, colour in ((1, 2, FLUID), (2, 2.3, WALL), (2.3, 4.6, PCM), (4.6, 5, WALL)):
        box(axes, 0.5, low, 6.5, high - low, colour)
    centre(axes, 1)
    line(axes, (1, 1.5), (2.5, 1.5), "->")


def bare_tubes(axes):
    tubes(axes)
    for span in (
        (1, 2, "r_bore"),
        (2, 2.3, "dr_inner"),
        (2.3, 4.6, "dr_pcm"),
        (4.6, 5, "dr_outer"),
    ):
        height(axes, 7.5, *span)
    write(axes, 3.75, 5.35, "R_insulation, htc_air")
    across(axes, 0.5, 7, 0.55, "length, × n_tubes")


def finned_tubes(axes):
    tubes(axes)
    for k in range(5):
        box(axes, 1 + 1.3 * k, 2.3, 0.25, 2.3, FIN)
    for y in (3.07, 3.83):
        axes.plot([0.5, 7], [y, y], ":", color="black", linewidth=0.7)
    height(axes, 7.5, 2.3, 4.6, "dr_pcm, in\n3 rings")
    across(axes, 1.125, 2.425, 5.2, "fin_pitch", 0.35)
    across(axes, 4.9, 5.15, 5.2, "fin_thickness", 0.35)
    write(axes, 3.75, 0.4, "and those of tubes")


def plates(axes):
    box(axes, 0.5, 1, 6.5, 4.4, PCM)
    for y in (1.8, 4):
        box(axes, 0.5, y - 0.15, 6.5, 0.9, WALL)
        box(axes, 0.5, y, 6.5, 0.6, FLUID)
        line(axes, (1, y + 0.3), (2.5, y + 0.3), "->")
    for y in (1, 3.2, 5.4):
        centre(axes, y)
    for span in ((1.8, 2.4, "channel_gap"), (3.2, 3.85, "dr_pcm"), (4.6, 4.75, "dr_inner")):
        height(axes, 7.5, *span)
    across(axes, 0.5, 7, 0.55, "length, × n_channels; width into the page")


def bed(axes):
    box(axes, 0.5, 1.2, 4.2, 3.6, FLUID)
    for column in range(4):
        for row in range(3):
            disc(axes, 1.1 + column, 1.8 + 1.05 * row + 0.3 * (column % 2), 0.43, 0.06)
    across(axes, 0.5, 4.7, 0.75, "n_capsules, void_fraction")
    line(axes, (0.25, 1.2), (0.25, 4.8), "|-|,widthA=0.25,widthB=0.25")
    axes.text(0, 3, "bed_area", rotation=90, ha="center", va="center", **NAME)
    line(axes, (1.8, 5.1), (3.3, 5.1), "->")


def spheres(axes):
    bed(axes)
    disc(axes, 6.4, 3, 1.3, 0.2)
    height(axes, 8, 3, 4.3, "r_capsule")
    height(axes, 8, 1.7, 1.9, "dr_inner")
    centre(axes, 3, 5, 7.8)


def cylinders(axes):
    bed(axes)
    box(axes, 5.2, 2.1, 2.5, 1.8, WALL)
    box(axes, 5.2, 2.3, 2.5, 1.4, PCM)
    height(axes, 8, 3, 3.9, "r_capsule")
    height(axes, 8, 2.1, 2.3, "dr_inner")
    centre(axes, 3, 5, 7.8)
    across(axes, 5.2, 7.7, 4.2, "capsule_length", 0.35)


def whole_store(axes):
    box(axes, 0.8, 2, 8.4, 2.4, FLUID)
    for k in range(6):
        for y in (2, 3.6):
            box(axes, 2.63 + 0.8 * k, y, 0.74, 0.8, PCM)
    write(axes, 1.7, 3.2, "V_inlet")
    write(axes, 8.35, 3.2, "V_outlet")
    line(axes, (4, 3), (6, 3), "<->")
    write(axes, 5, 3.3, "dispersion")
    across(axes, 2.6, 7.4, 1.6, "segments")
    line(axes, (0, 3.2), (0.8, 3.2), "->")
    line(axes, (9.2, 3.2), (10, 3.2), "->")
    line(axes, (5, 4.4), (5, 5), "<->")
    write(axes, 5, 5.3, "UA_air (plates and capsules)")


PANELS = {
    "tubes": bare_tubes,
    "finned-tubes": finned_tubes,
    "plates": plates,
    "any shape, along the flow": whole_store,
    "spheres": spheres,
    "cylinders": cylinders,
}

if __name__ == "__main__":
    figure = new_figure(10, 9.6)
    for axes, (title, draw) in zip(figure.subplots(3, 2).flat, PANELS.items(), strict=True):
        draw(axes)
        axes.set(xlim=(-0.3, 10.2), ylim=(0, 5.9), aspect="equal")
        axes.set_title(title, loc="left", weight="bold")
        axes.axis("off")
    colours = {"fluid": FLUID, "PCM": PCM, "wall": WALL, "fin": FIN}
    patches = [Rectangle((0, 0), 1, 1, facecolor=colour) for colour in colours.values()]
    figure.legend(patches, colours, loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, ROOT / "docs/images/shapes.png")
