"""Whose suppression a result has, and whether it is in force (SARIF 3.27.23 and 3.35)."""

import re
from typing import Any

from reports.properties import get, objects
from reports.records import Json

# How the reason of a refutation has begun in any release. Add to it, but remove nothing: logs are kept for years.
_OUR_REASON = re.compile(r"No run (fails here|reaches this statement): .*|A run reaches this code\.", re.DOTALL)


def is_suppressed(result: Json) -> bool:
    """By its analyzer or a person, as opposed to by a refutation."""
    return any(_is_accepted(item) and not is_ours(item) for item in objects(result, "suppressions"))


def is_ours(suppression: Json) -> bool:
    """Other tools may drop property bags, and then only the words are left to go by."""
    if get(suppression, False, "properties", "triage"):
        return True
    return suppression.get("kind") == "external" and bool(_OUR_REASON.fullmatch(get(suppression, "", "justification")))


def _is_accepted(suppression: Json) -> bool:
    # Logs that are written with sarif-om have the draft's name, `state`.
    status: Any = suppression.get("status") or suppression.get("state")
    return status in (None, "accepted")
