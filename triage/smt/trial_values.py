"""Values of inputs to try before z3 is asked."""

import math
import random
from collections.abc import Sequence

from triage.smt import concrete, intervals
from triage.smt.batch import Column
from triage.smt.path_condition import Path
from triage.smt.terms import Term

_MOST_CHANGED = 6
"""The more inputs change, the likelier one breaks a constraint that held."""
_GUESS_CHANCE = 0.8
"""Programs mostly test for limits, neighbours and small numbers; the other values are drawn evenly."""


def every_choice(path: Path, leaves: Sequence[Term]) -> dict[Term, Column]:
    domains = [[value for low, high in path.possible_values(leaf) for value in range(low, high + 1)] for leaf in leaves]
    columns, repeats, total = {}, 1, math.prod(map(len, domains))
    for leaf, domain in zip(leaves, domains, strict=True):
        columns[leaf] = [value for value in domain for _ in range(repeats)] * (total // repeats // len(domain))
        repeats *= len(domain)
    return columns


def nearby_choices(path: Path, leaves: Sequence[Term], count: int) -> dict[Term, Column]:
    """The path's own inputs, each time with one or a few of them changed."""
    generator = random.Random(len(leaves))
    columns = {leaf: [path.value_of(leaf)] * count for leaf in leaves}
    for row in range(count):
        for leaf in generator.choices(leaves, k=1 if row < count // 2 else min(len(leaves), _MOST_CHANGED)):
            columns[leaf][row] = _other_value(generator, leaf, path.possible_values(leaf), columns[leaf][row])
    return columns


def _other_value(generator: random.Random, leaf: Term, domain: intervals.Intervals, current: int) -> int:
    low, high = generator.choice(domain)
    guesses = [low, high, current + 1, current - 1, generator.randrange(-4, 20), generator.randrange(256)]
    if leaf.width in (32, 64):
        guesses.append(concrete.from_float(generator.uniform(-2, 2) * 10 ** generator.randrange(-1, 5), leaf.width))
    guess = generator.choice(guesses) % (1 << leaf.width)
    is_taken = intervals.contains(domain, guess) and generator.random() < _GUESS_CHANCE
    return guess if is_taken else generator.randint(low, high)
