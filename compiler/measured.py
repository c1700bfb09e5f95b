"""Touchstone files from makers and instruments."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import skrf

from ..grammar.diagnostics import BadValue
from .arrays import Complex, Real

MAX_BYTES = 64 * 2**20


@dataclass(frozen=True, eq=False)
class Measured:
    frequency: Real
    s: Complex  # (frequency, port, port)
    reference: float  # ohms, of the file's first port before it was renormalised

    def at(self, frequency: Real) -> Complex:
        """Between the file's points, in magnitude and phase. Never beyond them."""
        if frequency.min() < self.frequency[0] * (1 - 1e-9) or frequency.max() > self.frequency[-1] * (1 + 1e-9):
            raise ValueError("measured data is never extrapolated")
        paths = self.s.reshape(len(self.s), -1).T
        parts = [np.abs(paths), np.unwrap(np.angle(paths))]
        size, angle = (np.array([np.interp(frequency, self.frequency, row) for row in part]) for part in parts)
        return (size * np.exp(1j * angle)).T.reshape(-1, *self.s.shape[1:])


def read_touchstone(path: Path, impedance: float) -> Measured:
    """Renormalised to `impedance`. Raises `BadValue`."""
    network = skrf.Network()  # given a path, it would try to unpickle the file
    try:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            raise ValueError(f"there is no such file of at most {MAX_BYTES // 2**20} MiB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            network.read_touchstone(str(path))
            if not (len(network.f) and np.isfinite(network.s).all() and np.isfinite(network.f).all()):
                raise ValueError("it holds no data, or numbers that are not finite")
            if (np.diff(network.f) <= 0).any() or (network.z0.real <= 0).any():
                raise ValueError("its frequencies must rise, and its reference impedance be above zero")
            reference = float(network.z0[0, 0].real)
            network.renormalize(impedance)
    except Exception as error:  # the reader has no error of its own
        message = f"cannot read {path.name} as a Touchstone file: {str(error)[:120]}"
        raise BadValue(message, "its name must end in .sNp, for N ports, or in .ts") from error
    return Measured(network.f, network.s, reference)
