"""Sweeps a network finely enough that no peak hides, and holds it against the requirements."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Complex, Real
from ..errors import ConvergenceError
from ..spec.requirement import Requirement
from .measures import excess, measure
from .verdict import Verdict

_STEP = 10 / 360  # turns of phase between points, on the slowest path
_LEAST_IN_BAND = 100
_ZOOM = np.linspace(-1, 1, 21)
_PEAKS = 3


def frequencies(band: tuple[float, float], delay: float) -> Real:
    """From near DC to 1.25 times the top of the band, in whole hertz. `delay` is the longest one-way path's."""
    low, high = band
    step = min(_STEP / (2 * delay), high / 100)  # a reflection goes there and back

    def span(start: float, end: float, least: int = 1) -> Real:
        return np.linspace(start, end, max(least, int(np.ceil((end - start) / step))) + 1)

    outside = np.concatenate([span(min(high / 1000, low / 2), low)[:-1], span(high, 1.25 * high)[1:]])
    return np.unique(np.concatenate([np.ceil(outside), band, np.round(span(low, high, _LEAST_IN_BAND)[1:-1])]))


def check_physical(s: Complex) -> None:
    """A model that gains power or is not reciprocal is broken, and gets no verdict."""
    if not np.isfinite(s).all():
        raise ConvergenceError("the network's response is not finite")
    if np.abs(s - s.swapaxes(1, 2)).max() > 1e-8 or np.linalg.svd(s, compute_uv=False).max() > 1 + 1e-8:
        raise ConvergenceError("the network is not passive and reciprocal")


def judge(
    requirements: Sequence[Requirement], frequency: Real, s: Complex, respond: Callable[[Real], Complex] | None = None
) -> tuple[Verdict, ...]:
    """`frequency` and `s` cover the band. `respond` gives S between their points, around the worst ones."""
    closer = [_around_peaks(frequency, excess(r, measure(r, s)).max(axis=-1)) for r in requirements]
    if closer and respond:
        between = np.unique(np.concatenate(closer))
        frequency, s = np.concatenate([frequency, between]), np.concatenate([s, respond(between)])
    verdicts = []
    for requirement in requirements:
        values = measure(requirement, s)
        point, case = divmod(int(np.argmax(excess(requirement, values.reshape(-1, 1)).max(axis=1))), values.shape[1])
        verdicts.append(Verdict(requirement, float(values[point, case]), float(frequency[point])))
    return tuple(verdicts)


def _around_peaks(frequency: Real, badness: Real) -> Real:
    padded = np.pad(badness, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((badness >= padded[:-2]) & (badness >= padded[2:]))
    highest = peaks[np.argsort(-badness[peaks], kind="stable")[:_PEAKS]]
    return np.interp((highest[:, None] + _ZOOM).ravel(), np.arange(len(frequency)), frequency)
