"""How a copper edge acts on a coarse grid, and what puts it in its true place.

Copper acts about a third of a cell beyond its last line. The link from that line to the next one
stands for the rest of the cell, so scaling the link moves the edge: its permittivity for the electric
field, and its cell's reluctance for the magnetic. Two strips, on the run's own layers and in finite
elements, give the scale.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..arrays import Real
from ..fields.axis import graded
from ..fields.mesh import place
from ..fields.solver import modal, solve
from ..spec.stack import Stack

ELECTRIC, MAGNETIC = 0, 1
_HALF_GAP, _WIDTH = 2, 6  # cells. A narrow gap is where a misplaced edge does most harm.
_TRIALS = np.array([-0.1, 0.35, 0.8])  # cells of overhang
_PROBE = 3.0
_SCALES = (0.4, 6.0)  # beyond these the time step shrinks faster than the error


@dataclass(frozen=True, eq=False)
class Edge:
    """The last two are (electric and magnetic, cell)."""

    cells: Real
    overhang: Real  # share of a cell, with a plain link
    stiffness: Real  # all that meets at the link's bare end, over the link alone

    def setback(self, cell: Real) -> Real:
        """How far inside an edge a line needs no scaling."""
        return cell * np.interp(cell, self.cells, self.overhang[ELECTRIC])

    def scale(self, field: int, cell: Real, covered: Real) -> Real:
        """Of a link, of which copper covers this share. One changed link acts as it would in a voltage divider."""
        beyond = np.minimum(covered - np.interp(cell, self.cells, self.overhang[field]), 0.99)
        return np.clip(1 + np.interp(cell, self.cells, self.stiffness[field]) * beyond / (1 - beyond), *_SCALES)


def calibrate(stack: Stack, layer: str, span: tuple[float, float], z: Real, cells: Real) -> Edge:
    filled = np.ones((2, len(z) - 1))
    for slab in stack.dielectrics:
        filled[:, within(z, slab.z_bottom, slab.z_top)] = [[slab.material.er], [slab.material.er_through]]
    metal, taller = (z >= span[0]) & (z <= span[1]), thickening(stack, layer, span, z)
    moved = np.zeros((2, 2, len(cells)))
    for i, cell in enumerate(cells):
        true = [
            solve(stack, place([layer] * 2, [(_WIDTH + 2 * trial) * cell], 2 * (_HALF_GAP - trial) * cell))
            for trial in _TRIALS
        ]
        for field, er in enumerate((filled, np.ones_like(filled))):
            odd = [modal((static.capacitance, static.vacuum)[field])[1] for static in true]
            found = [_odd_capacitance(z, er, metal, taller, cell, scale) for scale in (1, _PROBE)]
            moved[:, field, i] = np.polynomial.Polynomial.fit(odd, _TRIALS, 2)(np.array(found))
    beyond = moved[1] - moved[0]
    return Edge(cells, moved[0], (_PROBE - 1) * (1 - beyond) / beyond)


def within(z: Real, bottom: float, top: float) -> np.ndarray:
    """Which cells have their middles between two heights."""
    middles = (z[1:] + z[:-1]) / 2
    return (middles > bottom) & (middles < top)


def thickening(stack: Stack, layer: str, span: tuple[float, float], z: Real) -> Real:
    """(z cell,): a cell's height over what is left of it where a sheet has the real copper's thickness."""
    metal = stack.signal(layer)
    filled = np.diff(np.clip(z, metal.z_bottom, metal.z_top)) * ~within(z, *span)
    return np.diff(z) / (np.diff(z) - filled)


def _odd_capacitance(z: Real, er: Real, metal: np.ndarray, taller: Real, cell: float, scale: float) -> float:
    """By finite differences, as the run will see it. The first line across is the plane between the strips."""
    last = _HALF_GAP + _WIDTH
    outside = graded([0, np.ptp(z) + 4 * last * cell], lambda at: cell + 0.2 * np.maximum(at - cell, 0))
    y = np.concatenate([np.arange(last + 1) * cell, (last + 1) * cell + outside])
    strip = (np.arange(len(y)) >= _HALF_GAP) & (np.arange(len(y)) <= last)

    def shared(steps: Real) -> Real:
        return (np.append(steps, 0) + np.append(0, steps)) / 2

    def difference(count: int) -> sparse.dia_array:
        return sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count))

    across = np.outer(1 / np.diff(y), shared(er[0] * np.diff(z)))
    across[np.ix_([_HALF_GAP - 1, last], metal)] *= scale
    through = np.outer(shared(np.diff(y)), er[1] / np.diff(z))
    through[strip] *= taller
    drops = sparse.vstack(
        [
            sparse.kron(difference(len(y)), sparse.eye_array(len(z))),
            sparse.kron(sparse.eye_array(len(y)), difference(len(z))),
        ]
    )
    matrix = (drops.T @ sparse.diags_array(np.append(across, through)) @ drops).tocsr()
    driven = np.outer(strip, metal)
    potential, free = driven.ravel().astype(float), (~driven & np.outer(y > 0, (z > z[0]) & (z < z[-1]))).ravel()
    potential[free] = spsolve(matrix[free][:, free], -(matrix @ potential)[free])
    return float(potential @ matrix @ potential)
