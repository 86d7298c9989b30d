"""Which side of a branch an analyzer's own path takes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from frontends import program as ir
from frontends.instructions import checks_of
from triage.analysis.cfg import Flow
from triage.questions.outcomes import Hint


def sides_taken(flow: Flow, hints: Sequence[Hint]) -> dict[tuple[int, int], bool]:
    """By the successors of a branch, whether to try the first. Loops get no advice, which could keep a run in one."""
    by_line: dict[tuple[str, int], list[int]] = defaultdict(list)
    for number, hint in enumerate(hints):
        for line in range(hint.first.line, hint.last.line + 1):
            by_line[hint.first.file, line].append(number)
    visited = sum(1 << number for number, hint in enumerate(hints) if hint.is_visited)
    own, ahead = defaultdict[int, int](int), defaultdict[int, int](int)
    for block in flow.postorder:
        for place in _places(flow.function.blocks[block]):
            for number in by_line.get(place[:2], ()):
                own[block] |= (hints[number].first <= place <= hints[number].last) << number
        ahead[block] = own[block]
        for successor in flow.successors[block]:
            ahead[block] |= 0 if (block, successor) in flow.back_edges else ahead[successor]

    def score(block: int) -> tuple[bool, int, bool]:
        return not own[block] & ~visited, (ahead[block] & visited).bit_count(), bool(own[block])

    heads = {head for _, head in flow.back_edges}
    sides = {}
    for block in flow.postorder:
        if (
            own[block] & visited
            and block not in heads
            and isinstance(flow.function.blocks[block].terminator, ir.Branch)
        ):
            then, otherwise = flow.successors[block]
            if score(then) != score(otherwise) and (then in flow.in_cycles) == (otherwise in flow.in_cycles):
                sides[then, otherwise] = score(then) > score(otherwise)
    return sides


def _places(block: ir.Block) -> Iterator[ir.Location]:
    yield block.location
    if isinstance(block.terminator, ir.Branch):
        yield block.terminator.location
    for item in block.instructions:
        if isinstance(item, ir.Call):
            yield item.location
        elif not isinstance(item, ir.Ghost):
            yield from (check.location for check in checks_of(item))
