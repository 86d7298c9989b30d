"""Has z3 prove again each bound that the simplex method gave."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from itertools import islice

from triage.logic.backend import Z3
from triage.ranges.forms import Range
from triage.ranges.simplex import Problem

_CLAIMS_PER_QUERY = 10
_EFFORT = 20_000_000


def audit(solved: Mapping[Problem, Range | None], z3: Z3) -> Generator[None, None, bool]:
    claims = (claim for problem, answer in solved.items() if (claim := _counterexample(problem, answer)))
    while batch := list(islice(claims, _CLAIMS_PER_QUERY)):
        count = max(unknowns for unknowns, _ in batch)
        script = "".join(f"(declare-const x{index} Real)" for index in range(count))
        if not z3.are_impossible(script, [text for _, text in batch], _EFFORT):
            return False
        yield
    return True


def _counterexample(problem: Problem, answer: Range | None) -> tuple[int, str] | None:
    """Its number of unknowns, and what they would meet. None if the answer is just what their own limits give."""
    count = len(problem.objective)
    pairs = list(zip(problem.objective, problem.limits, strict=False))
    if answer == tuple(sum(weight * limits[(weight > 0) == is_high] for weight, limits in pairs) for is_high in (0, 1)):
        return None
    quantities = [*(f"x{index}" for index in range(count)), *map(_total, problem.rows)]
    parts = [
        f"(<= {_number(low)} {q} {_number(high)})" for q, (low, high) in zip(quantities, problem.limits, strict=True)
    ]
    if answer:
        # The objective is an integer, so the next value past a bound is a whole step away.
        total = _total(problem.objective)
        parts.append(f"(or (<= {total} {_number(answer[0] - 1)}) (>= {total} {_number(answer[1] + 1)}))")
    return count, f"(and {' '.join(parts)})"


def _total(weights: Sequence[int]) -> str:
    return f"(+ 0 {' '.join(f'(* {_number(weight)} x{index})' for index, weight in enumerate(weights) if weight)})"


def _number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"
