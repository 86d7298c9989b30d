"""What kept a result undecided, in words that are the same for all results with that cause."""

import re

from reports.records import Result

_NO_MODEL = re.compile(r"`?([\w$.]+)`?, which has no model")
_PLACE = re.compile(r" \(?(?:at|on|in) (?:line \d+|`?[^\s`]+:\d+(?::\d+)?`?)\)?")


def cause_of(result: Result) -> str:
    if missing := _NO_MODEL.search(result.reason):
        return f"Waiting on `{missing[1]}`, which has no model; supply one as one more C file."
    if approximations := result.evidence.get("approximations"):
        return f"The failing run rests on an approximation: {_PLACE.sub('', approximations[0])}."
    return _PLACE.sub("", result.reason)
