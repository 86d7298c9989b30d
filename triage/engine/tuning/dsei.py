"""The knobs of dynamic symbolic execution with interpolation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DseiTuning:
    pass
