"""Strips of resistive film between a pair of traces."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complex, Real
from ..fields.medium import Medium, Sections
from ..layout.pieces import Piece
from .model import Model


@dataclass(frozen=True, eq=False)
class Strips:
    before: np.ndarray  # (strip,): the section of the pair that follows each
    lines: Sections  # one for each strip, as if it were of metal
    resistance: Real

    @classmethod
    def of(cls, piece: Piece, model: Model, split: int) -> "Strips":
        """Measured on the film and the copper: a strip is as long as the gap that it crosses."""
        layer, places, (distance, _, gaps) = piece.layers[:1], piece.film_places(), piece.stations()
        width, gap = np.ptp(piece.film[:, :, 0], axis=1), np.interp(places, distance, gaps)
        ends = np.concatenate([[0], np.cumsum(piece.sizes(split)[0])])
        lines = model.medium.sections(model.table(layer).lookup(width, gap), layer, width[:, None], gap)
        sheet = model.medium.stack.signal(layer[0]).film or np.nan
        return cls(np.abs(ends[:, None] - places).argmin(axis=0), lines, sheet * gap / width)


def bridges(medium: Medium, strips: Strips, frequency: Real) -> Complex:
    """(strip, trace, trace, frequency): the admittance that each strip puts across the pair.

    A strip is a lossy line of its own width, open at its middle for the even mode and shorted there
    for the odd. That the traces shield its ends is left out.
    """
    _, y = (matrix[:, 0, 0] for matrix in medium.immittance(strips.lines, frequency))
    z = strips.resistance[:, None] + 2j * np.pi * frequency * strips.lines.series[0, :, 0]
    half = np.sqrt(z * y) / 2 + 1e-9
    even, odd = y / 2 * np.tanh(half) / half, 2 / z * half / np.tanh(half)
    return np.stack([np.stack([even + odd, even - odd], 1), np.stack([even - odd, even + odd], 1)], 1) / 2
