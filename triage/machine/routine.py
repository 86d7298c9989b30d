"""Turns a function's blocks into steps, each when it first runs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import TYPE_CHECKING

from frontends import program as ir
from triage.analysis.instructions import defined_by, instructions_of, root_of, variables_in
from triage.machine import accesses, call_steps, lifetimes, steps, sweeps
from triage.machine.compiler import is_compiled
from triage.machine.lowered_terms import translate
from triage.machine.steps import Label, Step
from triage.questions.target_set import RETURNS
from triage.smt.terms import Term, Value, make

if TYPE_CHECKING:
    from triage.machine.code import Code


class Routine:
    def __init__(self, code: Code, function: ir.Function) -> None:
        self.code, self.function = code, function
        self.flow = code.effects.flow(function)
        self.is_recursive = function.name in code.effects.recursive
        self.locations: dict[ir.Variable, Term] = {}
        """Of the locals that live across blocks. The others share slots."""
        for variable in (
            *function.parameters,
            *(each for read in self.flow.crossing.values() for each in _in_order(read)),
        ):
            if not variable.is_global and variable not in self.locations:
                self.locations[variable] = make("local", variable.width, (), (0, len(self.locations)))
        self.parameters = [self.locations[parameter] for parameter in function.parameters]
        self.slot_count = len(self.locations)
        self.sites = {item: self._site(item) for item in instructions_of(function) if isinstance(item, ir.Allocate)}
        self._first_shared = self.slot_count
        self.slot_count += max(len(self._temporaries(block)) for block in function.blocks)
        self._reach = code.reach.blocks[function.name]
        arrivals = Counter(successor for block in self.flow.postorder for successor in self.flow.successors[block])
        self.straight = {block for block, count in arrivals.items() if count == 1 and block}
        """The blocks with one predecessor."""
        self.loop_heads = {head for _, head in self.flow.back_edges}
        self.held_across: dict[ir.Call, list[int]] = {}
        """The slots that keep heap objects during a call, once a sweep has asked."""
        self._labels: dict[int, Label] = {}
        self.entry = self.label(0)

    def _site(self, allocation: ir.Allocate) -> lifetimes.Site:
        counter, first = self.code.globals.get(allocation), None
        if counter is not None and not allocation.on_heap:
            first = make("local", 64, (), (0, self.slot_count))
            self.slot_count += 1
        return lifetimes.Site(allocation, counter, first)

    def _temporaries(self, block: ir.Block) -> list[ir.Variable]:
        targets = dict.fromkeys(map(defined_by, block.instructions))
        return [each for each in targets if each and not each.is_global and each not in self.locations]

    def locations_in(self, block: int) -> dict[ir.Variable, Term]:
        """Of the locals that only this block uses."""
        temporaries = enumerate(self._temporaries(self.function.blocks[block]), self._first_shared)
        return {variable: make("local", variable.width, (), (0, slot)) for slot, variable in temporaries}

    def label(self, block: int) -> Label:
        label = self._labels.get(block)
        if label is None:
            label = self._labels[block] = Label(self, block, 0, self._reach[block])
        return label

    def build(self, label: Label) -> Step:
        label.first = _Builder(self, label.block).build()
        return label.first


def _in_order(variables: set[ir.Variable]) -> list[ir.Variable]:
    return sorted(variables, key=lambda variable: (variable.name, variable.width))


class _Builder:
    def __init__(self, routine: Routine, block: int) -> None:
        self._routine, self._block, self._code = routine, block, routine.code
        self._own = routine.locations_in(block)
        self._definitions: dict[ir.Variable | None, list[ir.Instruction]] = defaultdict(list)
        for item in routine.function.blocks[block].instructions:
            self._definitions[defined_by(item)].append(item)

    def build(self) -> Step:
        block = self._routine.function.blocks[self._block]
        reach = self._code.reach.at_end(self._routine.function, self._block)
        following = self._terminator(block.terminator, reach)
        for position in reversed(range(len(block.instructions))):
            item = block.instructions[position]
            step = self._step(item, following)
            if step is None:
                continue
            if isinstance(step, call_steps.Call) or not (is_compiled(step) or isinstance(following, Label)):
                label = Label(self._routine, self._block, position + 1, reach)
                label.first, following = following, label
            if isinstance(step, accesses.Access) and isinstance(following, (accesses.Load, accesses.Store)):
                step.is_used = following.pointer.address is step.pointer.address and isinstance(
                    step.pointer.address, Term
                )
            reach |= self._code.reach.own(item)
            step.reach, step.next = reach, following
            following = step
        return following

    def _location(self, variable: ir.Variable) -> Term:
        if variable.is_global:
            return self._code.globals[variable]
        return self._own.get(variable) or self._routine.locations[variable]

    def _value(self, expression: ir.Expression) -> Value:
        return translate(expression, self._location, self._code.space)

    def _is_relevant(self, *expressions: ir.Expression) -> bool:
        return all(map(self._code.has_value, variables_in(expressions)))

    def _target(self, variable: ir.Variable | None) -> Term | None:
        is_kept = variable is not None and (not variable.is_global or variable in self._code.globals)
        return self._location(variable) if variable is not None and is_kept else None

    def _root(self, pointer: ir.Expression) -> ir.Expression:
        """Looks through the block's temporaries for a global object."""
        root = found = root_of(pointer)
        while isinstance(found, ir.Variable) and found in self._own:
            definitions = self._definitions[found]
            if len(definitions) > 1 or not isinstance(definitions[0], ir.Assign):
                break
            found = root_of(definitions[0].value)
        return found if isinstance(found, ir.Address) else root

    def _pointer(self, pointer: ir.Expression, exposed: Collection[ir.Variable] = ()) -> accesses.Pointer:
        sites = self._code.effects.pointers.targets(pointer)
        variables = [location for key, location in self._code.globals.items() if key in exposed] if exposed else []
        return accesses.Pointer(self._value(pointer), self._value(self._root(pointer)), sites, variables)

    def _edge(self, successor: int) -> Step:
        label = self._routine.label(successor)
        if (self._block, successor) not in self._routine.flow.back_edges:
            return label
        tick = steps.Tick()
        tick.next, tick.reach = label, label.reach
        return tick

    def _terminator(self, end: ir.Terminator, reach: int) -> Step:
        step: Step
        if isinstance(end, ir.Jump):
            return self._edge(end.successor)
        if isinstance(end, ir.Branch):
            condition = self._value(end.condition)
            if isinstance(condition, int):
                return self._edge(end.then if condition else end.otherwise)
            step = steps.Branch(condition, self._edge(end.then), self._edge(end.otherwise), end.location)
        elif isinstance(end, ir.Return):
            step = call_steps.Return(0 if end.value is None else self._value(end.value))
            sites = [site for site in self._routine.sites.values() if not site.allocation.on_heap]
            if sites:
                step.reach, last = RETURNS, step
                step = lifetimes.Release(sites)
                step.next = last
        elif isinstance(end, ir.Cut):
            onward = self._edge(end.successors[0]) if end.successors and len(end.successors) == 1 else None
            step = steps.Cut(end.reason, end.is_bound, onward)
        else:
            step = steps.Stop()
        step.reach = reach
        return step

    def _step(self, item: ir.Instruction, following: Step) -> Step | None:
        code = self._code
        if isinstance(item, ir.Assign):
            return steps.Assign(self._location(item.target), self._value(item.value))
        if isinstance(item, ir.Input):
            return steps.Input(self._location(item.target), item.source, item.target.is_pointer)
        if isinstance(item, ir.Assume):
            return steps.Branch(self._value(item.condition), following, steps.Stop())
        if isinstance(item, ir.Verify):
            fault = code.fault(item.check)
            if not fault.bit or (condition := self._value(item.condition)) == 1:
                return None
            return (steps.Require if item.check.fatal else steps.Observe)(condition, fault)
        if isinstance(item, ir.Call):
            arguments = [self._value(each) if self._is_relevant(each) else 0 for each in item.arguments]
            return call_steps.Call(
                item, self._target(item.target), self._value(item.callee), arguments, code.faults(item.checks)
            )
        if isinstance(item, ir.Doubt):
            return steps.Doubt(code.reach.own(item), item.reason)
        if isinstance(item, ir.Clobber):
            changes = code.effects.clobbered(item)
            variables = [location for variable, location in code.globals.items() if variable in changes.variables]
            pointers = [self._value(pointer) for pointer in item.pointers]
            endangered = sum({code.bits.get(check, 0) for check in code.effects.endangered_by(item)})
            doubted = code.reach.own(item) | endangered
            return lifetimes.Clobber(pointers, item.source, changes.objects, variables, doubted)
        if isinstance(item, ir.Track):
            overwritten = code.effects.clobbered(item.clobber) if item.clobber else None
            is_idle = item.event in ("held", "dropped")
            return None if is_idle else sweeps.Track(item, [*map(self._value, item.values)], overwritten)
        if isinstance(item, ir.Sweep):
            roots = [*map(self._value, item.roots)]
            fault = code.fault(item.check)
            return sweeps.Sweep(item, self._value(item.condition), roots, fault) if fault.bit else None
        return self._memory_step(item)

    def _memory_step(self, item: ir.Instruction) -> Step | None:
        code = self._code
        if isinstance(item, ir.Allocate):
            return lifetimes.Allocate(self._location(item.target), self._value(item.size), self._routine.sites[item])
        if isinstance(item, ir.Release):
            site = self._routine.sites.get(item.allocation)
            return lifetimes.Release([site]) if site else None
        assert isinstance(item, (ir.Access, ir.Load, ir.Store, ir.Copy, ir.Fill, ir.Free, ir.Measure))
        exposed = code.effects.exposed(item) if isinstance(item, (ir.Load, ir.Store, ir.Copy, ir.Fill)) else ()
        pointer = self._pointer(item.pointer, exposed)
        if isinstance(item, ir.Access):
            size = self._value(item.size)
            return None if size == 0 else accesses.Access(pointer, size, item.writes, code.faults(item.checks))
        if isinstance(item, ir.Load):
            return accesses.Load(self._location(item.target), pointer, item.shadow)
        if isinstance(item, ir.Store):
            return accesses.Store(pointer, self._value(item.value), item.value.width >> 3, item.shadow)
        if isinstance(item, ir.Copy):
            return accesses.Copy(pointer, self._pointer(item.origin), self._value(item.size))
        if isinstance(item, ir.Fill):
            byte = item.byte if isinstance(item.byte, ir.Source) else self._value(item.byte)
            return accesses.Fill(pointer, self._value(item.size), byte)
        if isinstance(item, ir.Free):
            return lifetimes.Free(pointer, code.faults(item.checks))
        return accesses.Measure(self._location(item.target), pointer)
