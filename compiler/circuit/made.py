"""How a made board differs from its drawing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Real
from ..layout.pieces import Piece, Trace
from ..spec.parts import Part
from ..spec.stack import Stack


@dataclass(frozen=True, eq=False)
class Made:
    stack: Stack
    etch: float  # added to every width
    shift: Real  # of each layer under the first signal, in x and y
    parts: Mapping[str, Part]

    def moves(self, layer: str) -> bool:
        return layer != self.stack.signals[0].name

    def piece(self, piece: Piece) -> Piece:
        """For its cross-sections only. A pair's stations still face each other, and `overhangs` has the rest."""
        traces = [self._etched(trace) for trace in piece.traces]
        if len(set(piece.layers)) > 1:
            traces = [self._shifted(trace) if self.moves(trace.layer) else trace for trace in traces]
        film = piece.film + np.array([[-0.5, 0], [0.5, 0]]) * self.etch
        return replace(piece, traces=tuple(traces), film=film)

    def overhangs(self, piece: Piece) -> Real:
        """How much further each terminal of a pair on two layers lies from where the traces couple."""
        x = np.array([end.centre[0] for end in piece.terminals])
        moved = np.array([self.moves(end.layer) for end in piece.terminals])
        return np.sign(x - x.mean()) * self.shift[0] * moved * (len(set(piece.layers)) > 1)

    def _etched(self, trace: Trace) -> Trace:
        return replace(
            trace, left=trace.left + trace.cuts * self.etch / 2, right=trace.right - trace.cuts * self.etch / 2
        )

    def _shifted(self, trace: Trace) -> Trace:
        """Along a sloping run, a shift in x is one in y."""
        (x, y), level = trace.centres.T, trace.cuts[:, 0] == 0
        moved = np.interp(x - self.shift[0], x[level], y[level]) - np.interp(x, x[level], y[level])
        step = np.outer(self.shift[1] + moved, [0, 1])
        return replace(trace, left=trace.left + step, right=trace.right + step)
