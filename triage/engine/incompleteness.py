"""Why the searches of one slice cannot refute some targets, even if they follow every run."""

from triage.questions.target_set import TargetSet

UNREPLAYED = "a failing run that did not replay on the whole program"


class Incompleteness:
    def __init__(self) -> None:
        self.targets: TargetSet = 0
        self._limits: dict[str, TargetSet] = {}
        self.obstacles: dict[str, TargetSet] = {}

    def add(self, targets: TargetSet, reason: str, is_bound: bool = False) -> None:
        """A bound still allows the verdict `bounded`."""
        if targets:
            self.targets |= targets
            reasons = self._limits if is_bound else self.obstacles
            reasons[reason] = reasons.get(reason, 0) | targets

    def limits(self, bit: TargetSet) -> list[str]:
        return [reason for reason, targets in self._limits.items() if targets & bit]

    def is_blocked(self, bit: TargetSet) -> bool:
        return any(targets & bit for targets in self.obstacles.values())
