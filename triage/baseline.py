"""Tells the alarms that an earlier run already had from those that are new."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence

from reports.entries import Entry, by_urgency, read_entries
from reports.fingerprints import identity, surroundings
from reports.records import VERDICTS, Json


def mark_new(log: Json, baseline: Json) -> None:
    """Sets `baseline` in each annotation: `known` if the baseline has the alarm with a verdict at least as bad."""
    current, earlier = by_urgency(read_entries(log)), by_urgency(read_entries(baseline))
    for entry in current:
        entry.note["baseline"] = "new"
    # Each earlier alarm excuses only one, so a copied bug is new; the untouched one is the likelier match.
    current, earlier = _match(current, earlier, lambda entry: (identity(entry), surroundings(entry)))
    _match(current, earlier, identity)


def failing(log: Json, verdicts: Collection[str], only_new: bool) -> list[Entry]:
    return [
        entry
        for entry in read_entries(log)
        if entry.verdict in verdicts and not (only_new and entry.note.get("baseline") == "known")
    ]


def _match(
    current: Sequence[Entry], earlier: Sequence[Entry], key: Callable[[Entry], Hashable]
) -> tuple[list[Entry], list[Entry]]:
    """Pairs entries of equal key, the worst first, and returns those left over on each side."""
    candidates: dict[Hashable, list[Entry]] = defaultdict(list)
    for entry in reversed(earlier):
        candidates[key(entry)].append(entry)
    unmatched = []
    for entry in current:
        group = candidates[key(entry)]
        if not group:
            unmatched.append(entry)
        elif VERDICTS.index(group.pop().verdict) <= VERDICTS.index(entry.verdict):
            entry.note["baseline"] = "known"
    return unmatched, [entry for group in candidates.values() for entry in reversed(group)]
