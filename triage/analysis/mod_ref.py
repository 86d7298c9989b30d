"""The call graph, and what functions and unseen code may change."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx

from frontends import program as ir
from frontends.program import Allocate, Call, Clobber, Function, Instruction, Program, Variable
from frontends.returning import returning_functions
from triage.analysis.cfg import Flow
from triage.analysis.instructions import defined_by, instructions_of
from triage.analysis.nullness import Nulls
from triage.analysis.points_to import EXTERNAL, PointsTo


@dataclass
class Changes:
    variables: set[Variable] = field(default_factory=set)
    """Globals only."""
    objects: int = 0
    freed: int = 0

    def include(self, other: Changes) -> None:
        self.variables |= other.variables
        self.objects |= other.objects
        self.freed |= other.freed


class Effects:
    """Facts about a whole program. They hold for its slices too, which keep its instructions."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.pointers = PointsTo(program)
        self.callees: dict[Call | Clobber, list[str]] = {}
        """For a `Clobber`, the functions that unseen code may call back."""
        self.call_graph: nx.DiGraph[str] = nx.DiGraph()
        self.call_graph.add_nodes_from(self.pointers.functions)
        self._owners: dict[Allocate, Function] = {}
        self._clobbers: dict[Clobber, Changes] = {}
        self._uses: dict[int, list[ir.Check]] = {}
        self._flows: dict[Function, Flow] = {}
        for name, function in self.pointers.functions.items():
            for item in instructions_of(function):
                if isinstance(item, Allocate):
                    self._owners[item] = function
                elif isinstance(item, (Call, Clobber)):
                    self.callees[item] = [callee.name for callee in self._called_by(item)]
                    self.call_graph.add_edges_from((name, callee) for callee in self.callees[item])

    def _called_by(self, item: Call | Clobber) -> list[Function]:
        if isinstance(item, Call):
            return self.pointers.callees(item)
        return self.pointers.functions_in(self.pointers.reached_by(item))

    def flow(self, function: Function) -> Flow:
        if function not in self._flows:
            self._flows[function] = Flow(function)
        return self._flows[function]

    @cached_property
    def bottom_up(self) -> list[list[str]]:
        """Groups of functions that call each other, callees first."""
        condensed = nx.condensation(self.call_graph)
        return [sorted(condensed.nodes[node]["members"]) for node in reversed(list(nx.topological_sort(condensed)))]

    @cached_property
    def nulls(self) -> Nulls:
        return Nulls(self)

    @cached_property
    def returning(self) -> set[str]:
        """The functions whose calls may come back."""
        return returning_functions(self.program.functions)

    @cached_property
    def may_resume_anywhere(self) -> bool:
        """Whether control may take ways that no graph shows, as an exception does."""
        functions = (each for each in self.pointers.functions.values() if each.name != self.program.start)
        ends = (each.blocks[block].terminator for each in functions for block in self.flow(each).postorder)
        return self.program.has_handlers or any(isinstance(end, ir.Cut) and end.successors is None for end in ends)

    @cached_property
    def recursive(self) -> set[str]:
        graph = self.call_graph
        return {name for group in self.bottom_up for name in group if len(group) > 1 or graph.has_edge(name, name)}

    @cached_property
    def changes(self) -> dict[str, Changes]:
        """Of each function, with all that it calls."""
        result: dict[str, Changes] = {}
        for group in self.bottom_up:
            changes = Changes()
            result.update(dict.fromkeys(group, changes))
            for name in group:
                for item in instructions_of(self.program.functions[name]):
                    self._add_own_changes(item, changes)
                for callee in self.call_graph[name]:
                    changes.include(result[callee])
        return result

    def own_changes(self, item: Instruction) -> Changes:
        """Without those of the program's functions that it calls."""
        changes = Changes()
        self._add_own_changes(item, changes)
        return changes

    def _add_own_changes(self, item: Instruction, changes: Changes) -> None:
        target = defined_by(item)
        if target is not None and target.is_global:
            changes.variables.add(target)
        if isinstance(item, (ir.Store, ir.Copy, ir.Fill)):
            changes.objects |= self.writable(self.pointers.targets(item.pointer))
            changes.variables |= self.exposed(item)
        elif isinstance(item, ir.Free):
            changes.freed |= self.pointers.targets(item.pointer)
        elif isinstance(item, Clobber):
            changes.objects |= self.writable(self.pointers.reached_by(item))
            if item.exported or any(map(self.pointers.may_lead_outside, item.pointers)):
                changes.variables |= self.program.exported
            changes.freed |= self._freed_by(item)
        elif isinstance(item, Call) and item in self.pointers.unseen_calls:
            self._add_own_changes(self.pointers.unseen_calls[item], changes)

    def _freed_by(self, clobber: Clobber) -> int:
        return self._reached_from(clobber.pointers) & self._heap if clobber.frees else 0

    def _reached_from(self, pointers: tuple[ir.Expression, ...]) -> int:
        return self.pointers.reached_by(Clobber(pointers, ir.Source("", ir.NOWHERE), exported=False))

    @cached_property
    def _heap(self) -> int:
        return EXTERNAL | sum(self.pointers.bit(site) for site in self._owners if site.on_heap)

    def exposed(self, item: ir.Load | ir.Store | ir.Copy | ir.Fill) -> set[Variable]:
        """The variables that it may touch. We never take their addresses, but unseen code can, and hand them in."""
        if not self.program.exported or getattr(item, "shadow", False):
            return set()
        if not self.pointers.may_lead_outside(item.pointer):
            return set()
        width = (
            item.target.width if isinstance(item, ir.Load) else item.value.width if isinstance(item, ir.Store) else 8
        )
        if isinstance(item.pointer, ir.Operation) and item.pointer.operator == "ptradd":
            offset = item.pointer.operands[1]
            if isinstance(offset, ir.Constant) and not offset.value >> (offset.width - 1):
                width += 8 * offset.value
        return {variable for variable in self.program.exported if max(variable.width, 8) >= width}

    def writable(self, mask: int) -> int:
        return mask & ~(self.pointers.read_only | self.pointers.code)

    def clobbered(self, clobber: Clobber) -> Changes:
        """With what its callbacks change."""
        if clobber not in self._clobbers:
            changes = self._clobbers[clobber] = Changes()
            self._add_own_changes(clobber, changes)
            for callback in self._returning_callbacks(clobber):
                changes.include(self.changes[callback])
        return self._clobbers[clobber]

    def _returning_callbacks(self, clobber: Clobber) -> list[str]:
        """What a signal handler changes on its way to `exit` matters only to its own checks."""
        blocks = {name: self.program.functions[name].blocks for name in self.callees[clobber]}
        return [name for name in blocks if any(isinstance(block.terminator, ir.Return) for block in blocks[name])]

    def endangered_by(self, clobber: Clobber) -> list[ir.Check]:
        """The checks that may fail because it or a callback frees an object, or leaves bytes without a value."""
        callbacks = Changes()
        for callback in self._returning_callbacks(clobber):
            callbacks.include(self.changes[callback])
        found = []
        if callbacks.objects and callbacks.objects & self.may_lose_initialization:
            found += [check for check in self.program.checks if check.kind is ir.Kind.INITIALIZATION]
        for function in self.pointers.functions.values() if callbacks.freed else ():
            for item in instructions_of(function):
                if isinstance(item, (ir.Access, ir.Free)) and item.checks:
                    found += [item.checks.dangling] * bool(self.pointers.targets(item.pointer) & callbacks.freed)
                elif isinstance(item, Call) and item.checks:
                    found += item.checks
        return found + self._uses_of(self._freed_by(clobber))

    def _uses_of(self, freed: int) -> list[ir.Check]:
        """Memory of unseen code may also be unmapped, which leaves no object to dangle from."""
        if freed not in self._uses:
            found = self._uses[freed] = []
            for function in self.pointers.functions.values() if freed else ():
                for item in instructions_of(function):
                    if isinstance(item, (ir.Access, ir.Free, Call)) and item.checks:
                        used = (
                            self._reached_from(item.arguments)
                            if isinstance(item, Call)
                            else self.pointers.targets(item.pointer)
                        )
                        found += [item.checks.dangling] * bool(used & freed)
                        found += [item.checks.invalid] * bool(used & freed & EXTERNAL)
        return self._uses[freed]

    def is_constant(self, name: str) -> bool:
        """Whether no run changes this global object."""
        return not self.changes[self.program.start].objects & self.pointers.bit(name)

    def may_call_unseen(self, call: Call) -> bool:
        targets = self.pointers.targets(call.callee)
        return bool(targets & EXTERNAL) or len(self.callees[call]) < (targets & self.pointers.code).bit_count()

    @cached_property
    def may_lose_initialization(self) -> int:
        """The objects that may be given uninitialised bytes after they are made."""
        items = [item for function in self.pointers.functions.values() for item in instructions_of(function)]
        targets, mask = self.pointers.targets, 0
        for item in items:
            is_shadow = isinstance(item, ir.Store) and item.shadow
            if (
                is_shadow
                and isinstance(item, ir.Store)
                and item.value != ir.Constant((1 << item.value.width) - 1, item.value.width)
            ):
                mask |= targets(item.pointer)
        copies = [(targets(item.pointer), targets(item.origin)) for item in items if isinstance(item, ir.Copy)]
        before = None
        while mask != before:
            before = mask
            for destinations, origins in copies:
                mask |= destinations if origins & (mask | self._born_uninitialised) else 0
        return mask

    @property
    def may_be_uninitialised(self) -> int:
        return self.may_lose_initialization | self._born_uninitialised

    @cached_property
    def _born_uninitialised(self) -> int:
        raw = (site for site in self._owners if site.contents and site.contents.role == "indeterminate")
        return EXTERNAL | sum(map(self.pointers.bit, raw))

    @cached_property
    def mortal(self) -> int:
        """The objects that may end while a pointer to them is left."""
        functions = self.pointers.functions.values()
        released = {item.allocation for f in functions for item in instructions_of(f) if isinstance(item, ir.Release)}
        stack = (site for site in self._owners if not site.on_heap and (site in released or self.may_dangle(site)))
        return EXTERNAL | self.changes[self.program.start].freed | sum(map(self.pointers.bit, stack))

    @cached_property
    def heap_holders(self) -> int:
        """The objects that may hold the address of a heap object."""
        heap = sum(self.pointers.bit(site) for site in self._owners if site.on_heap)
        return EXTERNAL | sum(1 << index for index, held in enumerate(self.pointers.contents) if held & heap)

    @cached_property
    def reentered(self) -> int:
        """The stack objects of recursive functions."""
        sites = (site for site, owner in self._owners.items() if not site.on_heap and owner.name in self.recursive)
        return sum(map(self.pointers.bit, sites))

    def may_dangle(self, allocation: Allocate) -> bool:
        """Whether a pointer to a stack object may outlive it. If not, its address can be used again."""
        function, bit = self._owners[allocation], self.pointers.bit(allocation)
        held = self.pointers.held
        if bit & (held[function] | self._stored[None]):
            return True
        if any(bit & mask for owner, mask in self._stored.items() if owner is not function):
            return True
        flow = self.flow(function)
        repeated = [block for block in flow.in_cycles if allocation in function.blocks[block].instructions]
        if bit & self._stored[function] and (repeated or function.name in self.recursive):
            return True
        return any(held[variable] & bit for block in repeated for variable in flow.live_at(block))

    @cached_property
    def _stored(self) -> dict[Function | None, int]:
        """The addresses kept in each function's stack objects; under None, those kept anywhere else."""
        stored: dict[Function | None, int] = defaultdict(int)
        stored.update(dict.fromkeys(self.pointers.functions.values(), 0))
        for site, contents in zip(self.pointers.sites, self.pointers.contents, strict=True):
            stored[self._owners.get(site) if isinstance(site, Allocate) and not site.on_heap else None] |= contents
        for variable in self.program.variables:
            stored[None] |= self.pointers.held[variable]
        return stored
