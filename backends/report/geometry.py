"""Pictures of the board, its profile and its field."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...compiler.design import Design
from ..artwork import drawings
from .figures import COLOURS, figure


def draw_layout(axes: Axes, design: Design) -> None:
    board = design.board
    looks = {"outline": ("#f4efe2", 0), "vias": ("#444444", 3), "holes": ("white", 1)}
    looks |= {signal.name: (COLOURS[(1 - i) % len(COLOURS)], 2) for i, signal in enumerate(board.stack.signals)}
    looks |= {f"film-{name}": (COLOURS[2], 2) for name in board.film}
    looks |= {"pins": ("#444444", 3), "window-top": ("#fbd9bd", 1), "window-bottom": ("#c5dcf0", 1)}
    for drawing in drawings(board):
        if drawing.name in looks and drawing.polygons:
            colour, level = looks[drawing.name]
            shapes = PolyCollection([points / 1e6 for points in drawing.polygons], facecolor=colour, zorder=level)
            shapes.set(edgecolor="#666666", linewidth=0.6 * (drawing.name in ("outline", "holes")))
            if level == 2:
                shapes.set(
                    alpha=0.75, edgecolor=colour, linewidth=0.4 * drawing.name.startswith("film-"), label=drawing.name
                )
            axes.add_collection(shapes)
    for number, port in enumerate(board.layout.ports, 1):
        x, y = np.rint(port.terminal.heading).astype(int)
        axes.annotate(
            f"{number} {port.role}",
            tuple(port.terminal.centre * 1e3),
            xytext=(4 * x, 4 * y),
            textcoords="offset points",
            ha=("right", "center", "left")[x + 1],
            va=("top", "center", "bottom")[y + 1],
        )
    width, height = (side * 1e3 for side in board.layout.size)
    margin = 0.04 * max(width, height)
    across = margin * (5 if any(abs(port.terminal.heading[0]) > 0.5 for port in board.layout.ports) else 1)
    axes.set(
        aspect="equal",
        xlim=(-across, width + across),
        ylim=(-margin, height + margin),
        xlabel="mm",
        ylabel="mm",
    )
    axes.grid(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def layout(design: Design) -> Figure:
    width, height = design.board.layout.size
    picture = figure(10, min(8.3 * height / width + 1.2, 9 if design.board.assembly else 6))
    draw_layout(picture.subplots(), design)
    return picture


def profile(design: Design) -> Figure | None:
    if not (found := design.profile):
        return None
    picture = figure(10, 2.9)
    sizes, impedances = picture.subplots(1, 2)
    position = found.position * 1e3
    sizes.plot(position, found.spacing * 1e3, color=COLOURS[0], label=found.spacing_name)
    sizes.plot(position, found.width * 1e3, color=COLOURS[1], label="width")
    impedances.plot(position, found.z_even, color=COLOURS[0], label="even")
    impedances.plot(position, found.z_odd, color=COLOURS[1], label="odd")
    for axes, unit in ((sizes, "mm"), (impedances, "ohm")):
        axes.set(xlabel="mm from the centre", ylabel=unit, ylim=(0, None))
        axes.legend()
    return picture


def field(design: Design) -> Figure | None:
    if not (sample := design.field):
        return None
    picture = figure(10, 2.4)
    for axes, potential, mode in zip(picture.subplots(1, 2), sample.potential, ("even", "odd"), strict=True):
        levels = np.linspace(-1.05, 1.05, 22)
        axes.contourf(sample.x * 1e3, sample.z * 1e3, potential.T, levels, cmap="RdBu_r")
        for left, right, bottom, top in np.array(sample.strips) * 1e3:
            axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, color="black", linewidth=0.6))
        for wall in sample.z[[0, -1]] * 1e3:
            axes.axhline(wall, color="black", linewidth=3)
        axes.set(aspect="equal", title=f"{mode} mode", xlabel="mm", ylabel="mm")
        axes.grid(False)
    return picture
