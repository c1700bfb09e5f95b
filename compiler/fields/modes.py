"""The waves on a uniform line: impedance, speed, loss, and where the first higher mode begins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.constants import c, mu_0

from ..arrays import Real
from ..spec.stack import Stack
from .medium import Medium
from .solver import Static, modal

NEPER = 20 / np.log(10)  # dB


@dataclass(frozen=True)
class Waves:
    """Each is (section, mode). Unequal strips have no even and odd modes; these are then for equal voltages."""

    impedance: Real
    eps_eff: Real
    loss: Real  # dB/m


def waves(medium: Medium, static: Static, layers: Sequence[str], widths: Real, frequency: float | None) -> Waves:
    """With no frequency: the stated permittivities, and the loss in the DC resistance."""
    sections = medium.sections(static, layers, widths, np.ones(len(widths)))
    if frequency is None:
        vacuum, filled = modal(static.vacuum), modal(static.capacitance)
        impedance = mu_0 * c / np.sqrt(vacuum * filled)
        resistance = modal(medium.immittance(sections, np.zeros(1))[0][..., 0].real)
        return Waves(impedance, filled / vacuum, NEPER * resistance / (2 * impedance))
    z, y = (matrix[..., 0] for matrix in medium.immittance(sections, np.array([frequency])))
    series, shunt = 1 / modal(np.linalg.inv(z)), modal(y)
    gamma = 1j * np.sqrt(-series * shunt)
    return Waves((series / gamma).real, (gamma.imag * c / (2 * np.pi * frequency)) ** 2, NEPER * np.abs(gamma.real))


def higher_mode(stack: Stack, width: float) -> float:
    """Hz: a stripline's first transverse resonance, or a half wave between its grounds if that is lower."""
    return c / np.sqrt(stack.densest) / max(2 * width + np.pi * stack.height / 2, 2 * stack.height)
