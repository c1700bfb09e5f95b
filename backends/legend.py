"""Lettering, as polygons: the silkscreen and the assembly drawings."""

from collections.abc import Iterator
from functools import reduce
from itertools import groupby

import numpy as np
import shapely
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath
from shapely.affinity import translate

from ..compiler.arrays import Real
from ..compiler.design import Design
from ..compiler.layout.assembly import PIN_ANTIPAD, Assembly, Placed

_HEIGHT = 1.1e-3  # of the font; its capitals are 0.8 mm
_GAP = 0.5e-3
_PEN = 0.04e-3
_PORT_LABEL = 3.6e-3  # beside a port, clear of its connector


def text(words: str, at: Real, side: float = 0.0, height: float = _HEIGHT, mirror: bool = False) -> shapely.Geometry:
    """Centred on `at`, or beginning there and running to one `side` in x."""
    path = TextPath((0, 0), words, size=100, prop=FontProperties(family="DejaVu Sans", weight="bold"))
    rings = (shapely.make_valid(shapely.Polygon(ring)) for ring in path.to_polygons())
    shape = shapely.transform(
        reduce(shapely.symmetric_difference, rings).simplify(1), lambda p: p * [1 - 2 * mirror, 1] * height / 100
    )
    left, bottom, right, top = shape.bounds
    return translate(shape, at[0] - (left + right) / 2 + side * (right - left) / 2, at[1] - (bottom + top) / 2)


def silkscreen(design: Design, assembly: Assembly, layer: str) -> shapely.Geometry:
    """On the side that this layer's windows open to. The bottom's reads from below."""
    board, shapes = design.board, []
    mirror, middle = layer != board.stack.signals[0].name, board.layout.size[0] / 2
    for window in assembly.windows[layer]:
        side = np.sign(middle - window.centroid.x)  # away from the header
        here = sorted(
            (p for p in assembly.parts if p.layer == layer and window.contains(p.body)), key=lambda p: -p.centre[1]
        )
        level = np.inf
        for y, row in groupby(here, lambda part: part.centre[1]):
            names = [part.designator for part in sorted(row, key=lambda part: part.centre[0] * (1 - 2 * mirror))]
            level = min(y, level - _HEIGHT)
            shapes.append(
                text(
                    " ".join(names), np.array([window.bounds[2 * (side > 0)] + side * _GAP, level]), side, mirror=mirror
                )
            )
    for number, port in enumerate(board.layout.ports, 1):
        end = port.terminal
        if end.heading[1]:
            shapes.append(
                text(
                    f"J{number} {port.role}",
                    end.centre + np.array([_PORT_LABEL, -2e-3 * end.heading[1]]),
                    1,
                    mirror=mirror,
                )
            )
        else:
            shapes.append(
                text(f"J{number} {port.role}", end.centre + np.array([-_GAP, _PORT_LABEL + _GAP]), -1, mirror=mirror)
            )
    for pin in (pin for pin in assembly.pins if pin.number == 1):
        shapes.append(text(f"{pin.header}.1", pin.centre + np.array([0, PIN_ANTIPAD / 2 + 1.5 * _GAP]), mirror=mirror))
    return shapely.union_all(shapes).difference(shapely.union_all(assembly.windows[layer]).buffer(_GAP / 2))


def assembly_drawing(assembly: Assembly, layer: str) -> shapely.Geometry:
    """Seen from the top, as every layer is."""
    outlines = [window.boundary.buffer(_PEN / 2) for window in assembly.windows[layer]]
    return shapely.union_all(
        outlines + [mark for part in assembly.parts if part.layer == layer for mark in _marks(part)]
    )


def _marks(part: Placed) -> Iterator[shapely.Geometry]:
    length, width = part.part.size
    yield part.body.boundary.buffer(_PEN / 2, join_style="mitre")
    size = min(width, 1.1 * (width if part.heading[1] else 0.7 * length) / len(part.designator))
    yield text(part.designator, part.centre, height=size)
    if part.role == "diode":
        yield part.lands[1].difference(part.lands[0].buffer(0.6 * length))  # the cathode's band
