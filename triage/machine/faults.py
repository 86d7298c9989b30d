"""A check as the machine sees it: with the target, if any, that its failure settles."""

from typing import NamedTuple

from frontends.program import Check
from triage.questions.target_set import TargetSet


class Fault(NamedTuple):
    check: Check | None
    """None in a driver, where there is no call to blame."""
    bit: TargetSet


class Faults(NamedTuple):
    """Those of `AccessChecks`."""

    null: Fault
    dangling: Fault
    invalid: Fault

    @property
    def bits(self) -> TargetSet:
        return self.null.bit | self.dangling.bit | self.invalid.bit


NO_FAULTS = Faults(Fault(None, 0), Fault(None, 0), Fault(None, 0))
