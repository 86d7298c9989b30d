"""The bounds of a linear form under a few linear constraints, of which one analysis asks tens of thousands.

The simplex method is not trusted. It only proposes a weight for each constraint, and `_bound` holds for any weights.
"""

from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from triage.engine.tuning import TUNING
from triage.smt.intervals import Range


class Problem(NamedTuple):
    objective: tuple[int, ...]
    rows: tuple[tuple[int, ...], ...]
    limits: tuple[Range, ...]
    """Of each unknown, and then of each row."""


class Proposal(NamedTuple):
    weights: dict[int, int]
    """By the number of the row."""
    scale: int
    """They are for that multiple of the objective. With 0, they are meant to show a contradiction."""


def solve(problem: Problem) -> Range | None:
    """None if the constraints cannot all hold. The range is empty if they hold only where it is no integer."""
    high = _greatest(problem.objective, problem)
    low = None if high is None else _greatest([-weight for weight in problem.objective], problem)
    return None if low is None or high is None else (-low, high)


def _greatest(objective: Sequence[int], problem: Problem) -> int | None:
    weights, scale = _propose(objective, problem)
    if scale > 0:
        return _bound([scale * each for each in objective], weights, problem) // scale
    return None if _bound([0] * len(objective), weights, problem) < 0 else _bound(objective, {}, problem)


def _bound(objective: Sequence[int], weights: dict[int, int], problem: Problem) -> int:
    """The objective is the weighted rows plus a rest, and each part is at most what its limits allow."""
    total, rest = 0, objective
    for index, weight in weights.items():
        total += weight * problem.limits[len(objective) + index][weight > 0]
        rest = [own - weight * its for own, its in zip(rest, problem.rows[index], strict=True)]
    return total + sum([weight * limits[weight > 0] for weight, limits in zip(rest, problem.limits, strict=False)])


def _propose(objective: Sequence[int], problem: Problem) -> Proposal:
    """The dual simplex method, in integers over one denominator. It may stop at any time."""
    cost, count = list(objective), len(objective)
    free, basic = list(problem.limits[:count]), list(problem.limits[count:])
    # The unknowns have negative numbers.
    free_numbers, basic_numbers = list(range(-count, 0)), list(range(len(basic)))
    table = [list(row) for row in problem.rows]
    at = [limits[weight > 0] for weight, limits in zip(cost, free, strict=True)]
    denominator = 1
    for _ in range(TUNING.absint.most_pivots):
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
            zero = [weight if must_rise else -weight for weight in (*row, -denominator)]
            return Proposal(_of_rows([*free_numbers, basic_numbers[index]], zero), 0)
        sign = 1 if row[column] > 0 else -1
        pivot = sign * row[column]
        for other in (*table, cost):
            if other is not row and (other[column] or pivot != denominator):
                factor = sign * other[column]
                other[:] = [(own * pivot - factor * its) // denominator for own, its in zip(other, row, strict=True)]
                other[column] = factor
        row[:] = [-sign * weight for weight in row]
        row[column], denominator = sign * denominator, pivot
        free[column], basic[index] = basic[index], free[column]
        free_numbers[column], basic_numbers[index] = basic_numbers[index], free_numbers[column]
        at[column] = low if must_rise else high
    return Proposal(_of_rows(free_numbers, cost), denominator)


def _of_rows(numbers: list[int], weights: list[int]) -> dict[int, int]:
    return {number: weight for number, weight in zip(numbers, weights, strict=True) if weight and number >= 0}
