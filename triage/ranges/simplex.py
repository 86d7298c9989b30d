"""The bounds of a linear form under a few linear constraints. z3 takes some twenty times as long to start on one."""

from __future__ import annotations

from operator import mul
from typing import NamedTuple

from triage.ranges.forms import Range

_MOST_PIVOTS = 24


class Problem(NamedTuple):
    objective: tuple[int, ...]
    rows: tuple[tuple[int, ...], ...]
    limits: tuple[Range, ...]
    """Of each unknown, and then of each row."""


def solve(problem: Problem) -> Range | None:
    """None if the constraints cannot all hold. The range is empty if they hold only where it is no integer."""
    high = _greatest(list(problem.objective), problem)
    low = None if high is None else _greatest([-weight for weight in problem.objective], problem)
    return None if low is None or high is None else (-low, high)


def _greatest(cost: list[int], problem: Problem) -> int | None:
    """The dual simplex method, in integers over one denominator.

    Each pivot only rewrites the objective over other bounded quantities, so it may stop at any time."""
    count = len(cost)
    free, basic = list(problem.limits[:count]), list(problem.limits[count:])
    table = [list(row) for row in problem.rows]
    at = [limits[weight > 0] for weight, limits in zip(cost, free, strict=True)]
    denominator = 1
    for _ in range(_MOST_PIVOTS):
        for index, row in enumerate(table):
            value, (low, high) = sum(map(mul, row, at)), basic[index]
            if not denominator * low <= value <= denominator * high:
                break
        else:
            break
        must_rise = value < denominator * low
        column = -1
        for each, weight in enumerate(row):
            can_move = weight and at[each] != free[each][(weight > 0) == must_rise]
            if can_move and (column < 0 or abs(cost[each] * row[column]) < abs(cost[column] * weight)):
                column = each
        if column < 0:
            return None
        sign = 1 if row[column] > 0 else -1
        pivot = sign * row[column]
        for other in (*table, cost):
            if other is not row:
                factor = sign * other[column]
                other[:] = [(own * pivot - factor * its) // denominator for own, its in zip(other, row, strict=True)]
                other[column] = factor
        row[:] = [-sign * weight for weight in row]
        row[column], denominator = sign * denominator, pivot
        free[column], basic[index] = basic[index], free[column]
        at[column] = low if must_rise else high
    return sum(weight * limits[weight > 0] for weight, limits in zip(cost, free, strict=True)) // denominator
