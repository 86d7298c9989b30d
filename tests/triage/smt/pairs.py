"""Random expressions, each built twice: with our simplifying constructors, and literally in z3.

`TRIAGE_ROUNDS=100 pytest tests/logic` runs a hundred times as many examples, and `TRIAGE_SEED` picks others.
"""

import os
import random
from typing import NamedTuple

import z3

from triage.smt import conditions, constructors, intervals, linear
from triage.smt.smtlib import Query
from triage.smt.terms import Term, subterms, symbol

SMALL_WIDTHS = (1, 2, 3, 4, 5)
FULL_WIDTHS = (1, 8, 16, 32, 64)
BINARY = {
    "mul": lambda a, b: a * b,
    "udiv": z3.UDiv,
    "urem": z3.URem,
    "sdiv": lambda a, b: a / b,
    "srem": z3.SRem,
    "shl": lambda a, b: a << b,
    "lshr": z3.LShR,
    "ashr": lambda a, b: a >> b,
    "and": lambda a, b: a & b,
    "or": lambda a, b: a | b,
    "xor": lambda a, b: a ^ b,
}


def seeded(count):
    """`count` generators. A failure shows the seed of the last one in its captured output."""
    first = int(os.environ.get("TRIAGE_SEED", "0"))
    for seed in range(first, first + count * int(os.environ.get("TRIAGE_ROUNDS", "1"))):
        print("seed", seed)
        yield random.Random(seed)


def number(rng, width):
    """Mostly near the places where arithmetic wraps."""
    anchor = rng.choice([0, 0, 1 << (width - 1), 1 << rng.randrange(width), rng.getrandbits(width)])
    return (anchor + rng.choice([-3, -2, -1, -1, 0, 0, 0, 1, 1, 2, 3, 7])) % (1 << width)


def some_intervals(rng, width):
    return intervals.merged(tuple(sorted((number(rng, width), number(rng, width)))) for _ in range(rng.randint(1, 3)))


def bit(formula):
    return z3.If(formula, z3.BitVecVal(1, 1), z3.BitVecVal(0, 1))


def member(expression, values):
    return z3.Or([z3.And(z3.UGE(expression, low), z3.ULE(expression, high)) for low, high in values])


def variable(leaf):
    return z3.BitVec(f"{leaf.data}_{leaf.width}", leaf.width)


def array(width):
    return z3.Function(f"array_{width}", z3.BitVecSort(64), z3.BitVecSort(width))


def meaning(leaf):
    return array(leaf.width)(z3.BitVecVal(leaf.data[1], 64)) if leaf.op == "element" else variable(leaf)


def through_smtlib(value, width):
    """A z3 constant, and the constraint that makes it equal to what our SMT-LIB text says `value` is."""
    if isinstance(value, int):
        return z3.BitVecVal(value, width), z3.BoolVal(True)
    query = Query([value])
    script = f"(declare-const result (_ BitVec {width}))" + query.script(f"(= result {query.name(value)})")
    names = [(z3.BitVec(query.name(leaf), leaf.width), meaning(leaf)) for leaf in query.leaves]
    return z3.BitVec("result", width), z3.substitute(z3.parse_smt2_string(script)[0], *names)


def find_model(*formulas):
    solver = z3.SimpleSolver()
    solver.add(*formulas)
    answer = solver.check()
    assert answer != z3.unknown
    return solver.model() if answer == z3.sat else None


def evaluate(expression, inputs):
    """z3's value for an expression, given a value for each symbol."""
    constants = [(variable(leaf), z3.BitVecVal(value, leaf.width)) for leaf, value in inputs.items()]
    return z3.simplify(z3.substitute(expression, *constants)).as_long()


def assert_well_formed(value, width):
    if isinstance(value, int):
        assert type(value) is int and 0 <= value < 1 << width
        return
    assert value.width == width
    for term in subterms([value]):
        assert not term.args or any(isinstance(arg, Term) for arg in term.args), term


class Pair(NamedTuple):
    ours: int | Term
    theirs: z3.BitVecRef


class Generator:
    """Reuses earlier expressions often, because many rules only apply to shared operands."""

    def __init__(self, rng, widths, with_arrays=False):
        self.rng = rng
        self.widths = [1, *rng.sample(widths[1:], 3)]
        self.symbols = [symbol(name, width) for width in self.widths for name in "xy"]
        self._made = {width: [] for width in self.widths}
        self._makers = [self._sum, self._sum, self._binary, self._binary, self._extension, self._extension]
        self._makers += [self._piece, self._joined, self._choice, self._case, *[self._element] * 4 * with_arrays]

    def width(self):
        return self.rng.choice(self.widths[1:] * 3 + [1])

    def inputs(self):
        return {leaf: number(self.rng, leaf.width) for leaf in self.symbols}

    def value(self, width, depth):
        rng, made = self.rng, self._made[width]
        if made and rng.random() < 0.15:
            return rng.choice(made)
        if depth <= 0:
            leaf = symbol(rng.choice("xy"), width)
            return Pair(leaf, variable(leaf))
        is_test = width == 1 and rng.random() < 0.8
        pair = self._test(depth - 1) if is_test else rng.choice(self._makers)(width, depth - 1)
        assert_well_formed(pair.ours, width)
        made.append(pair)
        return pair

    def constant(self, width):
        value = number(self.rng, width)
        return Pair(value, z3.BitVecVal(value, width))

    def _operand(self, width, depth):
        return self.constant(width) if self.rng.random() < 0.4 else self.value(width, depth - self.rng.randint(0, 1))

    def _operands(self, width, depth):
        pairs = self.value(width, depth), self._operand(width, depth)
        return pairs if self.rng.random() < 0.75 else pairs[::-1]

    def _sum(self, width, depth):
        a, b = self._operands(width, depth)
        factor = self.rng.choice([-4, -3, -1, 2, 3, 4, number(self.rng, width)])
        return self.rng.choice(
            [
                Pair(linear.add(width, a.ours, b.ours), a.theirs + b.theirs),
                Pair(linear.subtract(width, a.ours, b.ours), a.theirs - b.theirs),
                Pair(linear.combine(width, [(factor, a.ours), (1, b.ours)]), factor * a.theirs + b.theirs),
            ]
        )

    def _binary(self, width, depth):
        op = self.rng.choice(list(BINARY))
        a, b = self._operands(width, depth)
        if op in ("shl", "lshr", "ashr") and self.rng.random() < 0.6:
            amount = self.rng.randint(0, width)
            b = Pair(amount, z3.BitVecVal(amount, width))
        return Pair(constructors.binary(op, width, a.ours, b.ours), BINARY[op](a.theirs, b.theirs))

    def _extension(self, width, depth):
        narrow = self.rng.choice([other for other in self.widths if other < width] or [width])
        op, extend = self.rng.choice([("zext", z3.ZeroExt), ("sext", z3.SignExt)])
        a = self.value(narrow, depth)
        return Pair(constructors.extend(op, width, a.ours, narrow), extend(width - narrow, a.theirs))

    def _piece(self, width, depth):
        wide = self.rng.choice([other for other in self.widths if other >= width])
        a = self.value(wide, depth)
        if self.rng.random() < 0.5:
            return Pair(
                self.rng.choice([constructors.truncate, constructors.resize])(width, a.ours),
                z3.Extract(width - 1, 0, a.theirs),
            )
        low = self.rng.randint(0, wide - width)
        return Pair(constructors.extract(width, a.ours, low), z3.Extract(low + width - 1, low, a.theirs))

    def _joined(self, width, depth):
        if width == 1:
            return self._test(depth)
        cut = self.rng.choice([other for other in self.widths if other < width])
        high, low = self._operand(width, depth), self._operand(width, depth)
        low = self.rng.choice([low, high])
        start = self.rng.choice([0, cut])
        ours = constructors.concat(
            width, constructors.extract(width - cut, high.ours, start), constructors.extract(cut, low.ours, 0), cut
        )
        upper = z3.Extract(start + width - cut - 1, start, high.theirs)
        return Pair(ours, z3.Concat(upper, z3.Extract(cut - 1, 0, low.theirs)))

    def _choice(self, width, depth):
        test, a, b = self.value(1, depth), self._operand(width, depth), self._operand(width, depth)
        return Pair(constructors.ite(width, test.ours, a.ours, b.ours), z3.If(test.theirs == 1, a.theirs, b.theirs))

    def _case(self, width, depth):
        index_width = self.width()
        index = self.value(index_width, depth)
        keys = sorted({number(self.rng, index_width) for _ in range(4)})
        is_table = self.rng.random() < 0.6
        default, *arms = (self.constant(width) if is_table else self._operand(width, 0) for _ in range(len(keys) + 1))
        theirs = default.theirs
        for key, arm in zip(keys, arms, strict=True):
            theirs = z3.If(index.theirs == key, arm.theirs, theirs)
        return Pair(constructors.case(width, index.ours, default.ours, keys, [arm.ours for arm in arms]), theirs)

    def _element(self, width, depth):
        index = self._operand(self.widths[1], depth)
        read = array(width)(z3.ZeroExt(64 - self.widths[1], index.theirs))
        return Pair(constructors.element(width, f"array_{width}", index.ours), read)

    def _test(self, depth):
        kind = self.rng.choice(["eq", "eq", "ult", "ult", "slt", "slt", "slt", "in", "not", "and", "or"])
        width = 1 if kind in ("not", "and", "or") else self.width()
        a, b = self._operands(width, depth)
        if kind == "eq":
            return Pair(conditions.equal(width, a.ours, b.ours), bit(a.theirs == b.theirs))
        if kind in ("ult", "slt"):
            theirs = z3.ULT(a.theirs, b.theirs) if kind == "ult" else a.theirs < b.theirs
            return Pair(conditions.less(kind, width, a.ours, b.ours), bit(theirs))
        if kind == "in":
            values = some_intervals(self.rng, width)
            return Pair(conditions.within(a.ours, values), bit(member(a.theirs, values)))
        if kind == "not":
            return Pair(conditions.negate(a.ours), ~a.theirs)
        connect = conditions.both if kind == "and" else conditions.either
        return Pair(connect(a.ours, b.ours), BINARY[kind](a.theirs, b.theirs))
