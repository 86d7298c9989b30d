"""Simplifying a term never changes its value."""

import pytest
import z3

from tests.triage.smt.pairs import (
    BINARY,
    FULL_WIDTHS,
    SMALL_WIDTHS,
    Generator,
    assert_well_formed,
    evaluate,
    find_model,
    member,
    number,
    seeded,
    through_smtlib,
    variable,
)
from triage.smt import concrete, conditions, constructors, intervals, linear
from triage.smt.operator_ranges import result_range
from triage.smt.substitution import replace, substitute
from triage.smt.terms import Term, bounds_of, symbol


def value_at(value, inputs):
    return value if isinstance(value, int) else substitute(value, inputs.__getitem__, {})


def test_small_terms_equal_their_definition_on_every_input():
    for rng in seeded(400):
        generator = Generator(rng, SMALL_WIDTHS)
        width = rng.choice([1, generator.width()])
        ours, theirs = generator.value(width, rng.randint(1, 4))
        result, definition = through_smtlib(ours, width)
        in_bounds = member(theirs, intervals.wrapped(*bounds_of(ours), width))
        assert find_model(definition, z3.Or(result != theirs, z3.Not(in_bounds))) is None, (ours, theirs)


@pytest.mark.parametrize("widths", [SMALL_WIDTHS, FULL_WIDTHS, (1, 7, 24, 33, 128)])
def test_terms_evaluate_as_z3_does(widths):
    for rng in seeded(150):
        generator = Generator(rng, widths)
        width = rng.choice([1, generator.width()])
        ours, theirs = generator.value(width, rng.randint(1, 5))
        step, remainder = linear.alignment(ours, min(8, 1 << width))
        for _ in range(6):
            inputs = generator.inputs()
            expected = evaluate(theirs, inputs)
            assert value_at(ours, inputs) == expected, (ours, theirs, inputs)
            assert intervals.contains(intervals.wrapped(*bounds_of(ours), width), expected), (ours, inputs)
            assert expected % step == remainder


@pytest.mark.parametrize("widths", [SMALL_WIDTHS, FULL_WIDTHS])
def test_replacing_symbols_by_terms_agrees_with_z3(widths):
    for rng in seeded(100):
        generator = Generator(rng, widths)
        width = rng.choice([1, generator.width()])
        ours, theirs = generator.value(width, rng.randint(1, 4))
        pairs = {leaf: generator.value(leaf.width, rng.randint(0, 2)) for leaf in rng.sample(generator.symbols, 5)}
        pairs[generator.symbols[-1]] = generator.constant(generator.symbols[-1].width)
        ours = replace(ours, {leaf: pair.ours for leaf, pair in pairs.items()})
        theirs = z3.substitute(theirs, *((variable(leaf), pair.theirs) for leaf, pair in pairs.items()))
        assert_well_formed(ours, width)
        for _ in range(4):
            inputs = generator.inputs()
            assert value_at(ours, inputs) == evaluate(theirs, inputs), (ours, theirs, inputs)


def test_a_condition_is_the_conjunction_of_its_conjuncts():
    for rng in seeded(200):
        generator = Generator(rng, SMALL_WIDTHS)
        a, b, c = (generator.value(1, 2).ours for _ in range(3))
        condition = conditions.all_of([a, conditions.negate(conditions.either(b, c))])
        for _ in range(8 if isinstance(condition, Term) else 0):
            inputs = generator.inputs()
            atoms = conditions.conjuncts(condition)
            holds = all(intervals.contains(values, value_at(term, inputs)) for term, values in atoms)
            assert holds == ([value_at(part, inputs) for part in (a, b, c)] == [1, 0, 0]), (condition, inputs)


@pytest.mark.parametrize("op", BINARY)
def test_operators_on_integers_and_on_ranges_agree_with_z3(op):
    for rng in seeded(120):
        width = rng.choice(SMALL_WIDTHS + FULL_WIDTHS)
        mask = (1 << width) - 1
        a, b = number(rng, width), number(rng, width)
        expected = z3.simplify(BINARY[op](z3.BitVecVal(a, width), z3.BitVecVal(b, width))).as_long()
        assert concrete.BINARY[op](a, b, width) == expected, (a, b, width)
        for _ in range(8):
            # A range is read modulo 2**width, so it may lie a whole turn away.
            centres = [value + (rng.randint(-1, 1) << width) for value in (a, b)]
            ranges = [
                (c - (rng.choice([0, 1, 3, 50]) & mask >> 1), c + (rng.randint(0, 4) & mask >> 1)) for c in centres
            ]
            covered = intervals.wrapped(*result_range(op, width, None, ranges), width)
            assert intervals.contains(covered, expected), (a, b, width, ranges)


def test_a_very_deep_term_needs_no_recursion():
    x = symbol("x", 32)
    term, expected = x, 5
    for step in range(5000):
        term = constructors.binary("xor", 32, linear.add(32, term, step), x)
        expected = (expected + step) ^ 5
    assert term.leaves == {x}
    assert replace(term, {x: 5}) == expected
