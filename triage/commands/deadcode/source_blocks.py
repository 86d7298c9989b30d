"""Makes each block of the user's code a target of one search."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path

from frontends.errors import InputError
from frontends.program import BLOCK_REST, BLOCK_START, Check, Location, Program
from triage.commands.steps import overrun_rounds
from triage.commands.steps.session import Session
from triage.evidence.gap_reach import Gaps
from triage.mapping.targets import Target
from triage.questions.outcomes import Bounded, Failure, Outcome, Proof, Question, Undecided
from triage.results.verdicts import is_source_name
from triage.source.alarm_scope import Sources


class Status(IntEnum):
    """Text that was compiled to several blocks has the greatest of theirs."""

    DEAD = 1
    BOUNDED = 2
    UNKNOWN = 3
    POSSIBLE = 4
    REACHED = 5


@dataclass(eq=False)
class SourceBlock:
    """Code with no branch in it, and no call but at its end."""

    start: Check
    marks: list[Check]
    """One for each place in the source."""
    is_entry: bool
    outcome: Outcome = Undecided("the search stopped before this was decided")  # noqa: RUF009

    @property
    def status(self) -> Status:
        if isinstance(self.outcome, Failure):
            return Status.POSSIBLE if self.outcome.approximations else Status.REACHED
        if isinstance(self.outcome, Proof):
            return Status.DEAD
        return Status.BOUNDED if isinstance(self.outcome, Bounded) else Status.UNKNOWN


def status_of(blocks: Iterable[SourceBlock]) -> Status | None:
    return max((block.status for block in blocks), default=None)


def is_source(file: str) -> bool:
    return is_source_name(file) and Path(file).is_file()


def load_blocks(session: Session, files: Sequence[Path]) -> tuple[Program, list[SourceBlock]]:
    session.build = replace(session.build, marks_blocks=True)
    program = session.load(files, ())
    blocks: list[SourceBlock] = []
    for check in program.checks:
        if check.facet == BLOCK_START:
            blocks.append(SourceBlock(check, [], not blocks or blocks[-1].start.function != check.function))
        if check.facet in (BLOCK_START, BLOCK_REST) and not _is_closing_brace(check.location, session.sources):
            blocks[-1].marks.append(check)
    if not blocks:
        raise InputError(f"{files[0]}: has no source lines; compile it with -g")
    for block in blocks:
        block.marks = block.marks or [block.start] * block.is_entry
    return program, [block for block in blocks if block.marks]


def decide_blocks(session: Session, blocks: Sequence[SourceBlock]) -> None:
    starts = [frozenset((block.start,)) for block in blocks]
    overrun_rounds.decide(session, [Question(start, start) for start in starts])
    assert session.program
    gaps = Gaps(session.program)
    for block, start in zip(blocks, starts, strict=True):
        block.outcome = session.answers.outcomes.get(block.start, block.outcome)
        if isinstance(block.outcome, Proof | Bounded) and (gap := gaps.applied_to(Target(start)).obstacle):
            block.outcome = Undecided(gap)
        # That code is not reached before any loop repeats is no sign that it is dead.
        if isinstance(block.outcome, Bounded) and block.outcome.iterations == 0 and session.options.unwind is None:
            block.outcome = Undecided("the time ran out before a run to it or a proof was found; raise --timeout")


def _is_closing_brace(location: Location, sources: Sources) -> bool:
    """The compiler puts the jumps and clean-ups that it makes up there."""
    file, line, column = location
    return is_source(file) and sources[file].raw_line(line)[column - 1 : column] == "}"
