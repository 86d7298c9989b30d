"""The knobs of the concrete runs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FuzzingTuning:
    first_share: float = 0.6
    """Below a search's, since a concrete run can refute nothing."""
    share_decay: float = 0.7
    """For each turn that settles nothing: most of what chance finds, it finds early."""
    least_share: float = 0.1
    """Keeps the runs going, for the faults that only a long one reaches."""
    shortest_run: int = 20_000
    """The work that every other run is allowed. Longer runs are rarer in proportion."""
    most_readings: int = 2_000_000
    """A run keeps each input that it reads, for its witness, so this bounds its memory."""
    most_examples: int = 200
    """Of the values that failed a proof, so that they do not crowd out the program's own constants."""
    favourite_counts: tuple[int, ...] = (1, 1, 2, 4, 12)
    """How many constants a source may keep to. With few, it repeats them, as filling a buffer takes."""
    input_limits: tuple[int, ...] = (2, 3, 5, 8, 16, 128, 1 << 32)
    """What a source may stay below: mostly small, as choices, counts and characters are."""
    input_widths: tuple[int, ...] = (1, 3, 8, 64)
    """For a source that mixes small values with large ones."""
    allocation_failure_rate: float = 0.02
    """Low, since a failed allocation mostly ends the run."""
    run_after_new_site: int = 2_000_000
    """A run that comes to a new allocation is getting somewhere, and is allowed this much more work."""
    share_after_new_site: float = 6
    """High, since each new allocation is a failure that has not been tried."""
    glance: int = 3000
    """The work for which a failed allocation is followed. One that is not handled mostly shows soon."""
    replay_factor: int = 4
    """A replay repeats the run so far, so past this multiple of its work it has gone astray."""
    most_replays: int = 2
    """For one check in one run, since each starts from the entry."""
