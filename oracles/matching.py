"""Whether an analyzer's alarm is about the fault that a sanitizer showed. Other alarms may well be false."""

import re
from pathlib import Path

from oracles import sarif
from oracles.mutations import Mutant
from oracles.sanitizers import Finding
from oracles.sarif import Json

# Searched in the rule and the message. The product's rule tables are under test, so they are not used.
_NULL = r"null-(dereference|argument)|NullDereference|NonNullParam|NullArg|(?i:nullPointer)(?!Arith)"
_BOUNDS = r"out-of-bounds|ArrayBound|OutOfBounds|negativeIndex|ctuArrayIndex|allocation-size"
_GARBAGE = r"(?i:uninit)|garbage|undefined pointer"
_FREED = r"use-after-free|after it is (freed|released)|deallocuse|deallocret"
_TWICE = r"double-free|doubleFree|(free|release already) released"
_WORDS = {
    "null_dereference": _NULL,
    "mem_access": f"{_BOUNDS}|free-of-non-heap",
    "index_bound": _BOUNDS,
    "initialization": _GARBAGE,
    "use_after_free": f"{_FREED}|{_TWICE}",
    "double_free": f"{_FREED}|{_TWICE}",
    "memory_leak": r"malloc-leak|Potential (memory )?leak|memleak",
    "division_by_zero": r"DivideZero|zerodiv|div-by-zero",
    "shift": r"(?i:shift)",
    "signed_overflow": r"integerOverflow",
}


def is_about(result: Json, finding: Finding, mutant: Mutant, directory: Path, root: Path) -> bool:
    message = result["message"].get("text", "")
    if not result.get("locations") or not re.search(_words(finding), f"{result.get('ruleId')} {message}"):
        return False
    # cppcheck lists a trace, which ends at the fault. The others give one location.
    place = sarif.place_of(result["locations"][-1], directory, root)
    if finding.kind in ("use_after_free", "double_free"):
        # Handing a freed block to a function is reported at the call.
        return place in finding.stack
    if finding.kind != "memory_leak":
        return place == finding.stack[0] and (finding.kind != "initialization" or _may_name(message, mutant.edit.name))
    if not mutant.shares_function_with(place):
        return False
    steps = [step for step in sarif.steps_of(result) if "allocated" in step.get("message", {}).get("text", "")]
    if steps:
        return sarif.place_of(steps[0], directory, root) in finding.stack
    return bool(mutant.edit.name) and _may_name(message, mutant.edit.name)


def _words(finding: Finding) -> str:
    words = _WORDS[finding.kind]
    if finding.kind == "mem_access" and "SEGV" in finding.report:
        # A wild address may be far from a null pointer, or never have been set.
        return f"{words}|{_NULL}|{_GARBAGE}"
    if finding.kind in ("mem_access", "index_bound") and "WRITE of size" not in finding.report:
        # Clang calls what an overrun reads garbage.
        return f"{words}|{_GARBAGE}"
    return words


def _may_name(message: str, name: str) -> bool:
    """False if the message is about another variable."""
    subject = re.search(r"value ['‘](.*)['’]|: (\S+)$", message)
    return not subject or name in re.findall(r"\w+", subject[1] or subject[2])
