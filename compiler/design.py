"""A finished design: all that the back ends may read."""

from dataclasses import dataclass

from .arrays import Complex, Real
from .layout.board import Board
from .verify.verdict import Verdict


@dataclass(frozen=True, eq=False)
class Profile:
    """Along one coupled run, from its centre."""

    position: Real
    width: Real
    spacing: Real
    spacing_name: str
    z_even: Real
    z_odd: Real


@dataclass(frozen=True, eq=False)
class FieldSample:
    """The potential over the tightest cross-section, as (mode, x, z)."""

    x: Real
    z: Real
    potential: Real
    strips: tuple[tuple[float, float, float, float], ...]  # left, right, bottom, top


@dataclass(frozen=True, eq=False)
class Design:
    name: str
    kind: str
    topology: str
    summary: str
    band: tuple[float, float]
    impedance: float
    board: Board
    dimensions: dict[str, float | int | list[float]]  # keys end in their unit
    frequency: Real
    s: Complex  # (frequency, port, port)
    curves: dict[str, Real]  # each measure's worst case at each frequency
    requirements: tuple[Verdict, ...]
    checks: tuple[Verdict, ...]  # the fab rules, and the conditions under which the model holds
    profile: Profile
    field: FieldSample
    caveats: tuple[str, ...]  # what the model leaves out
    binding: tuple[str, ...] = ()  # what keeps a failed design from doing better
    tried: tuple[str, ...] = ()  # the candidates, and how each fared

    @property
    def failures(self) -> tuple[Verdict, ...]:
        return tuple(verdict for verdict in self.requirements + self.checks if not verdict.passed)

    @property
    def passed(self) -> bool:
        return not self.failures
