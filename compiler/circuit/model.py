"""From a piece's copper to its row of cross-sections."""

import numpy as np

from ..arrays import Real
from ..fields.medium import Medium, Sections
from ..fields.modes import Waves, waves
from ..fields.table import Table
from ..layout.pieces import Piece
from ..spec.stack import Stack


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

    def save(self) -> None:
        for table in self._tables.values():
            table.save()

    def waves(self, layers: tuple[str, ...], ratio: float, width: Real, spacing: Real) -> Waves:
        table = self.table(layers, ratio)
        static = table.lookup(width, spacing)
        return waves(self.medium, static, layers, np.outer(width, table.ratios), self.medium.anchor)

    def sections(self, piece: Piece, split: int = 1) -> Sections:
        """Each stretch between two stations becomes `split` sections, solved at their middles."""
        distance, width, spacing = piece.stations()
        index = np.arange(len(distance))
        middles = (np.arange((len(distance) - 1) * split) + 0.5) / split
        width, spacing = np.interp(middles, index, width), np.interp(middles, index, spacing)
        table = self.table(piece.layers, piece.ratio)
        lengths = np.repeat(np.diff(distance) / split, split)
        return self.medium.sections(table.lookup(width, spacing), piece.layers, np.outer(width, table.ratios), lengths)
