"""The knobs of the proofs by invariants."""

from dataclasses import dataclass


@dataclass(frozen=True)
class InvariantTuning:
    pass
