"""Turns each instruction but a call into a function that changes a state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from frontends import program as ir
from frontends.integers import type_range
from triage.analysis.instructions import root_of
from triage.analysis.mod_ref import Changes
from triage.engine.absint import bulk_transfer, memory_transfer
from triage.engine.absint.abstract_bytes import RAW, Contents
from triage.engine.absint.abstract_state import State, World
from triage.engine.absint.abstract_values import Block, Pointer
from triage.engine.absint.byte_sets import ALL, NONE
from triage.engine.absint.expression_transfer import flag_of, prepare
from triage.engine.absint.integer_transfer import anything, viewed, wrapped
from triage.engine.absint.linear_forms import Number, subtract
from triage.engine.absint.memory_transfer import Verdicts, forget
from triage.engine.absint.objects import Object
from triage.engine.absint.pointer_transfer import LARGEST_OBJECT, as_number
from triage.machine.resolution import Faults


class Caller(Protocol):
    faults: Faults
    """What a fault in library code counts as."""
    new_blocks: dict[ir.Allocate, Block]
    """Shared by the states that run an instruction together, so that they can be joined later."""


Step = Callable[[State, Caller], None]


def release(state: State, sites: set[ir.Allocate], owner: Caller) -> None:
    """Ends the stack objects that one call has made there."""
    objects = state.memory.items()
    state.memory = {block: each for block, each in objects if block.site not in sites or block.key is not owner}


class Steps:
    def __init__(self, world: World, log: Verdicts) -> None:
        self._world, self._code, self._log = world, world.code, log

    def prepare(self, item: ir.Instruction) -> Step | None:
        """None if it changes nothing that is kept here."""
        make: Callable[[ir.Instruction], Step | None] | None = getattr(self, f"_{type(item).__name__.lower()}", None)
        assert make or isinstance(item, (ir.Track, ir.Landmark))
        return make(item) if make else None

    def _length(self, size: ir.Expression) -> Callable[[State], Number]:
        if isinstance(size, ir.Constant):
            return lambda state: size.value
        value = prepare(self._world, size)
        return lambda s: s.facts.settled(viewed(s.facts, as_number(s.facts, value(s), size.width), size.width, False))

    def _doubting(self, goals: int, changes: Changes | None = None) -> Step:
        def step(state: State, caller: Caller) -> None:
            self._log.failed |= goals | caller.faults.bits
            if changes:
                forget(state, changes)

        return step

    def _doubt(self, item: ir.Doubt) -> Step:
        return self._doubting(self._code.reach.own(item))

    def _sweep(self, item: ir.Sweep) -> Step:
        return self._doubting(self._code.reach.own(item))

    def _clobber(self, item: ir.Clobber) -> Step:
        code = self._code
        endangered = sum({code.bits.get(check, 0) for check in code.effects.endangered_by(item)})
        return self._doubting(code.reach.own(item) | endangered, code.effects.clobbered(item))

    def _assign(self, item: ir.Assign) -> Step:
        target, value = item.target, prepare(self._world, item.value)

        def own(state: State, caller: Caller) -> None:
            state.locals[target] = value(state)

        return (lambda state, caller: state.assign(target, value(state))) if target.is_global else own

    def _input(self, item: ir.Input) -> Step:
        limits = type_range(item.target.width, item.source.signed and item.target.width > 1)
        return lambda state, caller: state.assign(item.target, state.facts.symbol(*limits))

    def _assume(self, item: ir.Assume) -> Step:
        condition = prepare(self._world, item.condition)
        return lambda state, caller: state.facts.restrict(flag_of(state.facts, condition(state)), 1, 1)

    def _verify(self, item: ir.Verify) -> Step | None:
        log, is_fatal = self._log, item.check.fatal
        bit, condition = self._code.bits.get(item.check, 0) & log.goals, prepare(self._world, item.condition)

        def step(state: State, caller: Caller) -> None:
            if is_fatal or not log.failed & bit:
                flag = flag_of(state.facts, condition(state))
                if not isinstance(flag, int) or not flag:
                    if bit & ~log.failed and state.facts.allows(flag, 0):
                        log.failed |= bit
                    if is_fatal:
                        state.facts.restrict(flag, 1, 1)

        return step if bit or is_fatal else None

    def _access(self, item: ir.Access) -> Step:
        own, log, length = self._code.faults(item.checks), self._log, self._length(item.size)
        address, root = prepare(self._world, item.pointer), prepare(self._world, root_of(item.pointer))
        is_absolute = isinstance(root_of(item.pointer), ir.Constant) and root_of(item.pointer) is not item.pointer

        def step(state: State, caller: Caller) -> None:
            size = length(state)
            if not isinstance(size, int) or size:
                at = address(state)
                memory_transfer.check_access(
                    state, at if is_absolute else root(state), at, size, item.writes, own or caller.faults, log
                )

        return step

    def _load(self, item: ir.Load) -> Step:
        address, target = prepare(self._world, item.pointer), item.target
        effects, size = self._code.effects, target.width >> 3

        def data(state: State, caller: Caller) -> None:
            at = address(state)
            value = (
                memory_transfer.load(state, at, size)
                if isinstance(at, Pointer)
                else anything(state.facts, target.width)
            )
            state.assign(target, value)

        def shadow(state: State, caller: Caller) -> None:
            at = address(state)
            is_ready = is_always_ready or (isinstance(at, Pointer) and memory_transfer.is_ready(state, at, size))
            state.assign(target, -1 if is_ready else anything(state.facts, target.width))

        is_always_ready = item.shadow and not effects.pointers.targets(item.pointer) & effects.may_be_uninitialised
        return shadow if item.shadow else data

    def _store(self, item: ir.Store) -> Step:
        address, value, width = prepare(self._world, item.pointer), prepare(self._world, item.value), item.value.width
        changes = self._code.effects.own_changes(item)

        def data(state: State, caller: Caller) -> None:
            at = address(state)
            if isinstance(at, Pointer):
                memory_transfer.store(state, at, width >> 3, value(state))
            else:
                forget(state, changes, loses_initialization=False)

        def shadow(state: State, caller: Caller) -> None:
            at, bits = address(state), state.facts.settled(as_number(state.facts, value(state), width))
            is_set = isinstance(bits, int) and wrapped(bits, width) == -1
            if isinstance(at, Pointer):
                memory_transfer.set_ready(state, at, width >> 3, is_set)
            elif not is_set:
                forget(state, changes)

        return shadow if item.shadow else data

    def _range(self, item: ir.Copy | ir.Fill, write: Callable[[State, Pointer, Number], None]) -> Step:
        address, length = prepare(self._world, item.pointer), self._length(item.size)
        changes = self._code.effects.own_changes(item)

        def step(state: State, caller: Caller) -> None:
            size = length(state)
            if not isinstance(size, int) or size:
                at = address(state)
                if isinstance(at, Pointer):
                    write(state, at, size)
                else:
                    forget(state, changes)

        return step

    def _copy(self, item: ir.Copy) -> Step:
        origin = prepare(self._world, item.origin)
        return self._range(item, lambda state, at, size: bulk_transfer.copy(state, at, origin(state), size))

    def _fill(self, item: ir.Fill) -> Step:
        byte = None if isinstance(item.byte, ir.Source) else prepare(self._world, item.byte)
        return self._range(item, lambda state, at, size: bulk_transfer.fill(state, at, size, byte and byte(state)))

    def _allocate(self, item: ir.Allocate) -> Step:
        world, length = self._world, self._length(item.size)
        is_raw = item.contents is not None and item.contents.role == "indeterminate"
        background = RAW if is_raw else None if item.contents else 0
        largest = min(LARGEST_OBJECT, (1 << (world.width - 1)) - 1)

        def step(state: State, caller: Caller) -> None:
            size = length(state)
            if world.width < 48 and not state.facts.holds(subtract(largest, size)):
                raise TooLarge
            state.facts.restrict(size, 0, largest)
            if item.exclusive and not item.on_heap and any(block.site is item for block in state.memory):
                release(state, {item}, caller)
            if item not in caller.new_blocks:
                caller.new_blocks[item] = world.new_block(item, caller)
            block = caller.new_blocks[item]
            state.create(block, Object(Contents(background, {}), NONE if is_raw and world.has_shadows else ALL))
            state.assign(item.target, Pointer((block,), block.bases[0], 0, size))

        return step

    def _release(self, item: ir.Release) -> Step:
        sites = {item.allocation}
        return lambda state, caller: release(state, sites, caller)

    def _free(self, item: ir.Free) -> Step:
        pointer, own = prepare(self._world, item.pointer), self._code.faults(item.checks)
        return lambda state, caller: memory_transfer.free(state, pointer(state), item, own or caller.faults, self._log)

    def _measure(self, item: ir.Measure) -> Step:
        pointer = prepare(self._world, item.pointer)

        def step(state: State, caller: Caller) -> None:
            at = pointer(state)
            if not isinstance(at, Pointer):
                self._log.failed |= caller.faults.bits
            state.assign(item.target, memory_transfer.measure(state, at))

        return step


class TooLarge(Exception):
    """An object may fill half the address space, so that its offsets could not be told from negative ones."""
