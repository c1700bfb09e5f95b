"""The full-wave field of a small cell of perfect conductors, by finite integration on a tensor grid.

Lines run along x, and y = 0 is a plane of symmetry. The floor, the lid and the far side are metal.
One factorisation gives a reduced model of a few dozen poles, which serves every frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.constants import c, mu_0
from scipy.linalg import cho_solve_banded, cholesky_banded, eigh
from scipy.sparse.linalg import spsolve

from ..arrays import Complex, Mask, Real

_MOMENTS = 7
_TOUCH = 1e-9

Span = tuple[float, float]
Box = tuple[Span, Span, Span]


@dataclass(frozen=True)
class Cell:
    traces: tuple[Box, ...]
    grounds: tuple[Box, ...]
    fills: tuple[tuple[Box, float, float], ...]  # with their permittivities in the plane and through it
    ends: int  # line ports: one at the least x, and a second at the greatest
    gaps: tuple[tuple[int, Box], ...] = ()  # lumped ports: the axis of each one's current, and the sheet that it fills


@dataclass(frozen=True, eq=False)
class Poles:
    """Impedances are those of the whole cell, with both its halves."""

    squares: Real  # (pole,): of their free-space wavenumbers
    weights: Real  # (pole, port)
    impedance: Real  # (end,): of its line, as the grid has it
    index: Real

    def z(self, frequency: Real) -> Complex:
        """(frequency, port, port)"""
        k = 2 * np.pi * frequency[:, None] / c
        return np.einsum("fn,np,nq->fpq", 0.5j * mu_0 * c * k / (self.squares - k**2), self.weights, self.weights)


def solve_cell(cell: Cell, lines: Sequence[Real], top: float) -> Poles:
    """`lines` hold every face of the cell's boxes, and `top` is the highest frequency wanted."""
    grid = _Grid(lines)
    trace, ground = (np.any([grid.inside(box) for box in boxes], axis=0) for boxes in (cell.traces, cell.grounds))
    ground |= (grid.middles[1] == lines[1][-1]) | np.isin(grid.middles[2], lines[2][[0, -1]])
    filled, vacuum = grid.mass(cell.fills), grid.mass(())
    ends = [_line_port(grid, cell, x, filled, vacuum) for x in lines[0][[0, -1]][: cell.ends]]
    sources = [source for source, *_ in ends] + [_lumped_port(grid, axis, box) for axis, box in cell.gaps]
    free = np.flatnonzero(~(trace | ground))
    free = free[np.argsort(grid.middles[0][free], kind="stable")]  # slice by slice, which makes the matrix banded
    scale = sparse.diags_array(filled[free] ** -0.5)
    stiffness = (scale @ grid.stiffness()[free][:, free] @ scale).tocoo()
    band, lower = np.zeros((np.max(stiffness.row - stiffness.col) + 1, len(free)), order="F"), sparse.tril(stiffness)
    band[lower.row - lower.col, lower.col] = lower.data
    band[0] += max(np.pi * top / c, 0.1 / np.ptp(lines[0])) ** 2
    factor = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)
    block = drive = scale @ np.transpose(sources)[free]
    basis = np.zeros((len(free), 0))
    for _ in range(_MOMENTS):
        block = cho_solve_banded((factor, True), block, check_finite=False)
        for _ in range(2):
            block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
        basis = np.hstack([basis, block])
    squares, shapes = eigh(basis.T @ (stiffness @ basis))
    impedance, index = np.transpose([line for _, *line in ends])
    return Poles(squares.clip(0), shapes.T @ (basis.T @ drive), impedance, index)


class _Grid:
    """The unknowns are the voltages along the edges: all those along x, then along y, then along z."""

    def __init__(self, lines: Sequence[Real]) -> None:
        self.lines, self.steps = lines, [np.diff(at) for at in lines]
        self.centres = [(at[1:] + at[:-1]) / 2 for at in lines]
        self.duals = [np.convolve(step, [0.5, 0.5]) for step in self.steps]
        places = [np.meshgrid(*self._pick([axis], self.centres, lines), indexing="ij") for axis in range(3)]
        self.middles = [np.concatenate([place[i].ravel() for place in places]) for i in range(3)]
        self.axes = np.repeat(range(3), [place[0].size for place in places])

    @staticmethod
    def _pick(axes: Sequence[int], chosen: Sequence[Real], others: Sequence[Real]) -> list[Real]:
        return [(chosen if axis in axes else others)[axis] for axis in range(3)]

    def inside(self, box: Box) -> Mask:
        return _inside(self.middles, box)

    def difference(self, axis: int, staggered: Sequence[int]) -> sparse.csr_array:
        """Along `axis`, of values that lie between the lines of the `staggered` axes."""
        count = [len(at) - (i in staggered) for i, at in enumerate(self.lines)]
        parts = [sparse.eye_array(n) for n in count]
        parts[axis] = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count[axis] - 1, count[axis]))
        return sparse.kron(sparse.kron(parts[0], parts[1]), parts[2], format="csr")

    def stiffness(self) -> sparse.csr_array:
        rows, weights = [], []
        for a, b in ((0, 1), (1, 2), (0, 2)):
            row = {a: -self.difference(b, [a]), b: self.difference(a, [b])}
            rows.append([row.get(axis) for axis in range(3)])
            weights.append(np.einsum("i,j,k", *self._pick([a, b], [1 / s for s in self.steps], self.duals)).ravel())
        curl = sparse.block_array(rows, format="csr")
        return (curl.T @ sparse.diags_array(np.concatenate(weights)) @ curl).tocsr()

    def mass(self, fills: Sequence[tuple[Box, float, float]]) -> Real:
        """Each edge's capacitance over the vacuum permittivity: a quarter of each cell that it borders."""
        centres, parts = np.meshgrid(*self.centres, indexing="ij"), []
        for axis in range(3):
            share = np.einsum("i,j,k", *self._pick([axis], [1 / s for s in self.steps], self.steps)) / 4
            for box, across, through in fills:
                share[_inside(centres, box)] *= through if axis == 2 else across
            for other in {0, 1, 2} - {axis}:
                share = sum(
                    np.pad(share, [side if i == other else (0, 0) for i in range(3)]) for side in ((1, 0), (0, 1))
                )
            parts.append(share.ravel())
        return np.concatenate(parts)


def _inside(points: Sequence[Real], box: Box) -> Mask:
    return np.asarray(
        np.all([(at > a - _TOUCH) & (at < b + _TOUCH) for at, (a, b) in zip(points, box, strict=True)], axis=0)
    )


def _line_port(grid: _Grid, cell: Cell, x: float, filled: Real, vacuum: Real) -> tuple[Real, float, float]:
    """A sheet of the line's own currents on an end of the cell, and that line's impedance and index."""
    nodes = [at.ravel() for at in np.meshgrid(*grid.lines, indexing="ij")]
    on_end = (grid.middles[0] == x) & (grid.axes > 0)
    gradient = sparse.vstack([grid.difference(axis, []) for axis in range(3)], format="csr")
    driven, grounded = (np.any([_inside(nodes, box) for box in boxes], axis=0) for boxes in (cell.traces, cell.grounds))
    grounded |= (nodes[1] == grid.lines[1][-1]) | np.isin(nodes[2], grid.lines[2][[0, -1]])
    free, charges = (nodes[0] == x) & ~driven & ~grounded, []
    for mass in (filled, vacuum):
        laplace = (gradient.T @ sparse.diags_array(mass * on_end) @ gradient).tocsr()
        potential = driven.astype(float)
        potential[free] = spsolve(laplace[free][:, free], -(laplace @ potential)[free])
        charges.append(potential @ laplace @ potential)
    depth = grid.duals[0][0 if x == grid.lines[0][0] else -1]
    source = -vacuum * on_end * (gradient @ potential) / charges[1]
    return source, float(mu_0 * c * depth / (2 * np.sqrt(np.prod(charges)))), float(np.sqrt(charges[0] / charges[1]))


def _lumped_port(grid: _Grid, axis: int, box: Box) -> Real:
    """An even sheet of current."""
    across = 1 - axis
    borders = np.concatenate([grid.lines[across][:1], grid.centres[across], grid.lines[across][-1:]])
    shares = np.diff(np.clip(borders, *box[across])) / np.ptp(box[across])
    return (grid.inside(box) & (grid.axes == axis)) * np.interp(grid.middles[across], grid.lines[across], shares)
