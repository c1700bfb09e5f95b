"""Dispersion of open microstrip, after Kirschning and Jansen (1982 for one strip, 1984 for a pair)."""

import numpy as np

from ..arrays import Real


def in_range(er: float, height: float, width: float, gap: float | None, frequency: float) -> bool:
    """Whether the fit is within the range for which its authors give about 1 %."""
    if gap is None:
        return er <= 20 and 0.1 <= width / height <= 100 and frequency * height <= 39e6
    return er <= 18 and 0.1 <= width / height <= 10 and 0.1 <= gap / height <= 10 and frequency * height <= 25e6


def filling_gain(er: float, height: float, width: float, gap: float | None, frequency: float) -> Real:
    """(mode,): how far the effective permittivity has moved from its static value towards `er`, 0 to 1."""
    u, fn = width / height, frequency * height / 1e6
    p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * fn) ** 20) * u - 0.065683 * np.exp(-8.7513 * u)
    p2 = 0.33622 * (1 - np.exp(-0.03442 * er))
    p3 = 0.0363 * np.exp(-4.6 * u) * (1 - np.exp(-((fn / 38.7) ** 4.97)))
    p4 = 1 + 2.751 * (1 - np.exp(-((er / 15.916) ** 8)))
    if gap is None:
        slopes = np.array([p3 * p4 + 0.1844])
    else:
        g = gap / height
        slopes = np.array([p3 * p4 + 0.1844 * _even(er, g, fn), (p3 * p4 + 0.1844) * _odd(er, u, g, fn)])
    p = p1 * p2 * (slopes * fn) ** 1.5763
    return p / (1 + p)


def _even(er: float, g: float, fn: float) -> float:
    p6 = (0.334 * np.exp(-3.3 * (er / 15) ** 3) + 0.746) * np.exp(-((fn / 18) ** 0.368))
    return 1 + 4.069 * p6 * g**0.479 * np.exp(-1.347 * g**0.595 - 0.17 * g**2.5)


def _odd(er: float, u: float, g: float, fn: float) -> float:
    p8 = 0.7168 * (1 + 1.076 / (1 + 0.0576 * (er - 1)))
    p9 = p8 - 0.7913 * (1 - np.exp(-((fn / 20) ** 1.424))) * np.arctan(2.481 * (er / 8) ** 0.946)
    p10 = 0.242 * (er - 1) ** 0.55
    p11 = 0.6366 * (np.exp(-0.3401 * fn) - 1) * np.arctan(1.263 * (u / 3) ** 1.629)
    p12 = p9 + (1 - p9) / (1 + 1.183 * u**1.376)
    p13 = 1.695 * p10 / (0.414 + 1.605 * p10)
    p14 = 0.8928 + 0.1072 * (1 - np.exp(-0.42 * (fn / 20) ** 3.215))
    return abs(1 - 0.8928 * (1 + p11) * p12 * np.exp(-p13 * g**1.092) / p14)
