"""Steps taken by their effects alone: calls that are not followed, and uses of pointers whose objects are unknown."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from frontends import program as ir
from triage.analysis.mod_ref import Changes
from triage.engine.invariants.nesting import nesting_of
from triage.engine.invariants.proof_context import frames
from triage.engine.invariants.region_state import RegionState
from triage.machine import accesses, lifetimes
from triage.machine.address_space import NULL
from triage.machine.backings import ONES, Backing, Merged
from triage.machine.call_steps import Call
from triage.machine.code import Routine
from triage.machine.contents import DEAD, Contents
from triage.machine.names import Name
from triage.machine.oracle import Ended
from triage.machine.resolution import NO_FAULTS, blamed
from triage.machine.steps import Step, assign
from triage.smt import constructors, intervals
from triage.smt.conditions import equal, negate, within
from triage.smt.terms import Term

if TYPE_CHECKING:
    from triage.engine.invariants.walker import Walker

_DEEPEST_CALL = 40
MOST_CALLEES = 16
"""A pointer to more is not followed into each, by the attempts that do not follow large functions either."""
_LARGE_FUNCTION = 10_000
_FEW_BLOCKS = 4
_LARGEST_HELPER = 120
_ABOUT_LIFETIMES = (ir.Kind.USE_AFTER_FREE, ir.Kind.DOUBLE_FREE, ir.Kind.MEMORY_LEAK, ir.Kind.INITIALIZATION)


class _Unseen(Exception):
    """The pointer that is called leads to none of the program's functions."""


def call(walker: Walker, state: RegionState, step: Call) -> Step:
    code = walker.scope.code
    try:
        routine = _callee(walker, state, step)
    except _Unseen:
        walker.doubt(state, _own(walker, state, step) | blamed(state, step.faults).bits, "")
        _forget_everything(walker, state, step)
        return step.next
    if routine is None:
        _forget_call(walker, state, step, code.callees(step), _own(walker, state, step))
        return step.next
    name = routine.function.name
    inside = _inside(walker, state, name)
    stands_for = step.blamed or state.context.blamed
    stands_for = stands_for if routine.function.is_library else 0
    limit, is_deep = walker.precision.limit, state.context.depth >= _DEEPEST_CALL
    if limit is not None and (routine.is_recursive or is_deep):
        is_needed = (inside | (stands_for if nesting_of(state.context) <= limit else 0)) & walker.open
        if not is_deep and (is_needed or _is_helper(walker, state, routine)):
            return step.enter(state, routine)
        _forget_call(walker, state, step, [name], inside | stands_for)
        return step.next
    if routine.is_recursive or is_deep:
        if inside & walker.open:
            _start_apart(walker, state.fork(), step, routine)
        _forget_call(walker, state, step, [name], stands_for)
        return step.next
    sizes = walker.scope.sizes
    is_small = sizes.instructions[name] <= walker.precision.largest_inlined
    # What a model does itself, such as ending a string, is worth keeping even where its helpers are not.
    is_small |= (
        routine.function.is_library and walker.precision.relations and len(routine.function.blocks) <= _FEW_BLOCKS
    )
    if is_small or (inside | stands_for) & walker.open or name in sizes.loses_track:
        return step.enter(state, routine)
    _forget_call(walker, state, step, [name], 0)
    return step.next


def _inside(walker: Walker, state: RegionState, name: str) -> int:
    """The targets that the region must answer for in a call of this function from here."""
    scope, limit = walker.scope, walker.precision.limit
    if limit is None:
        return scope.code.reach.inside[name]
    left = limit - nesting_of(state.context) - (name in scope.code.effects.recursive)
    return scope.within[left][name] & scope.code.reach.inside[name] if left >= 0 else 0


def _own(walker: Walker, state: RegionState, step: Call) -> int:
    goals = step.blamed
    for name in walker.scope.code.callees(step):
        goals |= _inside(walker, state, name)
    return goals if walker.precision.limit is not None else walker.scope.code.reach.own(step.instruction)


def _is_helper(walker: Walker, state: RegionState, routine: Routine) -> bool:
    """A small function is followed for its result, if it is called from near the targets."""
    context, near = state.context, walker.precision.helpers
    while near and context.parent and context.routine is not routine:
        if walker.scope.within[walker.precision.limit or 0][context.routine.function.name] & walker.open:
            break
        near, context = near - 1, context.parent
    is_near = nesting_of(state.context) < (walker.precision.limit or 0) + walker.precision.helpers
    size = sum(len(block.instructions) + 1 for block in routine.function.blocks)
    return bool(near) and is_near and context.routine is not routine and size <= _LARGEST_HELPER


def _callee(walker: Walker, state: RegionState, step: Call) -> Routine | None:
    """Forks over the functions that a pointer may lead to. None stands for any other."""
    code = walker.scope.code
    if isinstance(step.instruction.callee, ir.Address):
        return code.routine(step.instruction.callee.symbol)
    pointer, faults = state.evaluate(step.callee), blamed(state, step.faults)
    walker.require(state, negate(within(pointer, code.space.window(NULL))), step.reach, faults.null)
    is_summarised = len(code.callees(step)) > MOST_CALLEES and walker.precision.largest_inlined < _LARGE_FUNCTION
    for name in () if is_summarised else code.callees(step):
        is_it = equal(code.space.width, pointer, code.space.named(name).base)
        if walker.decide(state, is_it, step.reach, step.reach):
            routine = code.routine(name)
            return routine if len(routine.parameters) <= len(step.arguments) else None
    walker.doubt(state, faults.bits if is_summarised else faults.dangling.bit | faults.invalid.bit, "")
    if not code.effects.may_call_unseen(step.instruction):
        if is_summarised:
            return None
        raise Ended
    *_, (root, _) = frames((state.context, state.context.routine.entry))
    # Unseen code may call the entry points again. Only a proof that starts at the driver has to answer for that.
    if root.routine.function.name == code.program.start or code.effects.may_resume_anywhere:
        walker.abandon(state, code.everything, "")
    if is_summarised and not walker.scope.sizes.goes_astray.isdisjoint(code.callees(step)):
        walker.abandon(state, step.reach, "")
    raise _Unseen


def _forget_everything(walker: Walker, state: RegionState, step: Call) -> None:
    """Code that we know nothing of may call back, write anywhere, and free anything."""
    code = walker.scope.code
    about_lifetimes = sum(bit for check, bit in code.bits.items() if check.kind in _ABOUT_LIFETIMES)
    walker.doubt(state, about_lifetimes, "")
    sites = (1 << len(code.effects.pointers.sites)) - 1
    _forget_changes(walker, state, Changes(set(code.program.variables), sites, sites))
    if step.target is not None:
        _forget_variable(walker, state, step.target)


def _start_apart(walker: Walker, state: RegionState, step: Call, routine: Routine) -> None:
    """The callee is proved once for all its callers, under an invariant at its entry."""
    step.enter(state, routine)
    state.step = routine.entry
    walker.arrivals.append(((walker.scope.root(routine), routine.entry), state))


def _forget_call(walker: Walker, state: RegionState, step: Call, names: list[str], doubted: int) -> None:
    scope, code = walker.scope, walker.scope.code
    walker.doubt(state, doubted, "")
    if not scope.sizes.goes_astray.isdisjoint(names):
        walker.abandon(state, step.reach, "")
    if not scope.sizes.loses_track.isdisjoint(names):
        _forget_everything(walker, state, step)
        return
    if names and code.effects.returning.isdisjoint(names):
        raise Ended
    changes = Changes()
    for name in names:
        changes.include(code.effects.changes[name])
    _forget_changes(walker, state, changes)
    if step.target is not None:
        result = _forget_variable(walker, state, step.target)
        is_direct = isinstance(step.instruction.callee, ir.Address) and result.width == code.space.width
        if is_direct and scope.uses_nulls and code.effects.nulls.has_safe_result(names[0]):
            scope.interests.bound(result, intervals.complement(intervals.ZERO, result.width))


def _forget_changes(walker: Walker, state: RegionState, changes: Changes) -> None:
    scope = walker.scope
    _forget_objects(walker, state, changes.objects)
    _forget_lifetimes(walker, state, changes.freed)
    for variable, location in scope.code.globals.items():
        if variable in changes.variables:
            value = _forget_variable(walker, state, location)
            if location in scope.global_ranges:
                scope.interests.bound(value, scope.global_ranges[location])


def _forget_variable(walker: Walker, state: RegionState, location: Term) -> Term:
    value = walker.value(walker.name(state, None), location.width)
    assert isinstance(value, Term)
    assign(state, location, value)
    return value


def _forget_objects(walker: Walker, state: RegionState, sites: int) -> None:
    sites = walker.scope.code.effects.writable(sites)
    if sites:
        state.havoc(sites, partial(_anything, walker, walker.name(state, None), sites))


def _anything(walker: Walker, name: Name, sites: int, number: int, contents: Contents) -> Backing | None:
    code = walker.scope.code
    bit = code.site_bit(code.space.places[max(number, ~number)])
    if not bit & sites:
        return None
    unknown = walker.array(name._replace(part=number), 1, 0)
    if number >= 0 or bit & code.effects.may_lose_initialization:
        return unknown
    below = contents.frozen()
    return None if below is ONES else Merged(below, unknown)


def _forget_lifetimes(walker: Walker, state: RegionState, sites: int) -> None:
    code = walker.scope.code
    for place in list(code.space.places.values()) if sites else ():
        if place.storage == "heap" and code.site_bit(place) & sites:
            contents = state.contents(place.number)
            if contents is not DEAD:
                extent = constructors.ite(
                    code.space.width, walker.value(walker.name(state, None), 1), contents.extent, 0
                )
                state.memory[place.number] = Contents(place.base, extent, contents.frozen())


def without_object(walker: Walker, state: RegionState, step: Step) -> Step:
    """The points-to analysis says which objects the step may touch."""
    space = walker.scope.code.space
    if isinstance(step, accesses.Access):
        faults = blamed(state, step.faults)
        is_null = within(state.evaluate(step.pointer.root), space.window(NULL))
        is_tested = walker.is_past_null_test(state, step, faults.null)
        walker.require(state, negate(is_null), step.reach, NO_FAULTS.null if is_tested else faults.null)
        may_end = step.pointer.sites & walker.scope.code.effects.mortal
        walker.doubt(state, faults.invalid.bit | (faults.dangling.bit if may_end else 0), "")
    elif isinstance(step, accesses.Load):
        _load(walker, state, step)
    elif isinstance(step, accesses.Store) and step.shadow:
        _forget_shadows(walker, state, step.pointer.sites)
    elif isinstance(step, (accesses.Store, accesses.Copy, accesses.Fill)):
        _forget_objects(walker, state, step.pointer.sites)
        for location in step.pointer.variables:
            _forget_variable(walker, state, location)
    elif isinstance(step, lifetimes.Free):
        walker.doubt(state, blamed(state, step.faults).bits, "")
        _forget_lifetimes(walker, state, step.pointer.sites)
    elif isinstance(step, lifetimes.Allocate):
        pointer = _forget_variable(walker, state, step.target)
        walker.assume(state, negate(within(pointer, space.window(NULL))))
    else:
        assert isinstance(step, accesses.Measure)
        _forget_variable(walker, state, step.target)
    return step.next


def _load(walker: Walker, state: RegionState, step: accesses.Load) -> None:
    scope, width = walker.scope, step.target.width
    if step.shadow and not step.pointer.sites & scope.code.effects.may_be_uninitialised:
        assign(state, step.target, (1 << width) - 1)
    else:
        _forget_variable(walker, state, step.target)


def _forget_shadows(walker: Walker, state: RegionState, sites: int) -> None:
    change = partial(_anything, walker, walker.name(state, None), sites)
    state.havoc(sites, lambda number, contents: change(number, contents) if number < 0 else None)
