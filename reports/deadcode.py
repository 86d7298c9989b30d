"""The summary of a search for dead code."""

from collections.abc import Iterator, Sequence

from reports.entries import DEAD_CODE
from reports.properties import get
from reports.records import Json, Result
from reports.summary import Line, printable_lines
from reports.wording import counted

_GROUPS = {
    "confirmed": ("Dead code", "bold red"),
    "bounded": ("Dead within a bound", "bold cyan"),
    "unknown": ("Undecided", "bold magenta"),
    "refuted": ("Alarms about code that is not dead", "bold green"),
}
_BLOCKS = {
    "reached": "reached",
    "possible": "reached through an approximation",
    "dead": "dead",
    "bounded": "dead within a bound",
    "unknown": "undecided",
}
_MAX_UNPROVED = 20
_MAX_TEXT = 120


def summarise_dead_code(results: Sequence[Result], faults: Sequence[Result], blocks: Json, time: str) -> list[Line]:
    """`blocks` says how many blocks have each status."""
    suppressed = sum(result.is_suppressed for result in results)
    results = [result for result in results if not result.is_suppressed]
    lines: list[Line] = []
    for verdict, (title, style) in _GROUPS.items():
        if group := [result for result in results if result.verdict == verdict]:
            shown = group if verdict == "confirmed" else group[:_MAX_UNPROVED]
            lines += [[(f"{title}:", style)], *(line for result in shown for line in _range(result))]
            lines += [[(f"  and {len(group) - len(shown)} more", "")]] * (len(shown) < len(group)) + [[]]
    if faults:
        lines.append([("These faults end runs, and code that only such runs would reach counts as dead:", "bold")])
        lines += [*([(f"  {fault.place}", "bold"), (f" {fault.message}", "")] for fault in faults[:_MAX_UNPROVED]), []]
    counts = ", ".join(f"{blocks[key]:,} {words}" for key, words in _BLOCKS.items() if blocks[key])
    dead = sum(result.verdict == "confirmed" for result in results)
    totals = f"{counted(dead, 'dead range')}; {counted(sum(blocks.values()), 'block')}: {counts}"
    totals += f"; {suppressed:,} suppressed" * bool(suppressed)
    lines.append([(totals, "bold"), (f" ({time})", "dim")])
    return printable_lines(lines)


def _range(result: Result) -> Iterator[Line]:
    last = get(result.evidence, 0, "extent", "endLine")
    place = f"{result.place}-{last}" if last > result.place.line else str(result.place)
    is_ours = result.rule == DEAD_CODE
    subject = result.message.removeprefix("Dead code").removeprefix(", perhaps").lstrip(":, ").removesuffix(".")
    yield [(f"  {place}", "bold"), (f" {subject if is_ours else f'{result.rule}: {result.message}'}", "")]
    if result.source:
        yield [(f"  {result.place.line:>5} | ", "dim"), (" ".join(result.source.split())[:_MAX_TEXT], "")]
    yield [(f"    {result.reason}", "")]
