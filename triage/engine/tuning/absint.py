"""The knobs of the abstract interpreter."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AbsintTuning:
    pass
