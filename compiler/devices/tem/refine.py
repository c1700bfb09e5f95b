"""Optimises a shape on the lossy model of its whole layout."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complex, Real
from ...circuit.network import Network, Solution
from ...fields.medium import Sections
from ...verify.measures import excess, measure
from ..minimax import minimax
from .drawing import coupled_run, draw
from .pairing import MAX_SLOPE, Pairing
from .shape import Shape

_STEP = 1e-6
_FAIRNESS = 0.2
_LARGEST_SHIFT = 0.25
_POINTS_PER_RIPPLE = 14
# No gain is sought beyond 10 dB of margin on a leak, where the model's omissions outweigh it.
_FLOOR_OF_LEAKS, _FLOOR = -0.7, -0.98


@dataclass(frozen=True)
class Freedom:
    """Maps the dimensions that the spec leaves free to variables on which the response depends evenly."""

    start: Shape
    lengths: tuple[float, float]
    pairing: Pairing

    @property
    def _spacings(self) -> int:
        return 0 if self.pairing.spec.dimensions.spacings else len(self.start.spacings) - self.start.crossing

    @property
    def _scale(self) -> float:
        return self.pairing.height / 2

    @property
    def _stretch(self) -> float:
        """Metres of length for each unit of its variable."""
        return self.start.length / 5

    @property
    def _shifts(self) -> int:
        """Ramps and turns move the places where the steps act, so the sections are not held equal."""
        return 0 if self.start.smooth or self.start.shifts or not self._spacings else self._spacings - 1

    def pack(self, spacings: Real, length: float, shift: float = 0.0) -> Real:
        free = spacings[: self._spacings] / self._scale
        # Coupling goes as the logarithm of a narrow gap and exponentially with a wide one.
        packed = free if self.pairing.spec.broadside else free + np.log(-np.expm1(-2 * free)) / 2
        lengths = [length / self._stretch] if self.lengths[0] < self.lengths[1] else []
        return np.concatenate([packed, np.full(self._shifts, shift), lengths])

    def bounds(self) -> list[tuple[float, float]]:
        # An offset of exactly zero would mean a crossing.
        least = max(self.pairing.tightest, 1e-3 * self._scale * self.pairing.spec.broadside)
        low = self.pack(np.full(self._spacings, least), self.lengths[0], -_LARGEST_SHIFT)
        high = self.pack(np.full(self._spacings, self.pairing.loosest), self.lengths[1], _LARGEST_SHIFT)
        return list(zip(low, high, strict=True))

    def shape(self, x: Real) -> Shape:
        packed, shifts, length = np.split(x, np.cumsum([self._spacings, self._shifts]))
        free = self._scale * (packed if self.pairing.spec.broadside else np.logaddexp(0, 2 * packed) / 2)
        return replace(
            self.start,
            spacings=(*free.tolist(), *self.start.spacings[len(free) :]),
            shifts=tuple(shifts.tolist()) or self.start.shifts,
            length=float(length[0] * self._stretch) if len(length) else self.start.length,
        )


def refine(freedom: Freedom) -> tuple[Shape, bool]:
    """The best shape found, and whether the search converged."""
    spec, start = freedom.pairing.spec, freedom.start
    x = freedom.pack(np.array(start.spacings), start.length)
    if not len(x) or not spec.requirements:
        return start, True
    stages = 2 if start.topology == "tandem" else 1
    ripples = 2 * stages * freedom.lengths[1] / spec.stack.wavelength(spec.band[1] - spec.band[0])
    sweep = (1 - np.cos(np.linspace(0, np.pi, 15 + int(_POINTS_PER_RIPPLE * ripples / stages)))) / 2
    frequency = spec.band[0] + (spec.band[1] - spec.band[0]) * sweep
    floors = [_FLOOR if r.high is not None else _FLOOR_OF_LEAKS for r in spec.requirements]
    for fairness in (_FAIRNESS, 0.0):
        best = minimax(
            lambda x: _Trial(freedom, frequency, x),
            x,
            freedom.bounds(),
            floors=floors,
            fairness=fairness,
            iterations=80,
            tolerance=1e-5,
            patience=8,
        )
        x = best.x
        if not -0.05 < best.worst < 0.2:  # only a near thing is worth every other margin
            break
    return freedom.shape(x), best.converged


class _Trial:
    def __init__(self, freedom: Freedom, frequency: Real, x: Real) -> None:
        self._freedom, self._x, self._pairing = freedom, x, freedom.pairing
        shape = freedom.shape(x)
        layout = draw(shape, self._pairing)
        self._runs = [i for i, piece in enumerate(layout.pieces) if len(piece.traces) == 2]
        self._solution = Solution(Network(self._pairing.model, layout), frequency)
        self.groups = self._residuals(self._solution.s)
        self.limits = self._limits(shape)

    def _residuals(self, s: Complex) -> list[Real]:
        return [excess(r, measure(r, s)).reshape(*s.shape[:-3], -1) for r in self._pairing.spec.requirements]

    def _limits(self, shape: Shape) -> Real:
        slopes = np.zeros(0) if self._pairing.spec.dimensions.spacings else shape.slopes() / MAX_SLOPE
        # Steps only tighten towards the centre, as in the prototype; a spline may waver.
        return np.concatenate([slopes - 1, -slopes - shape.smooth])

    def jacobian(self) -> Real:
        """The runs are all alike. The feeds and links are matched and hardly change, so they are left out."""
        steps = _STEP * np.eye(len(self._x) + 1, len(self._x), -1)
        shapes = [self._freedom.shape(self._x + step) for step in steps]
        base, *moved = (self._pairing.model.sections(coupled_run(shape, self._pairing)) for shape in shapes)
        changes = [Sections(m.series - base.series, m.shunt - base.shunt) for m in moved]
        s = self._solution.s + sum(self._solution.change(run, changes) for run in self._runs)
        rows = np.hstack([*self._residuals(s), np.array([self._limits(shape) for shape in shapes[1:]])])
        return (rows - np.concatenate([*self.groups, self.limits])).T / _STEP
