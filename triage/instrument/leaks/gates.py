"""Ordinary variables that say when no block can have been lost yet, so that a sweep need not look.

They let interpolants and invariants, which know nothing of reachability, decide the common case: each block is freed
before the variable that first received it lets go.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from frontends import program as ir
from frontends.instructions import defined_by, instructions_of
from triage.analysis.nullness import null_test
from triage.analysis.points_to import SiteSet
from triage.analysis.unwinding import COUNTER_WIDTH
from triage.instrument.leaks.heap_sites import Sites

_ONE, _YES = ir.Constant(1, COUNTER_WIDTH), ir.Constant(1, 1)
_RETURN_THEIR_BLOCK = frozenset({"strdup", "strndup", "realloc", "reallocarray", "aligned_alloc", "memalign"})


class _Gate(NamedTuple):
    """For one set of allocations."""

    live: ir.Variable
    """At least the number of their live blocks."""
    is_loose: ir.Variable
    """Set for good once a live block may have been without its owner."""
    owners: set[ir.Variable]
    unowned: set[ir.Instruction]
    """Those that make a block which goes straight to no variable."""

    @property
    def any_live(self) -> ir.Expression:
        return null_test(self.live, 0)


class Gates:
    def __init__(self, sites: Sites) -> None:
        self._sites = sites
        self._gates: dict[SiteSet, _Gate] = {}

    def any_live(self, allocations: SiteSet) -> ir.Expression:
        return self._gate(allocations).any_live

    def any_loose(self, allocations: SiteSet) -> ir.Expression:
        gate = self._gate(allocations)
        return ir.Operation("and", 1, (gate.is_loose, gate.any_live))

    def _gate(self, allocations: SiteSet) -> _Gate:
        counted = self._sites.counted_with(allocations)
        if counted not in self._gates:
            live = ir.Variable(f"triage.blocks.{len(self._gates)}", COUNTER_WIDTH, is_global=True, signed=False)
            is_loose = ir.Variable(f"triage.loose.{len(self._gates)}", 1, is_global=True, signed=False)
            self._sites.program.variables.update({live: 0, is_loose: 0})
            gate = self._gates[counted] = _Gate(live, is_loose, set(), set())
            for function in self._sites.running.values():
                self._find_owners(function, counted, gate)
        return self._gates[counted]

    def _find_owners(self, function: ir.Function, counted: SiteSet, gate: _Gate) -> None:
        for item in () if function.name in _RETURN_THEIR_BLOCK and function.is_library else instructions_of(function):
            if self._makes_block(item, counted):
                if not function.is_library and (owner := _receiver(item, function)):
                    gate.owners.add(owner)
                else:
                    gate.unowned.add(item)

    def _makes_block(self, item: ir.Instruction, counted: SiteSet) -> bool:
        sites = self._sites
        if isinstance(item, ir.Call):
            names = (name for name in sites.effects.callees[item] if name in _RETURN_THEIR_BLOCK)
            return any(sites.running[name].is_library and sites.made_in(name) & counted for name in names)
        return isinstance(item, ir.Allocate) and bool(sites.pointers.bit(item) & counted & sites.tracked)

    def before(self, item: ir.Instruction) -> Iterator[ir.Instruction]:
        if isinstance(item, ir.Clobber):
            return self.dropping(sorted(self._sites.effects.clobbered(item).variables, key=lambda each: each.name))
        target = defined_by(item)
        return self.dropping([target] if target else [])

    def dropping(self, variables: Iterable[ir.Variable]) -> Iterator[ir.Instruction]:
        for variable in variables:
            for gate in self._gates.values():
                if variable in gate.owners:
                    lets_go = ir.Operation("and", 1, (null_test(variable, 0), gate.any_live))
                    yield ir.Assign(gate.is_loose, ir.Operation("or", 1, (gate.is_loose, lets_go)))

    def after(self, item: ir.Instruction) -> Iterator[ir.Instruction]:
        for counted, gate in self._gates.items():
            if isinstance(item, ir.Allocate) and self._sites.pointers.bit(item) & counted:
                yield ir.Assign(gate.live, ir.Operation("add", COUNTER_WIDTH, (gate.live, _ONE)))
            elif isinstance(item, ir.Free) and self._sites.freed_by(item) & counted:
                freed = ir.Operation("zext", COUNTER_WIDTH, (null_test(item.pointer, 0),))
                yield ir.Assign(gate.live, ir.Operation("sub", COUNTER_WIDTH, (gate.live, freed)))
            if item in gate.unowned:
                yield ir.Assign(gate.is_loose, _YES)


def _receiver(item: ir.Instruction, function: ir.Function) -> ir.Variable | None:
    """The named variable that gets the result, by an assignment which the compiler puts right after the call."""
    result = defined_by(item)
    if result is None or result.source_name:
        return result
    copies = [each.target for each in instructions_of(function) if isinstance(each, ir.Assign) and each.value is result]
    return copies[0] if len(copies) == 1 and copies[0].source_name else None
