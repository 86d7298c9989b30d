"""The summary of a run, as lines of styled text."""

from collections import Counter
from collections.abc import Iterator, Sequence

from reports.records import VERDICTS, Input, Result

Line = list[tuple[str, str]]
"""Pieces of text, each with a style that rich knows."""

_STYLES = {"confirmed": "bold red", "possible": "yellow", "unknown": "magenta", "bounded": "cyan", "refuted": "green"}
_MAX_INPUTS = 12
_MAX_REASONS = 5
_MAX_LISTED = 20
_MAX_TEXT = 200


def summarise(results: Sequence[Result], noun: str, seconds: float, interrupted: bool) -> list[Line]:
    alarms = [result for result in results if not result.is_new]
    lines = [line for verdict in ("confirmed", "possible") for line in _faults(results, verdict)]
    lines += _refutations(alarms)
    lines += _undecided(alarms)
    lines.append(_totals(alarms, len(results) - len(alarms), noun, seconds, interrupted))
    return [[(printable(text), style) for text, style in line] for line in lines]


def plain_text(lines: Sequence[Line]) -> str:
    return "".join("".join(text for text, _ in line) + "\n" for line in lines)


def printable(text: str) -> str:
    """Shows control characters as escapes, so that no text of a user's can drive the terminal."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _MAX_TEXT else text[: _MAX_TEXT - 3] + "..."


def _heading(result: Result) -> Line:
    label = f"{result.verdict} (new)" if result.is_new else result.verdict
    title = result.message if result.message.startswith(result.rule) else f"{result.rule}: {result.message}"
    return [(label, _STYLES[result.verdict]), (f" {result.place}", "bold"), (f" {_short(title)}", "")]


def _faults(results: Sequence[Result], verdict: str) -> Iterator[Line]:
    for result in results:
        if result.verdict != verdict:
            continue
        yield _heading(result)
        if result.source:
            yield [(f"  {result.place.line:>5} | ", "dim"), (_short(result.source), "")]
        yield [(f"  {result.reason}", "")]
        yield [("  inputs: ", "dim"), (_inputs(result.witness or ()), "")]
        yield []


def _inputs(witness: Sequence[Input]) -> str:
    # That an allocation succeeds goes without saying.
    notable = [item for item in witness if item.role != "allocation" or item.value]
    shown = [_input(item) for item in notable[:_MAX_INPUTS]]
    if len(notable) > _MAX_INPUTS:
        shown.append(f"and {len(notable) - _MAX_INPUTS} more")
    return ", ".join(shown) or "none needed"


def _input(item: Input) -> str:
    where = f" (line {item.place.line})" if item.place.line else ""
    if item.role == "allocation":
        return f"{item.name} fails{where}"
    value = repr(item.value).removeprefix("b") if isinstance(item.value, bytes) else str(item.value)
    return f"{item.name} = {_short(value)}{where}"


def _refutations(alarms: Sequence[Result]) -> Iterator[Line]:
    refuted = [result for result in alarms if result.verdict == "refuted"]
    if 0 < len(refuted) <= _MAX_LISTED:
        yield from map(_heading, refuted)
        yield []


def _undecided(alarms: Sequence[Result]) -> Iterator[Line]:
    undecided = [result for result in alarms if result.verdict in ("unknown", "bounded")]
    if not undecided:
        return
    examples = {result.reason: result.place for result in reversed(undecided)}
    ranked = Counter(result.reason for result in undecided).most_common()
    yield [("Undecided, by reason:", "bold")]
    for reason, count in ranked[:_MAX_REASONS]:
        example = f" ({'first at ' if count > 1 else ''}{examples[reason]})" if examples[reason].file else ""
        yield [(f"  {count:>5}  ", "bold"), (reason, ""), (example, "dim")]
    if rest := ranked[_MAX_REASONS:]:
        yield [(f"  {sum(count for _, count in rest):>5}  ", "bold"), (f"for {_count(len(rest), 'other reason')}", "")]
    yield []


def _totals(alarms: Sequence[Result], new: int, noun: str, seconds: float, interrupted: bool) -> Line:
    counts = Counter(result.verdict for result in alarms)
    line = [(_count(len(alarms), noun), "bold")]
    for verdict in VERDICTS:
        if counts[verdict]:
            line += [(": " if len(line) == 1 else ", ", ""), (f"{counts[verdict]} {verdict}", _STYLES[verdict])]
    if new:
        line += [("; ", ""), (_count(new, "new finding"), _STYLES["confirmed"])]
    return [*line, (f" ({'interrupted after ' if interrupted else ''}{seconds:.1f} s)", "dim")]
