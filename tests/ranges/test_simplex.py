"""The simplex method against brute force, and the audit against a simplex method that lies."""

import random
from itertools import product
from operator import mul

import pytest

import triage
from tests.differential.parts import alone
from triage.logic.backend import Z3
from triage.logic.meter import Meter
from triage.ranges import analysis, knowledge
from triage.ranges.audit import audit
from triage.ranges.simplex import Problem, solve

CHAIN = """
    #include <assert.h>
    extern int __VERIFIER_nondet_int(void);
    int main(void) {
      int a = __VERIFIER_nondet_int(), b = __VERIFIER_nondet_int(), c = __VERIFIER_nondet_int();
      if (a <= b && b RELATION c) assert(a < c);
    }
"""


def random_problem(rng):
    count = rng.randint(1, 4)
    objective, *rows = (tuple(rng.randint(-3, 3) for _ in range(count)) for _ in range(rng.randint(2, 5)))
    limits = [(-rng.randint(0, 2), rng.randint(0, 2)) for _ in range(count)]
    return Problem(
        objective, tuple(rows), (*limits, *[(low := rng.randint(-6, 1), low + rng.randint(0, 9)) for _ in rows])
    )


def reached(problem):
    """The objective at each integer point."""
    count = len(problem.objective)
    for point in product(*[range(low, high + 1) for low, high in problem.limits[:count]]):
        rows = zip(problem.rows, problem.limits[count:], strict=True)
        if all(low <= sum(map(mul, row, point)) <= high for row, (low, high) in rows):
            yield sum(map(mul, problem.objective, point))


def passes_audit(solved):
    checking = audit(solved, Z3(Meter()))
    try:
        while True:
            next(checking)
    except StopIteration as end:
        return end.value


def test_the_bounds_hold_every_integer_point():
    rng, exact = random.Random(0), 0
    for problem in (random_problem(rng) for _ in range(600)):
        values, answer = list(reached(problem)), solve(problem)
        assert not values or (answer and answer[0] <= min(values) and max(values) <= answer[1]), problem
        exact += answer == ((min(values), max(values)) if values else None)
    assert exact > 300


def test_z3_agrees_and_finds_no_tighter_bound():
    rng = random.Random(1)
    solved = {problem: solve(problem) for problem in (random_problem(rng) for _ in range(14))}
    assert passes_audit(solved)
    for problem, answer in solved.items():
        if answer and answer[0] <= answer[1]:
            low, high = answer
            assert not any(passes_audit({problem: wrong}) for wrong in ((low + 1, high), (low, high - 1), None))


def is_refuted(project, relation):
    with alone("ranges"):
        report = triage.check(project.write("main.c", CHAIN), kinds=["assertion"], flags=[f"-DRELATION={relation}"])
    return report.results[0].verdict == "refuted"


@pytest.mark.parametrize("lie", [lambda low, high: (low + 1, high - 1), lambda low, high: None])
def test_nothing_is_refuted_by_a_false_bound(lie, project, monkeypatch):
    assert is_refuted(project, "<")
    monkeypatch.setattr(knowledge, "solve", lambda problem: (found := solve(problem)) and lie(*found))
    assert not is_refuted(project, "<=")
    monkeypatch.setattr(analysis, "audit", believe)
    assert is_refuted(project, "<=")


def believe(solved, z3):
    yield
    return True
