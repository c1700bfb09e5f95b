"""What a sign-off finds."""

from dataclasses import dataclass

from ..arrays import Complex, Real
from ..verify.verdict import Verdict

POWER_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Run:
    fineness: float
    finest: float  # cell at a copper edge
    cells: int
    s: Complex  # (frequency, port, port), with no loss in copper or dielectric


@dataclass(frozen=True)
class Finding:
    verdict: Verdict  # on the finest mesh
    by_mesh: tuple[float, ...]  # the worst value on each, from the coarsest
    bounds: tuple[float, float]  # between which the converged worst value should lie
    status: str  # pass, fail or unresolved


@dataclass(frozen=True, eq=False)
class Signoff:
    runs: tuple[Run, ...]  # from the coarsest
    lossless: Complex  # the fast model, as the runs have the materials
    curves: dict[str, Real]  # the measures of the finest run, with the fast model's losses
    findings: tuple[Finding, ...]
    power_error: float  # the most that any run gains or loses, as a share of the input
    deviation: float  # dB: the most that a main path of the finest run differs from the fast model
    tuned: int = 0  # rounds

    @property
    def status(self) -> str:
        found = {finding.status for finding in self.findings}
        if "fail" in found:
            return "fail"
        return "unresolved" if "unresolved" in found or self.power_error > POWER_TOLERANCE else "pass"
