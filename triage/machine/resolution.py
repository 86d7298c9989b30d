"""Finds the object that a pointer leads to."""

from collections.abc import Sequence

from frontends.program import NOWHERE, Source
from triage.analysis.points_to import NULL_REACH
from triage.machine.address_space import NULL, AddressSpace, Place
from triage.machine.backings import ONES
from triage.machine.contents import Contents
from triage.machine.execution import ABSOLUTE, OPAQUE, STRAY, Ended, Oracle, State
from triage.machine.faults import NO_FAULTS, Faults
from triage.machine.names import name_of
from triage.questions.target_set import SOFT, TargetSet
from triage.smt.conditions import equal, negate, within
from triage.smt.linear import split_constant, subtract
from triage.smt.terms import Term, Value

FOREIGN = Source("the object behind a pointer from outside the program", NOWHERE, "approximation")
_MOST_ALIASES = 2
"""The latest foreign objects that an unknown pointer may also lead to. Each is a fork."""
_WILD = 4 * NULL_REACH
"""An address that is neither null nor in an object, so that a replay fails where the search did."""


def blamed(state: State, own: Faults | None) -> Faults:
    blame = state.context.blame
    return own or (blame and blame.faults) or NO_FAULTS


def suggest(state: State, pointer: Value, excluded: Sequence[int]) -> int:
    """The answer to `Oracle.locate` in a run from the entry."""
    space = state.code.space
    if isinstance(pointer, int):
        number = space.number_at(pointer)
        return (ABSOLUTE if pointer >> space.shift == 0 else STRAY) if number is None else number
    numbers, others = anchors(space, pointer)
    for number in numbers:
        if number not in excluded and _may_be_in(state, pointer, number):
            return number
    is_stray = all(map(_is_indeterminate, others))
    # Bit tricks hide the object from `anchors`, but not from an example.
    number = None if is_stray else space.number_at(state.path.example(pointer))
    if number and number not in excluded:
        return number
    if not is_stray and not numbers and _is_whole_input(_base_of(pointer)):
        return OPAQUE
    if NULL not in excluded and _may_be_in(state, pointer, NULL):
        return NULL
    return STRAY if is_stray else OPAQUE


def _is_whole_input(value: Term) -> bool:
    """It may have been read in pieces."""
    return not value.args or (
        value.op == "concat" and all(isinstance(a, Term) and _is_whole_input(a) for a in value.args)
    )


def _base_of(pointer: Term) -> Term:
    base = split_constant(pointer)[0]
    assert isinstance(base, Term)
    return base


def anchors(space: AddressSpace, pointer: Term) -> tuple[list[int], list[Value]]:
    """The objects that `pointer` is visibly derived from, and its alternatives that show none."""
    numbers: dict[int, None] = {}
    others: list[Value] = []
    pending: list[Value] = [pointer]
    seen: set[Value] = set()
    while pending:
        part = pending.pop()
        if part in seen:
            continue
        seen.add(part)
        rest, constant = split_constant(part)
        number = space.number_at(constant)
        if number or (number == NULL and isinstance(rest, int)):
            numbers[number] = None
        elif isinstance(rest, Term) and rest.op in ("ite", "case"):
            pending += reversed(rest.args[1:])
        elif isinstance(rest, Term) and rest.op == "sum" and (choice := _only_choice(space, rest)):
            pending.append(choice)
        else:
            others.append(part)
    return list(numbers), others


def _only_choice(space: AddressSpace, total: Term) -> Term | None:
    choices = [arg for arg, weight in zip(total.args, total.data[0], strict=True) if weight == 1]
    choices = [arg for arg in choices if arg.op in ("ite", "case") and any(anchors(space, arg)[0])]
    return choices[0] if len(choices) == 1 else None


def _is_indeterminate(value: Value) -> bool:
    rest = split_constant(value)[0]
    while isinstance(rest, Term) and rest.op in ("concat", "extract") and isinstance(rest.args[0], Term):
        rest = rest.args[0]
    name = name_of(rest) if isinstance(rest, Term) else None
    return bool(name and name.source and name.source.role == "indeterminate")


def _may_be_in(state: State, pointer: Term, number: int) -> bool:
    return state.path.decide_quickly(within(pointer, state.code.space.window(number))) is not False


def resolve(state: State, oracle: Oracle, root: Value, reach: TargetSet, faults: Faults) -> Place:
    """Forks over the objects that `root` may lead to, and fails where it leads to none."""
    space = state.code.space
    excluded: list[int] = []
    while True:
        number = oracle.locate(state, root, excluded)
        if number < 0:
            return _without_object(state, oracle, root, reach, faults, number)
        then = reach if number else faults.null.bit
        if oracle.decide(state, within(root, space.window(number)), then, reach):
            if number == NULL:
                oracle.crash(state, faults.null)
            place = space.places[number]
            if place.storage == "foreign":
                _make_foreign(state, oracle, place, reach)
            return place
        excluded.append(number)


def _without_object(state: State, oracle: Oracle, root: Value, reach: TargetSet, faults: Faults, cause: int) -> Place:
    if cause == STRAY:
        if oracle.pin(state, root, reach) is None:
            oracle.spoil()
        oracle.crash(state, faults.invalid)
    oracle.spoil()
    space = state.code.space
    if cause == ABSOLUTE:
        oracle.fail(state, faults.invalid, "an access to a fixed address")
        oracle.abandon(state, reach, "an access to a fixed address")
    if oracle.decide(state, equal(space.width, split_constant(root)[0], 0), faults.null.bit, reach):
        oracle.crash(state, faults.null)
    oracle.doubt(state, state.context.targets(reach), "a pointer whose object is not known")
    if faults.invalid.bit & oracle.open & ~SOFT:
        oracle.observe(state, negate(equal(space.width, split_constant(root)[0], _WILD)), faults.invalid)
    places = [space.foreign(len(state.foreign)), *(space.places[each] for each in state.foreign[-_MOST_ALIASES:])]
    for index, place in enumerate(places, 1):
        if oracle.decide(state, equal(space.width, root, place.base), reach, reach if index < len(places) else 0):
            _make_foreign(state, oracle, place, reach)
            return place
    raise Ended


def _make_foreign(state: State, oracle: Oracle, place: Place, reach: TargetSet) -> None:
    """This changes the state before the step's other questions, but running the step again does no harm."""
    oracle.spoil()
    oracle.doubt(state, state.context.targets(reach), "a pointer whose object is not known")
    if place.number not in state.foreign:
        state.foreign += (place.number,)
        extent = state.code.space.largest + 1
        backing = oracle.array(oracle.name(state, FOREIGN), 4, 0)
        state.memory[place.number] = Contents(place.base, extent, backing)
        state.memory[~place.number] = Contents(place.base, extent, ONES)


def position(state: State, oracle: Oracle, pointer: Value, root: Value, reach: TargetSet) -> tuple[int, Value]:
    """The object and the offset, for a pointer that has passed its check. `root` is over locations."""
    space = state.code.space
    address = oracle.pin(state, pointer, reach)
    if address is not None:
        number = address >> space.shift
        if number in space.places:
            return number, address - space.places[number].base
    place = resolve(state, oracle, state.evaluate(root), reach, NO_FAULTS)
    return place.number, subtract(space.width, pointer, place.base)
