"""The simplex method against brute force."""

import random
from itertools import product
from operator import mul

import pytest

import triage
from tests.differential.parts import alone
from triage.engine.absint import simplex
from triage.engine.absint.simplex import Problem, Proposal, solve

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


def test_the_bounds_hold_every_integer_point():
    rng, exact = random.Random(0), 0
    for problem in (random_problem(rng) for _ in range(600)):
        values, answer = list(reached(problem)), solve(problem)
        assert not values or (answer and answer[0] <= min(values) and max(values) <= answer[1]), problem
        exact += answer == ((min(values), max(values)) if values else None)
    assert exact > 300


def test_a_broken_simplex_method_gives_only_loose_bounds(monkeypatch):
    rng = random.Random(1)

    def at_random(objective, problem):
        return Proposal({index: rng.randint(-3, 3) for index in range(len(problem.rows))}, rng.randint(-1, 3))

    monkeypatch.setattr(simplex, "_propose", at_random)
    for problem in (random_problem(rng) for _ in range(600)):
        values, answer = list(reached(problem)), solve(problem)
        assert not values or (answer and answer[0] <= min(values) and max(values) <= answer[1]), problem


@pytest.mark.parametrize(("relation", "holds"), [("<", True), ("<=", False)])
def test_a_chain_of_comparisons(relation, holds, project):
    with alone("ranges"):
        report = triage.check(project.write("main.c", CHAIN), kinds=["assertion"], flags=[f"-DRELATION={relation}"])
    assert (report.results[0].verdict == "refuted") == holds
