"""A requirement, and the worst that the design does against it."""

from dataclasses import dataclass

from ..spec.requirement import Requirement


@dataclass(frozen=True)
class Verdict:
    requirement: Requirement
    worst: float
    at: float | None = None  # Hz

    @property
    def margin(self) -> float:
        return self.requirement.margin(self.worst)

    @property
    def passed(self) -> bool:
        """False for NaN too."""
        return bool(self.margin >= 0)
