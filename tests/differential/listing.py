"""A generated program: one text for the product, and one with explicit guards for the native build."""

import re
from dataclasses import dataclass, replace

HEADER = """\
#include <assert.h>
#include <stdlib.h>
#include <string.h>
extern int __VERIFIER_nondet_int(void);
extern void __VERIFIER_assume(int);"""
_INPUT = re.compile(r"__VERIFIER_nondet_int\(/\* (-?\d+)\.\.(-?\d+) \*/\)")


def any_int(low, high):
    """An input. The code around it must make every other value act like one of `low..high`, or end the run."""
    return f"__VERIFIER_nondet_int(/* {low}..{high} */)"


@dataclass(frozen=True)
class Line:
    text: str
    depth: int = 0
    native: str = "$"
    """What the native build has instead, with `$` for the text."""
    probes: tuple[str, ...] = ()
    """Expressions, one of whose observed values decide what replaces `@` (a rare condition) or `@@` (a rare zero)."""
    is_needed: bool = False
    """Without it the program would not compile, or not be well defined."""


def plain(lines):
    return "".join(f"{'  ' * line.depth}{line.text}\n" for line in lines)


def guarded(lines):
    """Line numbers are the same as in `plain`."""
    texts = []
    for line in lines:
        text = _INPUT.sub(r"choose(\1, \2)", line.native.replace("$", line.text))
        texts += [f"observe(__LINE__, {number}, {probe}); " for number, probe in enumerate(line.probes)]
        texts.append(text.replace("@@", "1").replace("@", "(0)") + "\n")
    return "".join(texts)


def calibrate(lines, observed, rng):
    """Fills in each probe, so that it fires on the rarest runs, or just misses them all."""
    lines = list(lines)
    for index, line in enumerate(lines):
        if line.probes:
            candidates = [(probe, observed.get((index + 1, n), {0: 1})) for n, probe in enumerate(line.probes)]
            lines[index] = _filled(line, *max(candidates, key=lambda candidate: min(len(candidate[1]), 5)), rng)
    return lines


def _filled(line, probe, counts, rng):
    value, fires = f"(int)({probe})", rng.random() < 0.7
    low, high = min(counts), max(counts)
    # A condition that always holds would end every run, and hide the rest of the program.
    fires = fires and len(counts) > 1
    missing = [n for seen in counts for n in (seen - 1, seen + 1) if n not in counts and abs(n) < 2**31]
    point = min(counts, key=lambda seen: (counts[seen], rng.random())) if fires else rng.choice(missing or [77])
    conditions = [f"{value} == {point}"]
    if not fires or counts[high] <= counts[low]:
        conditions.append(f"{value} {'>=' if fires else '>'} {high}")
    if not fires or counts[low] <= counts[high]:
        conditions.append(f"{value} {'<=' if fires else '<'} {low}")
    text = line.text.replace("@@", f"({value} - {point})").replace("@", f"({rng.choice(conditions)})")
    native = line.native.replace("@@", f"({value} - {point})")
    return replace(line, text=text, native=native, probes=())


def statements(lines):
    """The (start, stop) of each statement that can be left out, a block with all that it holds."""
    for start, line in enumerate(lines):
        if line.is_needed or line.text.startswith("}"):
            continue
        stop = start
        while lines[stop].depth > line.depth or lines[stop].text.endswith("{"):
            stop += 1
        yield start, stop + 1
