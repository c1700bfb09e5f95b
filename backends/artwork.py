"""The board as polygons in whole nanometres. Every geometry format writes these same ones."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ..compiler.layout.assembly import PIN_ANTIPAD, PIN_DRILL, PIN_PAD
from ..compiler.layout.board import COPPER_TO_HOLE, MOUNTING_DRILL, Board
from ..compiler.spec.stack import Dielectric, Metal

Points = NDArray[np.int64]  # (vertex, xy); the last joins the first

# GDSII layers. Signals count from 1, and a film is its signal's number after _FILMS.
_FILMS, _FIRST_GROUND, _OUTLINE, _VIAS, _HOLES, _COVER, _PINS, _WINDOWS = 50, 101, 200, 201, 202, 203, 204, 205
_THICKEST_MASK = 60e-6


@dataclass(frozen=True, eq=False)
class Drawing:
    name: str
    gds_layer: int
    polygons: list[Points]  # none has a hole


def nanometres(metres: ArrayLike) -> Points:
    return np.rint(np.asarray(metres) * 1e9).astype(np.int64)


def millimetres(metres: float) -> float:
    return round(float(metres) * 1e3, 6) + 0.0


def gds_layer(board: Board, metal: Metal) -> int:
    stack = board.stack
    return _FIRST_GROUND + stack.grounds.index(metal) if metal.is_ground else 1 + stack.signals.index(metal)


def copper(board: Board, metal: Metal) -> Drawing:
    shapes = [_plane(board, metal)] if metal.is_ground else board.layer(metal.name)
    return Drawing(metal.name, gds_layer(board, metal), [part for shape in shapes for part in polygons(shape)])


def sides(board: Board) -> dict[str, str]:
    """Of a board with parts: the signal layer whose windows open to each side."""
    return (
        dict(zip(("top", "bottom"), (signal.name for signal in board.stack.signals), strict=True))
        if board.assembly
        else {}
    )


def windows(board: Board) -> list[Drawing]:
    found = board.assembly.windows if board.assembly else {}
    return [
        Drawing(f"window-{side}", _WINDOWS + i, list(map(_points, found[layer])))
        for i, (side, layer) in enumerate(sides(board).items())
    ]


def polygons(shape: shapely.Geometry) -> list[Points]:
    """Cut through any holes into abutting parts, for readers disagree about holes."""
    found = []
    for part in (part for part in shapely.get_parts(shape) if isinstance(part, shapely.Polygon) and part.area > 1e-16):
        left, bottom, right, top = part.bounds
        cuts = [left, *np.unique([round(hole.centroid.x, 8) for hole in part.interiors]), right]
        slices = (part & shapely.box(a, bottom, b, top) for a, b in pairwise(cuts))
        found += [points for piece in slices for points in polygons(piece)] if part.interiors else [_points(part)]
    return found


def outline(board: Board) -> Points:
    return _points(shapely.box(0, 0, *board.layout.size))


def film(board: Board, metal: Metal) -> Drawing:
    return Drawing(f"film-{metal.name}", _FILMS + gds_layer(board, metal), list(map(_points, board.film[metal.name])))


def overlay(board: Board) -> tuple[Dielectric, ...]:
    """What lies on a microstrip."""
    return board.cavity.cover(board.layout.ports[0].terminal.layer)


def cover(board: Board) -> tuple[Dielectric, ...]:
    """The overlay, unless it is so thin that it stands for solder mask."""
    return tuple(layer for layer in overlay(board) if layer.thickness > _THICKEST_MASK)


def drawings(board: Board) -> list[Drawing]:
    """Everything, for formats that have no drill file."""
    return [
        *(copper(board, metal) for metal in board.stack.metals),
        *(film(board, metal) for metal in board.stack.signals if metal.film),
        *([Drawing("cover", _COVER, [outline(board)])] if cover(board) else []),
        Drawing("outline", _OUTLINE, [outline(board)]),
        Drawing("vias", _VIAS, [_points(_disc(via, board.rules.via_drill, 4)) for via in board.vias]),
        Drawing("holes", _HOLES, [_points(_disc(hole, MOUNTING_DRILL, 8)) for hole in board.holes]),
        *windows(board),
        *(
            [Drawing("pins", _PINS, [_points(_disc(pin.centre, PIN_DRILL, 8)) for pin in board.assembly.pins])]
            if board.assembly
            else []
        ),
    ]


def _disc(centre: ArrayLike, diameter: float, quarter_steps: int) -> shapely.Polygon:
    return shapely.Point(centre).buffer(diameter / 2, quad_segs=quarter_steps)


def _plane(board: Board, ground: Metal) -> shapely.Geometry:
    cleared = [_disc(hole, MOUNTING_DRILL + 2 * COPPER_TO_HOLE, 8) for hole in board.holes]
    if assembly := board.assembly:
        cleared += assembly.windows[board.stack.signals[board.stack.grounds.index(ground)].name]
        cleared += [
            _disc(pin.centre, PIN_ANTIPAD, 8) - _disc(pin.centre, PIN_PAD, 8) for pin in assembly.pins if pin.choke
        ]
    return shapely.box(0, 0, *board.layout.size) - shapely.union_all(cleared)


def _points(shape: shapely.Polygon) -> Points:
    points = nanometres(shapely.orient_polygons(shape).exterior.coords)
    return points[:-1][np.diff(points, axis=0).any(axis=1)]
