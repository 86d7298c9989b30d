"""The join of two abstract states: `pairwise` walks them, `numeric_join` and `relational_join` join their numbers."""

from triage.engine.absint.abstract_state import AbstractState
from triage.engine.absint.constraints import Fork
from triage.engine.absint.numeric_join import NumericJoin
from triage.engine.absint.pairwise import PairwiseWalk
from triage.engine.absint.relational_join import RelationalJoin
from triage.engine.absint.threshold_widening import Widening


def join(
    a: AbstractState, b: AbstractState, shared: Fork | None = None, widening: Widening | None = None
) -> AbstractState:
    """A state that includes both, which come from the fork `shared`. With a `widening`, it is `a` widened by `b`."""
    shared = shared or a.numeric.fork.last_shared(b.numeric.fork)
    numbers = NumericJoin(a.numeric, b.numeric, shared, widening)
    walk = PairwiseWalk(a, b, numbers, widening)
    result = AbstractState(a.world, numbers.numeric)
    result.locals = walk.variables(a.locals, b.locals).copy()
    result.globals = walk.variables(a.globals, b.globals).copy()
    result.callers = tuple(x if x is y else walk.variables(x, y) for x, y in zip(a.callers, b.callers, strict=True))
    for block in {**a.memory, **b.memory}:
        own = a.find(block)
        both = result.memory[block] = walk.objects(own, b.find(block), block.storage == "stack")
        both.owner, both.depth = None, min(both.depth, shared.depth) if both is own else shared.depth + 1
    result.seen = walk.seen()
    for branch, choice in a.choices.items():
        if (its := b.choices.get(branch)) and its.side == choice.side:
            result.choices[branch] = choice._replace(tested=numbers.explained(choice.tested, its.tested))
    RelationalJoin(numbers).add()
    return result
