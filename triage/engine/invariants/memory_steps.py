"""Loads, stores and copies in a proof, which also keep track of pointees and terminators."""

from functools import partial

from triage.engine.invariants.effect_steps import run_or_summarise
from triage.engine.invariants.pointees import Spot, remembering, surviving, surviving_store
from triage.engine.invariants.region_oracle import RegionOracle
from triage.engine.invariants.region_state import RegionState
from triage.engine.invariants.terminators import copied_end, is_at_end
from triage.engine.invariants.value_sets import resolved, values_of
from triage.engine.tuning import TUNING
from triage.machine import accesses, steps
from triage.machine.execution import State, Step
from triage.smt import constructors
from triage.smt.conditions import negate
from triage.smt.substitution import replace
from triage.smt.terms import Term, Value
from triage.work import prices


def load(oracle: RegionOracle, state: RegionState, step: accesses.Load) -> Step:
    address = state.evaluate(step.pointer.address)
    # An exported variable may change under a pointer to it, without a store.
    if isinstance(step.pointer.address, int) or step.pointer.variables:
        return run_or_summarise(oracle, state, step)
    space, spot = oracle.scope.code.space, Spot(address, step.target.width, step.shadow)
    _note_index(oracle, step, address, spot.width >> 3)
    if spot in state.pointees:
        value = resolved(state.path, state.pointees[spot][0])
    else:
        run_or_summarise(oracle, state, step)
        value, spot = state.read(step.target), spot._replace(address=replace(address, state.path.fixed))
        size = min(value.size, TUNING.invariants.most_charged_load) if isinstance(value, Term) else 0
        oracle.scope.meter.charge(prices.LOADED_TERMS, size)
    if spot.width == 8 and not spot.is_shadow and oracle.precision.relations:
        is_end = is_at_end(state.pointees, state.path, space, spot.address)
        if values_of(state.path, value)[0][0]:
            oracle.assume(state, negate(is_end))
        else:
            value = constructors.ite(8, is_end, 0, value)
    state.pointees = remembering(state.pointees, spot, value, step.pointer.sites)
    steps.assign(state, step.target, value)
    return step.next


def store(oracle: RegionOracle, state: RegionState, step: accesses.Store) -> Step:
    address, value, sites = state.evaluate(step.pointer.address), state.evaluate(step.value), step.pointer.sites
    _note_index(oracle, step, address, step.size)
    kept = surviving_store(state.pointees, sites, address, step.size, step.shadow, partial(_is_plain, oracle, state))
    run_or_summarise(oracle, state, step)
    if (isinstance(address, Term) or (step.size == 1 and value == 0)) and not step.pointer.variables:
        kept = remembering(kept, Spot(address, 8 * step.size, step.shadow), value, sites)
    state.pointees = kept
    return step.next


def _note_index(oracle: RegionOracle, step: accesses.Load | accesses.Store, address: Value, size: int) -> None:
    written = step.pointer.address
    has_index = isinstance(written, Term) and len(written.leaves) > isinstance(step.pointer.root, Term)
    if isinstance(address, int) and has_index:
        oracle.scope.tracked.note_indexed(address, size, step.shadow)


def copy(oracle: RegionOracle, state: RegionState, step: accesses.Copy) -> Step:
    operands = map(state.evaluate, (step.pointer.address, step.origin.address, step.size))
    end = copied_end(state.pointees, state.path, oracle.scope.code.space.width, *operands)
    run_or_summarise(oracle, state, step)
    state.pointees = surviving(state.pointees, step.pointer.sites)
    if end and not step.pointer.variables:
        state.pointees = remembering(state.pointees, end, 0, step.pointer.sites)
    return step.next


def _is_plain(oracle: RegionOracle, state: State, condition: Value) -> bool:
    """Whether intervals alone show that it holds."""
    holds = bool(state.path.decide_quickly(condition))
    if holds:
        oracle.on_claim(state.path, condition)
    return holds
