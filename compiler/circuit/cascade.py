"""A row of uniform sections of one line or two coupled ones, as a network."""

import math
from functools import cached_property

import numpy as np

from ..arrays import Complex


class Cascade:
    """From each section's series impedance and shunt admittance, as (section, strip, strip, frequency).

    Both are normalised to the system impedance. Ports are the strips' starts, then their ends.
    """

    def __init__(self, z: Complex, y: Complex) -> None:
        self._strips = n = z.shape[1]
        self._angle = np.sqrt(np.einsum("nijf,njif->nf", z, y) / n)
        self._chains = _chains(z, y)
        total = self._chains
        while len(total) > 1:
            paired = len(total) // 2 * 2
            total = np.concatenate([total[0:paired:2] @ total[1:paired:2], total[paired:]])
        near, far = total[0], np.broadcast_to(np.eye(2 * n, dtype=complex), total[0].shape)
        incident = np.concatenate([near[:, :n] + near[:, n:], far[:, :n] - far[:, n:]], axis=1) / 2
        reflected = np.concatenate([near[:, :n] - near[:, n:], far[:, :n] + far[:, n:]], axis=1) / 2
        self._far_state = np.linalg.inv(incident).astype(complex)
        self.s: Complex = reflected @ self._far_state  # (frequency, port, port)

    @cached_property
    def _states(self) -> Complex:
        """(section, frequency, voltages and currents, driven port), in the middle of each section."""
        states = np.empty((len(self._chains) + 1, *self._far_state.shape), complex)
        states[-1] = self._far_state
        for i in range(len(self._chains) - 1, -1, -1):
            np.matmul(self._chains[i], states[i + 1], out=states[i])
        return (states[1:] + states[:-1]) / (2 * np.cosh(self._angle / 2))[..., None, None]

    def fields(self, incident: Complex) -> tuple[Complex, Complex]:
        """Voltages and currents as (section, frequency, strip, case), from waves as (frequency, port, case)."""
        states = self._states @ incident
        return states[:, :, : self._strips], states[:, :, self._strips :]


def _chains(z: Complex, y: Complex) -> Complex:
    """(section, frequency, 2 strips, 2 strips): each section's exact ABCD matrix."""
    m = _product(z, y)
    if (n := z.shape[1]) == 1:
        cosh, sinhc = np.cosh(np.sqrt(m)), np.sinc(1j * np.sqrt(m) / np.pi)
    else:
        cosh, sinhc = _series(m)
    chains = np.empty((len(z), z.shape[-1], 2 * n, 2 * n), complex)
    view = chains.transpose(0, 2, 3, 1)
    view[:, :n, :n], view[:, :n, n:] = cosh, _product(sinhc, z)
    view[:, n:, :n], view[:, n:, n:] = _product(y, sinhc), cosh.swapaxes(1, 2)
    return chains


def _product(a: Complex, b: Complex) -> Complex:
    product = a[:, :, 0, None] * b[:, None, 0]
    for k in range(1, a.shape[2]):
        product += a[:, :, k, None] * b[:, None, k]
    return product


def _series(m: Complex) -> list[Complex]:
    """cosh(r) and sinh(r) / r for r = sqrt(m), of 2 by 2 matrices.

    Cayley and Hamilton reduce the power series to two scalars. Eigenvectors would not do: in a
    stripline the two modes have one speed.
    """
    trace, det = m[:, 0, 0] + m[:, 1, 1], m[:, 0, 0] * m[:, 1, 1] - m[:, 0, 1] * m[:, 1, 0]
    size = float(np.abs(trace).max())
    if not size < 200:
        raise ValueError("a coupled section is too long for its series, or not finite")
    terms = next(k for k in range(2, 60) if size**k / math.factorial(2 * k) < 1e-15)
    results = []
    for shift in (0, 1):
        plain, linear = np.zeros_like(trace), np.zeros_like(trace)
        for k in range(terms - 1, -1, -1):
            plain, linear = 1 / math.factorial(2 * k + shift) - linear * det, plain + linear * trace
        result = linear[:, None, None] * m
        result[:, 0, 0] += plain
        result[:, 1, 1] += plain
        results.append(result)
    return results
