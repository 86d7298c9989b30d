"""The fault oracle's verdicts, counted in Markdown tables."""

from collections import Counter
from collections.abc import Callable, Sequence

from oracles.judging import FAILED, Judgement

_VERDICTS = ("confirmed", "possible", "unknown", "bounded", "refuted", FAILED)
_GROUPS: dict[str, Callable[[Judgement], str]] = {
    "Project": lambda each: each.project,
    "Mutation": lambda each: each.fault.mutation,
    "Fault": lambda each: each.fault.kind,
    "Analyzer": lambda each: each.analyzer,
}


def markdown(judgements: Sequence[Judgement]) -> str:
    lines = []
    for title, group in _GROUPS.items():
        header = [title, "Faults", "Raised by an analyzer", "Alarms", *_VERDICTS]
        rows = [header, ["---"] * len(header)]
        for name in sorted(set(map(group, judgements))):
            rows.append([name, *_counts([each for each in judgements if group(each) == name])])
        rows.append(["All", *_counts(judgements)])
        lines += [*(f"| {' | '.join(row)} |" for row in rows), ""]
    return "\n".join(lines)


def _counts(judgements: Sequence[Judgement]) -> list[str]:
    verdicts = Counter(each.verdict for each in judgements)
    faults = {each.folder for each in judgements}
    raised = {each.folder for each in judgements if each.analyzer != "own"}
    return list(map(str, (len(faults), len(raised), len(judgements), *(verdicts[name] for name in _VERDICTS))))
