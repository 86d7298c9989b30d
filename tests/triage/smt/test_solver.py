"""Each short cut of the solver chain gives the answer that plain z3 gives."""

import pytest
import z3

from tests.triage.smt.pairs import FULL_WIDTHS, SMALL_WIDTHS, Generator, Pair, evaluate, find_model, member, seeded
from triage.smt import conditions, constructors, intervals
from triage.smt.path_condition import Path
from triage.smt.solver import Solver, TooHard
from triage.smt.terms import Term, symbol
from triage.work.meter import Meter


@pytest.fixture(scope="module")
def solver():
    """Shared, so that its caches are tested too."""
    return Solver(Meter())


def random_walk(generator, solver, steps):
    """Paths that grow from any earlier one, as in a search, each with its constraints in z3 and a new condition."""
    rng = generator.rng
    paths = [(Path(), [])]
    for _ in range(steps):
        path, facts = rng.choice(paths[-2:])
        ours, theirs = generator.value(1, rng.choice([1, 1, 2, 2, 3]))
        if not isinstance(ours, Term):
            continue
        for condition in (Pair(ours, theirs), Pair(conditions.negate(ours), ~theirs))[:: rng.choice([1, -1])]:
            if isinstance(condition.ours, Term):
                model = solver.satisfy(path, condition.ours)
                yield path, facts, condition, model
                if model is not None:
                    paths.append((path.assuming(condition.ours, model), [*facts, condition]))


def formulas(facts):
    return [fact.theirs == 1 for fact in facts]


@pytest.mark.parametrize("with_arrays", [False, True])
def test_feasibility_and_models_agree_with_z3(solver, with_arrays):
    answers = set()
    for rng in seeded(30):
        for path, facts, condition, model in random_walk(Generator(rng, SMALL_WIDTHS, with_arrays), solver, 10):
            is_feasible = find_model(*formulas([*facts, condition])) is not None
            assert (model is not None) == is_feasible, (path.domains, condition.ours)
            assert solver.implies(path, conditions.negate(condition.ours)) != is_feasible
            if is_feasible:
                longer = path.assuming(condition.ours, model)
                assert all(longer.example(fact.ours) for fact in [*facts, condition]), (longer.domains, longer.model)
            answers.add(is_feasible)
    assert answers == {True, False}


def test_full_width_models_hold_and_no_known_solution_is_denied(solver):
    for rng in seeded(25):
        generator = Generator(rng, FULL_WIDTHS)
        solution, path, facts = generator.inputs(), Path(), []
        for _ in range(6):
            ours, theirs = generator.value(1, rng.randint(1, 2))
            if not evaluate(theirs, solution):
                ours, theirs = conditions.negate(ours), ~theirs
            if ours == 1:
                continue
            try:
                model = solver.satisfy(path, ours, 100_000)
            except TooHard:
                continue
            assert model is not None, (path.domains, ours, solution)
            path, facts = path.assuming(ours, model), [*facts, theirs]
            chosen = {leaf: path.value_of(leaf) for leaf in generator.symbols}
            assert all(evaluate(fact, chosen) for fact in facts), (path.domains, chosen)
            probe = generator.value(generator.width(), 2)
            if isinstance(probe.ours, Term):
                assert intervals.contains(path.possible_values(probe.ours), evaluate(probe.theirs, solution))


def test_a_path_never_excludes_a_value_that_is_possible(solver):
    for rng in seeded(25):
        generator = Generator(rng, SMALL_WIDTHS)
        for path, facts, _, _ in random_walk(generator, solver, 6):
            ours, theirs = generator.value(generator.width(), rng.randint(0, 3))
            if isinstance(ours, Term):
                outside = z3.Not(member(theirs, path.possible_values(ours)))
                assert find_model(*formulas(facts), outside) is None, (path.domains, ours)


def test_a_core_implies_its_conclusion(solver):
    shrunk = 0
    for rng in seeded(60):
        generator = Generator(rng, SMALL_WIDTHS)
        pairs = [pair for _ in range(8) if isinstance((pair := generator.value(1, rng.randint(1, 2))).ours, Term)]
        if not pairs:
            continue
        conclusion, *premises = pairs
        by_atom = {conditions.atom_of(premise.ours): premise for premise in premises}
        core = solver.core(list(by_atom), conclusion.ours)
        used = premises if core is None else [by_atom[atom] for atom in core]
        assert (find_model(*formulas(used), conclusion.theirs == 0) is None) == (core is not None)
        shrunk += len(used) < len(by_atom)
    assert shrunk


def test_a_new_model_for_an_array_keeps_what_is_known_of_an_index(solver):
    index, path = symbol("index", 8), Path()
    tests = [
        (constructors.element(8, "a", index), 1),
        (constructors.binary("urem", 8, index, 7), 5),
        (constructors.element(8, "a", 9), 2),
    ]
    for term, value in tests:
        condition = conditions.equal(8, term, value)
        path = path.assuming(condition, solver.satisfy(path, condition))
    assert [path.example(term) for term, _ in tests] == [1, 5, 2]
    assert solver.satisfy(path, conditions.equal(8, index, 9)) is None


def test_a_query_beyond_its_budget_is_neither_sat_nor_unsat():
    solver = Solver(Meter())
    x, y = (constructors.extend("zext", 64, symbol(name, 32), 32) for name in "xy")
    factoring = conditions.equal(64, constructors.binary("mul", 64, x, y), 3_000_000_019 * 4_000_000_007)
    with pytest.raises(TooHard):
        solver.satisfy(Path(), factoring, effort=1000)
    assert solver.satisfy(Path(), conditions.equal(64, constructors.binary("xor", 64, x, y), 5)) is not None
