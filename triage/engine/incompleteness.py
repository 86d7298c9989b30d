"""Why the searches of one slice cannot refute some targets, even if they follow every run."""

from __future__ import annotations

UNREPLAYED = "a failing run that did not replay on the whole program"


class Incompleteness:
    def __init__(self) -> None:
        self.goals = 0
        self._limits: dict[str, int] = {}
        self.obstacles: dict[str, int] = {}

    def add(self, goals: int, reason: str, is_bound: bool = False) -> None:
        """A bound still allows the verdict `bounded`."""
        if goals:
            self.goals |= goals
            reasons = self._limits if is_bound else self.obstacles
            reasons[reason] = reasons.get(reason, 0) | goals

    def limits(self, bit: int) -> list[str]:
        return [reason for reason, goals in self._limits.items() if goals & bit]

    def is_blocked(self, bit: int) -> bool:
        return any(goals & bit for goals in self.obstacles.values())
