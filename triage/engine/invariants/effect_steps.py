"""Steps taken by their effects alone: calls that are not followed, and uses of pointers whose objects are unknown.

To forget is to havoc: any value may be there afterwards. The mod/ref and points-to analyses say what to forget.
"""

from functools import partial

from frontends import program as ir
from frontends.kinds import Trait, kinds_with
from triage.analysis.mod_ref import Changes
from triage.analysis.points_to import SiteSet
from triage.engine.invariants.region_oracle import RegionOracle, UnknownObject
from triage.engine.invariants.region_state import RegionState
from triage.machine import accesses, lifetimes
from triage.machine.address_space import NULL
from triage.machine.backings import ONES, Backing, Merged
from triage.machine.call_steps import Call
from triage.machine.contents import DEAD, Contents
from triage.machine.execution import Ended, Step
from triage.machine.faults import NO_FAULTS
from triage.machine.names import Name
from triage.machine.resolution import blamed
from triage.machine.steps import assign
from triage.questions.target_set import TargetSet
from triage.smt import constructors, intervals
from triage.smt.conditions import negate, within
from triage.smt.terms import Term

_ABOUT_LIFETIMES = kinds_with(Trait.TEMPORAL)


def run_or_summarise(oracle: RegionOracle, state: RegionState, step: Step) -> Step:
    """As the machine runs it, if the object that it needs is known."""
    if isinstance(step, lifetimes.Allocate) and not step.site.allocation.exclusive:
        return _without_object(oracle, state, step)
    try:
        return step.run(state, oracle)
    except UnknownObject:
        return _without_object(oracle, state, step)


def forget_everything(oracle: RegionOracle, state: RegionState, step: Call) -> Step:
    """Code that we know nothing of may call back, write anywhere, and free anything."""
    code = oracle.scope.code
    about_lifetimes = sum(bit for check, bit in code.bits.items() if check.kind in _ABOUT_LIFETIMES)
    oracle.doubt(state, about_lifetimes)
    sites = (1 << len(code.effects.pointers.sites)) - 1
    _forget_changes(oracle, state, Changes(set(code.program.variables), sites, sites))
    if step.target is not None:
        _forget_variable(oracle, state, step.target)
    return step.next


def forget_call(oracle: RegionOracle, state: RegionState, step: Call, names: list[str], doubted: TargetSet) -> Step:
    """A call of any of `names`, in which the `doubted` targets may fail."""
    scope, code = oracle.scope, oracle.scope.code
    oracle.doubt(state, doubted)
    if not scope.sizes.goes_astray.isdisjoint(names):
        oracle.abandon(state, step.reach, "")
    if not scope.sizes.loses_track.isdisjoint(names):
        return forget_everything(oracle, state, step)
    if names and code.effects.returning.isdisjoint(names):
        raise Ended
    changes = Changes()
    for name in names:
        changes.include(code.effects.changes[name])
    _forget_changes(oracle, state, changes)
    if step.target is not None:
        result = _forget_variable(oracle, state, step.target)
        is_direct = isinstance(step.instruction.callee, ir.Address) and result.width == code.space.width
        if is_direct and scope.uses_nulls and code.effects.nulls.has_safe_result(names[0]):
            scope.tracked.bound(result, intervals.complement(intervals.ZERO, result.width))
    return step.next


def _forget_changes(oracle: RegionOracle, state: RegionState, changes: Changes) -> None:
    scope = oracle.scope
    _forget_objects(oracle, state, changes.objects)
    _forget_lifetimes(oracle, state, changes.freed)
    for variable, location in scope.code.globals.items():
        if variable in changes.variables:
            value = _forget_variable(oracle, state, location)
            if location in scope.global_ranges:
                scope.tracked.bound(value, scope.global_ranges[location])


def _forget_variable(oracle: RegionOracle, state: RegionState, location: Term) -> Term:
    value = oracle.value(oracle.name(state, None), location.width)
    assert isinstance(value, Term)
    assign(state, location, value)
    return value


def _forget_objects(oracle: RegionOracle, state: RegionState, sites: SiteSet) -> None:
    sites = oracle.scope.code.effects.writable(sites)
    if sites:
        state.havoc(sites, partial(_anything, oracle, oracle.name(state, None), sites))


def _anything(oracle: RegionOracle, name: Name, sites: SiteSet, number: int, contents: Contents) -> Backing | None:
    code = oracle.scope.code
    bit = code.site_bit(code.space.places[max(number, ~number)])
    if not bit & sites:
        return None
    unknown = oracle.array(name._replace(part=number), 1, 0)
    if number >= 0 or bit & code.effects.may_lose_initialization:
        return unknown
    below = contents.frozen()
    return None if below is ONES else Merged(below, unknown)


def _forget_lifetimes(oracle: RegionOracle, state: RegionState, sites: SiteSet) -> None:
    code = oracle.scope.code
    for place in list(code.space.places.values()) if sites else ():
        if place.storage == "heap" and code.site_bit(place) & sites:
            contents = state.contents(place.number)
            if contents is not DEAD:
                survives = oracle.value(oracle.name(state, None), 1)
                extent = constructors.ite(code.space.width, survives, contents.extent, 0)
                state.memory[place.number] = Contents(place.base, extent, contents.frozen())


def _without_object(oracle: RegionOracle, state: RegionState, step: Step) -> Step:
    """The points-to analysis says which objects the step may touch."""
    space, effects = oracle.scope.code.space, oracle.scope.code.effects
    if isinstance(step, accesses.Access):
        faults = blamed(state, step.faults)
        is_null = within(state.evaluate(step.pointer.root), space.window(NULL))
        is_tested = oracle.is_past_null_test(state, faults.null)
        oracle.require(state, negate(is_null), step.reach, NO_FAULTS.null if is_tested else faults.null)
        may_end = step.pointer.sites & effects.mortal
        oracle.doubt(state, faults.invalid.bit | (faults.dangling.bit if may_end else 0))
    elif isinstance(step, accesses.Load) and step.shadow and not step.pointer.sites & effects.may_be_uninitialised:
        assign(state, step.target, (1 << step.target.width) - 1)
    elif isinstance(step, accesses.Store) and step.shadow:
        _forget_shadows(oracle, state, step.pointer.sites)
    elif isinstance(step, (accesses.Store, accesses.Copy, accesses.Fill)):
        _forget_objects(oracle, state, step.pointer.sites)
        for location in step.pointer.variables:
            _forget_variable(oracle, state, location)
    elif isinstance(step, lifetimes.Free):
        oracle.doubt(state, blamed(state, step.faults).bits)
        _forget_lifetimes(oracle, state, step.pointer.sites)
    elif isinstance(step, lifetimes.Allocate):
        pointer = _forget_variable(oracle, state, step.target)
        oracle.assume(state, negate(within(pointer, space.window(NULL))))
    else:
        assert isinstance(step, (accesses.Load, accesses.Measure))
        _forget_variable(oracle, state, step.target)
    return step.next


def _forget_shadows(oracle: RegionOracle, state: RegionState, sites: SiteSet) -> None:
    change = partial(_anything, oracle, oracle.name(state, None), sites)
    state.havoc(sites, lambda number, contents: change(number, contents) if number < 0 else None)
