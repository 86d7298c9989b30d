"""Names for alarms that stay the same when their lines move."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Sequence

from reports.entries import Entry, repository_path

_DIGITS = 32
_NEIGHBOURS = 2  # More lines would tell more alarms apart, and survive fewer edits.
# Analyzers put line numbers into messages, and Frama-C numbers its temporaries and shadowed variables.
_NUMBERING = re.compile(r"(?<=\bline )\d+|(?<=\w):\d+|(?<=\w)_\d+\b")


def identity(entry: Entry) -> str:
    """Equal for the same rule and message on the same code, in the same file and function."""
    return _digest(
        entry.rule,
        repository_path(entry, entry.place.file),
        entry.function,
        _squeezed(_NUMBERING.sub("", entry.message)),
        _squeezed(entry.source_line(entry.place.line)),
    )


def surroundings(entry: Entry) -> str:
    """Tells apart the alarms of one identity, for as long as the code around them stays."""
    lines = range(entry.place.line - _NEIGHBOURS, entry.place.line + _NEIGHBOURS + 1)
    return _digest(*(_squeezed(entry.source_line(line)) for line in lines))


def fingerprints(entries: Sequence[Entry]) -> dict[Entry, str]:
    """A different one for each entry: those of one identity are numbered from the top of their file."""
    seen: Counter[str] = Counter()
    named = {}
    for entry in sorted(entries, key=lambda entry: entry.place):
        key = identity(entry)
        seen[key] += 1
        named[entry] = _digest(key, str(seen[key]))
    return named


def _squeezed(text: str) -> str:
    return "".join(text.split())


def _digest(*parts: str) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:_DIGITS]
