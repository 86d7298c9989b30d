"""The knobs of the portfolio and its scheduler."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SchedulingTuning:
    pass
