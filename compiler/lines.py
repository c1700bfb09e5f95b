"""Solves `line` blocks."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..grammar.diagnostics import Diagnostic, SpecError
from .errors import ConvergenceError
from .fields import dispersion
from .fields.medium import Medium
from .fields.mesh import place
from .fields.modes import Waves, higher_mode, waves
from .fields.solver import Static, solve_bounded
from .spec.line import LineSpec

_WIDTHS = (1e-6, 0.5)  # m, the range searched for an impedance


def solve_line(line: LineSpec) -> dict[str, Any]:
    """Its figures as `rfspec solve --json` prints them, and `warnings` if there are any."""

    @cache
    def at(width: float) -> tuple[Waves, float]:
        return _solve(line, width)

    def mismatch(width: float) -> float:
        return float(np.log(at(width)[0].impedance / (line.impedance or 1)).mean())

    width = line.width or _width(line, mismatch)
    found, error = at(width)
    z, eps, loss = found.impedance[0].tolist(), found.eps_eff[0].tolist(), found.loss[0].tolist()
    figures = {"width_mm": width * 1e3, "error": error}
    if len(z) == 1:
        figures |= {"z0_ohm": z[0], "eps_eff": eps[0], "loss_db_per_m": loss[0]}
    else:
        figures |= {"z_even_ohm": z[0], "z_odd_ohm": z[1], "eps_even": eps[0], "eps_odd": eps[1]}
        figures |= {"loss_even_db_per_m": loss[0], "loss_odd_db_per_m": loss[1]}
    rounded = {key: float(f"{value:.7g}") for key, value in figures.items()}
    warnings = [str(Diagnostic(line.position, text, severity="warning")) for text in _doubts(line, width)]
    return {**rounded, "warnings": warnings} if warnings else rounded


def _width(line: LineSpec, mismatch: Callable[[float], float]) -> float:
    """The secant method on logarithms, in which impedance falls almost linearly with width."""
    width, slope = line.stack.height / 2, -0.6
    for _ in range(30):
        if abs(miss := mismatch(width)) < 3e-5:
            return width
        step = float(np.clip(width * np.exp(np.clip(-miss / slope, -1.5, 1.5)), *_WIDTHS))
        if step == width:
            message = f"no width from 1 um to 0.5 m gives {line.impedance:g} ohm on this stack"
            raise SpecError([Diagnostic(line.position, message, "change the impedance or the stack")])
        slope = min((mismatch(step) - miss) / np.log(step / width), -0.02)
        width = step
    raise ConvergenceError(f"the search for the width of line {line.name} did not converge")


def _solve(line: LineSpec, width: float) -> tuple[Waves, float]:
    widths = [width] * len(line.layers)
    solution = solve_bounded(line.stack, place(line.layers, widths, line.spacing))
    one = solution.static
    static = Static(one.vacuum[None], one.parts[None], one.recession[None])
    found = waves(Medium(line.stack, line.frequency or 1e9), static, line.layers, np.array([widths]), line.frequency)
    if not (line.frequency and line.stack.open and line.layers[0] == line.layers[-1]):
        return found, solution.error
    gap, frequency = line.spacing or None, np.array([line.frequency])
    rise = dispersion.rise(line.stack, line.layers[0], width, gap, found.eps_eff[0], frequency)
    return Waves(found.impedance, found.eps_eff * (1 + rise), found.loss * np.sqrt(1 + rise)), solution.error


def _doubts(line: LineSpec, width: float) -> list[str]:
    stack, broadside, doubts = line.stack, line.layers[0] != line.layers[-1], []
    if broadside and not stack.symmetric:
        doubts.append("the two layers are not mirror images, so the even and odd figures average the two traces")
    if line.frequency and line.frequency >= (cutoff := higher_mode(stack, width)):
        doubts.append(f"a higher mode travels from {cutoff / 1e9:.3g} GHz up; these figures are the first mode's")
    if line.frequency and broadside and stack.open:
        doubts.append("dispersion is not modelled for a microstrip pair on two layers, so the speeds are static")
    return doubts
