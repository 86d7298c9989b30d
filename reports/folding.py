"""Makes a witness's path short enough to follow."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from reports.records import Step
from reports.wording import counted

MAX_STEPS = 100
_SHORT = 25  # A path of this length is easier to read whole.
_FIRST_VISITS = 2
_LEAST_FOLDED = 3  # A fold is a step itself, so a shorter one would save next to nothing.


def shorten(path: Sequence[Step]) -> list[Step]:
    """Keeps the first two visits of each place and the last. The witness still lists every input."""
    if len(path) <= _SHORT:
        return list(path)
    totals = Counter((step.kind, step.place) for step in path)
    visits: Counter[object] = Counter()
    hidden = []
    for step in path:
        key = step.kind, step.place
        visits[key] += 1
        hidden.append(_FIRST_VISITS < visits[key] < totals[key])
    steps = _fold(path, hidden)
    if len(steps) <= MAX_STEPS:
        return steps
    # How a run starts and how it comes to fail say more than its middle.
    shown = [index for index, is_hidden in enumerate(hidden) if not is_hidden]
    for keep in (MAX_STEPS * 3 // 4, MAX_STEPS // 2, MAX_STEPS // 4):
        kept = {*shown[: keep // 4], *shown[-(keep - keep // 4) :]}
        steps = _fold(path, [index not in kept for index in range(len(path))])
        if len(steps) <= MAX_STEPS:
            break
    return steps


def _fold(path: Sequence[Step], hidden: Sequence[bool]) -> list[Step]:
    steps = []
    for is_hidden, group in groupby(zip(path, hidden, strict=True), key=lambda pair: pair[1]):
        stretch = [step for step, _ in group]
        steps += [_summary(stretch)] if is_hidden and len(stretch) >= _LEAST_FOLDED else stretch
    return steps


def _summary(stretch: Sequence[Step]) -> Step:
    text = f"{len(stretch):,} more steps"
    if inputs := sum(step.kind == "input" for step in stretch):
        text += f", which read {counted(inputs, 'input')}"
    return Step("fold", stretch[0].place, text, min(step.depth for step in stretch), {})
