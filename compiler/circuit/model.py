"""From a piece's copper to its row of cross-sections."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from ..arrays import Real
from ..fields.medium import Medium, Sections
from ..fields.modes import Waves, waves
from ..fields.table import Table
from ..layout.pieces import Piece
from ..spec.stack import Stack
from .correction import Correction, correction


class Model:
    """The electrical model of copper in one stack, for one system impedance, around one frequency."""

    def __init__(self, stack: Stack, impedance: float, frequency: float) -> None:
        self.medium = Medium(stack, frequency)
        self.impedance = impedance
        self._tables: dict[tuple[tuple[str, ...], float], Table] = {}

    def table(self, layers: tuple[str, ...], ratio: float = 1.0) -> Table:
        if (layers, ratio) not in self._tables:
            self._tables[layers, ratio] = Table(self.medium.stack, layers, ratio)
        return self._tables[layers, ratio]

    def lossless(self) -> "Model":
        """As a full-wave run has it."""
        twin = copy(self)
        twin.medium = replace(self.medium, lossless=True)
        return twin

    def save(self) -> None:
        for table in self._tables.values():
            table.save()

    def waves(self, layers: tuple[str, ...], ratio: float, width: Real, spacing: Real) -> Waves:
        table = self.table(layers, ratio)
        static = table.lookup(width, spacing)
        return waves(self.medium, static, layers, np.outer(width, table.ratios), self.medium.anchor)

    def correction(self, piece: Piece, fineness: float = 1.0) -> Correction:
        return correction(piece, self.table(piece.layers, piece.ratio), fineness)

    def sections(self, piece: Piece, split: int = 1, corrections: Sequence[Correction] = ()) -> Sections:
        """Each stretch between two stations becomes `split` sections, solved at their middles."""
        stations = piece.stations()
        halves = np.arange((len(stations[0]) - 1) * split * 2 + 1) / (split * 2)
        distance, width, spacing = (np.interp(halves, np.arange(len(values)), values) for values in stations)
        distance, width, spacing = distance[::2], width[1::2], spacing[1::2]
        table = self.table(piece.layers, piece.ratio)
        widths = np.outer(width, table.ratios)
        sections = self.medium.sections(table.lookup(width, spacing), piece.layers, widths, np.diff(distance))
        for added in corrections:
            sections = added.applied(sections, distance)
        return sections
