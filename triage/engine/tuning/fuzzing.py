"""The knobs of the concrete runs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FuzzingTuning:
    pass
