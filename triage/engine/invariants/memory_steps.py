"""Loads, stores and copies in a proof, which also keep track of pointees and terminators."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from triage.engine.invariants.pointees import Spot, remembering, surviving, surviving_store
from triage.engine.invariants.region_state import RegionState
from triage.engine.invariants.terminators import copied_end, is_at_end
from triage.engine.invariants.value_sets import resolved, values_of
from triage.machine import accesses, steps
from triage.machine.state import State
from triage.machine.steps import Step
from triage.smt import constructors
from triage.smt.conditions import negate
from triage.smt.substitution import replace
from triage.smt.terms import Term, Value
from triage.work import prices

if TYPE_CHECKING:
    from triage.engine.invariants.walker import Walker

_LARGEST_COUNTED = 200_000


def load(walker: Walker, state: RegionState, step: accesses.Load) -> Step:
    address = state.evaluate(step.pointer.address)
    # An exported variable may change under a pointer to it, without a store.
    if isinstance(step.pointer.address, int) or step.pointer.variables:
        return walker.run_or_summarise(state, step)
    space, spot = walker.scope.code.space, Spot(address, step.target.width, step.shadow)
    _note_index(walker, step, address, spot.width >> 3)
    if spot in state.pointees:
        value = resolved(state.path, state.pointees[spot][0])
    else:
        walker.run_or_summarise(state, step)
        value, spot = state.read(step.target), spot._replace(address=replace(address, state.path.fixed))
        walker.scope.meter.charge(
            prices.LOADED_TERMS, min(value.size, _LARGEST_COUNTED) if isinstance(value, Term) else 0
        )
    if spot.width == 8 and not spot.is_shadow and walker.precision.relations:
        is_end = is_at_end(state.pointees, state.path, space, spot.address)
        if values_of(state.path, value)[0][0]:
            walker.assume(state, negate(is_end))
        else:
            value = constructors.ite(8, is_end, 0, value)
    state.pointees = remembering(state.pointees, spot, value, step.pointer.sites)
    steps.assign(state, step.target, value)
    return step.next


def store(walker: Walker, state: RegionState, step: accesses.Store) -> Step:
    address, value, sites = state.evaluate(step.pointer.address), state.evaluate(step.value), step.pointer.sites
    _note_index(walker, step, address, step.size)
    kept = surviving_store(state.pointees, sites, address, step.size, step.shadow, partial(_is_plain, walker, state))
    walker.run_or_summarise(state, step)
    if (isinstance(address, Term) or (step.size == 1 and value == 0)) and not step.pointer.variables:
        kept = remembering(kept, Spot(address, 8 * step.size, step.shadow), value, sites)
    state.pointees = kept
    return step.next


def _note_index(walker: Walker, step: accesses.Load | accesses.Store, address: Value, size: int) -> None:
    written = step.pointer.address
    if (
        isinstance(address, int)
        and isinstance(written, Term)
        and len(written.leaves) > isinstance(step.pointer.root, Term)
    ):
        walker.scope.interests.note_indexed(address, size, step.shadow)


def copy(walker: Walker, state: RegionState, step: accesses.Copy) -> Step:
    operands = map(state.evaluate, (step.pointer.address, step.origin.address, step.size))
    end = copied_end(state.pointees, state.path, walker.scope.code.space.width, *operands)
    walker.run_or_summarise(state, step)
    state.pointees = surviving(state.pointees, step.pointer.sites)
    if end and not step.pointer.variables:
        state.pointees = remembering(state.pointees, end, 0, step.pointer.sites)
    return step.next


def _is_plain(walker: Walker, state: State, condition: Value) -> bool:
    """Whether intervals alone show that it holds."""
    holds = bool(state.path.decide_quickly(condition))
    if holds:
        walker.on_claim(state.path, condition)
    return holds
