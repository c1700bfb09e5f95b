"""One layer's copper on a grid: the nodes inside it, and the scaled links that put its edges between them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ..arrays import Mask, Real
from ..errors import ConvergenceError
from ..layout.board import Board
from .edge import ELECTRIC, MAGNETIC
from .grid import Grid


@dataclass(frozen=True, eq=False)
class Copper:
    nodes: Mask  # (x line, y line)
    links: tuple[Real, Real]  # along x and along y: the factor on the permittivity
    cells: Real  # the factor on the reluctance through the layer


def on_grid(board: Board, grid: Grid, layer: str) -> Copper:
    run_outs = [
        shapely.Polygon([end.left, end.right, end.right + end.heading, end.left + end.heading])
        for end in (port.terminal for port in board.layout.ports)
        if end.layer == layer
    ]
    shape, edge = shapely.union_all([*board.copper[layer], *run_outs], grid_size=1e-10), grid.edges[layer]
    shapely.prepare(shape)
    points = np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1)
    nodes = shapely.intersects_xy(shape, points[..., 0], points[..., 1])
    if ndimage.label(nodes)[1] > len(board.copper[layer]):
        nodes |= _spines(board, grid, layer)
    if ndimage.label(nodes)[1] != len(board.copper[layer]):
        raise ConvergenceError(f"cells of {grid.finest * 1e6:.0f} um break or short the copper: try finer meshes")
    cuts, links = (nodes[:-1] != nodes[1:], nodes[:, :-1] != nodes[:, 1:]), []
    for cut, (start, end) in zip(cuts, ((points[:-1], points[1:]), (points[:, :-1], points[:, 1:])), strict=True):
        lines = shapely.linestrings(np.stack([start[cut], end[cut]], axis=1))
        length = shapely.length(lines)
        links.append(np.ones(cut.shape))
        links[-1][cut] = edge.scale(ELECTRIC, length, shapely.length(shapely.intersection(lines, shape)) / length)

    # A cell with one corner in the copper stays plain. Then a slanting edge comes out right, as an aligned one does.
    corners = nodes[:-1, :-1].astype(int) + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[1:, 1:]
    rim, cells = (corners == 2) | (corners == 3), np.ones(corners.shape)
    low, high = points[:-1, :-1][rim].T, points[1:, 1:][rim].T
    boxes = shapely.box(*low, *high)
    covered = shapely.area(shapely.intersection(boxes, shape)) / shapely.area(boxes)
    along_x, along_y = (edge.scale(MAGNETIC, side, covered) for side in high - low)
    share = (cuts[0][:, :-1][rim].astype(int) + cuts[0][:, 1:][rim]) / 2
    cells[rim] = along_x**share * along_y ** (1 - share)
    return Copper(nodes, (links[0], links[1]), cells)


def _spines(board: Board, grid: Grid, layer: str) -> Mask:
    """The nodes nearest each trace's middle. They join a slanting neck that is hardly wider than a cell."""
    nodes = np.zeros((len(grid.x), len(grid.y)), bool)
    for trace in (trace for piece in board.layout.pieces for trace in piece.traces if trace.layer == layer):
        path = shapely.get_coordinates(shapely.segmentize(shapely.LineString(trace.centres), grid.finest / 20))
        i, j = (
            np.searchsorted((at[1:] + at[:-1]) / 2, along) for at, along in zip((grid.x, grid.y), path.T, strict=True)
        )
        nodes[i, j] = nodes[i[1:], j[:-1]] = True
    return nodes


def runs(nodes: Mask) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """First and last lines, in x and in y, of rectangles over every link that joins two of these nodes."""
    for rows, height in ((nodes[:, :-1] & nodes[:, 1:], 1), (nodes, 0)):
        for j, row in enumerate(rows.T):
            for first, after in np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2):
                yield (first, after - 1), (j, j + height)
