"""Reduces a disagreement, and writes it in the form of the files under tests/cases."""

import time
from dataclasses import replace

from tests.differential.judge import compare
from tests.differential.listing import plain, statements
from tests.differential.native import explore


def shrink(case, mode, disagreement, timeout, seconds):
    """Leaves out statements for as long as the same sort of disagreement stays."""
    deadline = time.monotonic() + seconds
    for run_length in (8, 3, 1, 1):
        position = len(case.lines)
        while time.monotonic() < deadline and (spans := [s for s in statements(case.lines) if s[0] < position]):
            dropped = {index for span in spans[-run_length:] for index in range(*span)}
            position = min(dropped)
            lines = [line for index, line in enumerate(case.lines) if index not in dropped]
            [truth] = explore([lines])
            smaller = replace(case, lines=lines, truth=truth)
            for other in compare(smaller, mode, timeout).disagreements if truth else ():
                if _signature(other) == _signature(disagreement):
                    case, disagreement = smaller, other
                    break
    return case, disagreement


def _signature(disagreement):
    return disagreement.problem, disagreement.detail.splitlines()[-1][:30] if disagreement.problem == "crash" else ""


def annotated(case, mode, disagreement):
    texts = plain(case.lines).splitlines()
    line, kind = disagreement.line, disagreement.kind
    if line:
        texts[line - 1] += f" // alarm: {kind} -> {'confirmed' if (line, kind) in case.truth.faults else 'refuted'}"
    command = "run, with this alarm alone," if mode.only else " --kind ".join(["check", *mode.kinds])
    summary = (
        f"{disagreement.problem} ({case.family} {case.seed}, part {mode.part}): triage {command} {mode.arguments()}"
    )
    comments = [summary, *disagreement.detail.splitlines(), f"args: {mode.arguments()}"]
    return "\n".join([*(f"// {comment}" for comment in comments), *texts])
