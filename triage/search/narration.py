"""Tells a failing run: its inputs, the branches that depended on them, and the values at the fault."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from frontends.program import NOWHERE, Check, Source, Variable
from triage.logic import concrete
from triage.logic.terms import Term
from triage.machine.names import Name
from triage.machine.state import Context, State
from triage.machine.steps import Branch
from triage.outcomes import Event, Failure, InputValue
from triage.search.runner import Reading, Runner
from triage.slicing.syntax import checks_of, operands, variables_in

Moment = tuple[Name | tuple[Branch, bool], Context | None]

_HEAD, _TAIL = 12, 24
_MOST_VALUES = 8
_LONGEST_ARRAY = 1 << 20
_DEEPEST_CALLS = 12


def narrate(runner: Runner, check: Check, history: Sequence[Moment] | None, approximations: tuple[str, ...]) -> Failure:
    """Without the `history` of a symbolic run, only inputs and calls are told."""
    readings = [reading for reading in runner.readings if _is_worth_listing(reading)]
    inputs = tuple(_input_value(reading) for reading in readings)
    values = {reading.name: value for reading, value in zip(readings, inputs, strict=True)}
    if history is None:
        history = [(reading.name, reading.context) for reading in readings]
    moments = [moment for moment in history if _is_told(moment, values)]
    events: list[Event] = []
    stack: list[Context] = []
    for index, (item, context) in enumerate(moments):
        if _HEAD <= index < len(moments) - _TAIL:
            if index == _HEAD:
                text = f"{len(moments) - _HEAD - _TAIL:,} more inputs and branches follow"
                events.append(Event("fold", events[-1].location, text, events[-1].depth))
            continue
        events += _calls(stack, context)
        events.append(_event(item, values, len(stack)))
    events += _calls(stack, runner.state.context)
    text = f"the {check.kind.replace('_', ' ')} check fails"
    events.append(Event("fault", check.location, text, len(stack), _values_at(runner.state, check)))
    return Failure(inputs, tuple(events), approximations)


def _is_worth_listing(reading: Reading) -> bool:
    source = reading.name.source
    if reading.size is None:
        return source is not None and (source.role != "indeterminate" or bool(reading.values[None]))
    if source and source.role == "input" and not reading.name.part:
        return True
    return any(reading.values.values()) if source and source.role == "indeterminate" else bool(reading.values)


def _input_value(reading: Reading) -> InputValue:
    source = reading.name.source or Source("", NOWHERE)
    role = "approximation" if reading.name.is_approximate else source.role
    if reading.size is None:
        return InputValue(source.name, source.location, role, _number(reading.values[None], reading.width, source))
    grain = reading.width >> 3
    used = max((offset or 0) + grain for offset in reading.values) if reading.values else 0
    data = bytearray(min(max(used, reading.size if source.role == "input" else 0), _LONGEST_ARRAY) + grain)
    for offset, value in reading.values.items():
        if offset is not None and 0 <= offset <= len(data) - grain:
            data[offset : offset + grain] = value.to_bytes(grain, "little")
    length = len(data) - grain
    return InputValue(source.name, source.location, role, bytes(data[: min(length, reading.size or length)]))


def _number(bits: int, width: int, source: Source) -> int | float:
    if source.is_float and width in (32, 64):
        return concrete.to_float(bits, width)
    return concrete.signed(bits, width) if source.signed and width > 1 else bits


def _is_told(moment: Moment, values: dict[Name, InputValue]) -> bool:
    item, context = moment
    if isinstance(item, Name):
        return item in values and values[item].location != NOWHERE
    return item[0].location != NOWHERE and not (context and context.routine.function.is_library)


def _event(item: Name | tuple[Branch, bool], values: dict[Name, InputValue], depth: int) -> Event:
    if not isinstance(item, Name):
        return Event("branch", item[0].location, f"the condition is {'true' if item[1] else 'false'}", depth)
    given = values[item]
    shown = repr(given.value[:32])[1:] if isinstance(given.value, bytes) else str(given.value)
    if given.role == "allocation":
        return Event("input", given.location, f"{given.name} {'fails' if given.value else 'succeeds'}", depth)
    return Event("input", given.location, f"{given.name} is {shown}", depth, {given.name: shown})


def _calls(stack: list[Context], context: Context | None) -> Iterator[Event]:
    """Brings `stack` up to date, and tells the calls between the user's functions that this takes."""
    chain: list[Context] = []
    while context and context.parent and len(chain) < _DEEPEST_CALLS:
        if not context.routine.function.is_library and context.depth > 1:
            chain.append(context)
        context = context.parent
    chain.reverse()
    while stack != chain[: len(stack)]:
        stack.pop()
    for entered in chain[len(stack) :]:
        if entered.call and entered.call.instruction.location != NOWHERE:
            yield Event(
                "call", entered.call.instruction.location, f"{entered.routine.function.name} is called", len(stack)
            )
        stack.append(entered)


def _values_at(state: State, check: Check) -> dict[str, str]:
    """Of the named variables that the failing block reads on its way to the check."""
    routine = state.context.routine
    for index, block in enumerate(routine.function.blocks):
        for position, item in enumerate(block.instructions):
            if check in checks_of(item):
                locations = {**routine.locations, **routine.locations_in(index)}
                used = (variables_in(operands(each)) for each in reversed(block.instructions[: position + 1]))
                named = [variable for variables in used for variable in variables if variable.source_name]
                shown = (_shown(state, each, locations.get(each) or state.code.globals.get(each)) for each in named)
                return dict(list(dict.fromkeys(filter(None, shown)))[:_MOST_VALUES])
    return {}


def _shown(state: State, variable: Variable, location: Term | None) -> tuple[str, str] | None:
    value = state.read(location) if location else None
    if not isinstance(value, int):
        return None
    if not variable.is_pointer:
        return variable.source_name, str(concrete.signed(value, variable.width) if variable.signed else value)
    place = state.code.space.places.get(value >> state.code.space.shift)
    if place is None:
        return variable.source_name, hex(value) if value else "NULL"
    name = (place.site if isinstance(place.site, str) else place.site.name) or f"a {place.storage} object"
    offset = value - place.base
    return variable.source_name, f"{offset} bytes into {name}" if offset else f"the start of {name}"
