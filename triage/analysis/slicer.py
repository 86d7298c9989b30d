"""Keeps only the instructions that the targets depend on, by data or by control.

A static backward slice (Weiser, "Program Slicing", 1981), found as a closure over dependences. Those through data are
blind to flow: a variable that matters keeps all its definitions.
"""

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from frontends import program as ir
from frontends.instructions import checks_of, defined_by, operands, variables_in
from triage.analysis.cfg import EXIT, ControlDependence
from triage.analysis.mod_ref import Effects
from triage.analysis.points_to import SiteSet
from triage.analysis.pruning import lift_bounds, prune
from triage.analysis.reachability import Reach

_Place = tuple[ir.Function, int]
_NEAR_ACCESSES = 4
"""How far back in its block the `Access` that guards a read or write is looked for."""


class Slice(NamedTuple):
    program: ir.Program
    relevant: set[ir.Variable]
    """Only these get their values. A call's other arguments are not to be evaluated."""


def slice_program(program: ir.Program, effects: Effects, reach: Reach, keep_faults: bool = True) -> Slice:
    """Each run that reaches a target has a twin in the slice. The slice may have more runs: a removed loop may have
    been endless, and without `keep_faults` a removed fault may have ended the run."""
    pruned = prune(program, effects, reach)
    return _Slicer(pruned if keep_faults else lift_bounds(pruned), effects, reach.bits, keep_faults).result()


class _Slicer:
    def __init__(self, program: ir.Program, effects: Effects, targets: Container[ir.Check], keep_faults: bool) -> None:
        self._program = program
        self._effects = effects
        self._targets = targets
        self._keep_faults = keep_faults
        self._places: dict[ir.Instruction, _Place] = {}
        self._definitions: dict[ir.Variable, list[ir.Instruction]] = defaultdict(list)
        self._parameters: dict[ir.Variable, tuple[ir.Function, int]] = {}
        self._callers: dict[str, list[ir.Instruction]] = defaultdict(list)
        self._companions: dict[ir.Instruction, list[ir.Instruction]] = defaultdict(list)
        self._writers: dict[tuple[bool, SiteSet], list[ir.Instruction]] = defaultdict(list)
        self._control: dict[ir.Function, ControlDependence] = {}
        self._ghosts: list[ir.Instruction] = []

        self._instructions: set[ir.Instruction] = set()
        self._variables: set[ir.Variable] = set()
        self._blocks: set[_Place] = set()
        self._branches: set[_Place] = set()
        self._results: set[str] = set()
        self._read = {False: 0, True: 0}
        """The objects whose data, and whose shadows, matter."""
        self._new_instructions: list[ir.Instruction] = []
        self._new_variables: list[ir.Variable] = []
        self._new_blocks: list[_Place] = []

        self._blamed: set[str] = set()
        """The library code whose faults may be a target's."""
        for function in program.functions.values():
            self._index(function)
        for name in list(self._blamed):
            self._blamed |= nx.descendants(effects.call_graph, name)
        self._new_instructions += [
            item for item, (function, _) in self._places.items() if self._is_seed(item, function)
        ]
        self._close()

    def _index(self, function: ir.Function) -> None:
        self._parameters.update((parameter, (function, i)) for i, parameter in enumerate(function.parameters))
        flow = self._effects.flow(function)
        if not any(flow.backward(lambda b, after: after | isinstance(function.blocks[b].terminator, ir.Return))[:1]):
            self._new_blocks.append((function, 0))
        for index in flow.postorder:
            block = function.blocks[index]
            if isinstance(block.terminator, (ir.Stop, ir.Cut)):
                self._new_blocks.append((function, index))
            accesses: list[ir.Instruction] = []
            for item in block.instructions:
                self._places[item] = function, index
                self._index_instruction(item, accesses)

    def _index_instruction(self, item: ir.Instruction, accesses: list[ir.Instruction]) -> None:
        target = defined_by(item)
        if target is not None:
            self._definitions[target].append(item)
        if isinstance(item, ir.Access):
            accesses.append(item)
        elif isinstance(item, (ir.Load, ir.Store, ir.Copy, ir.Fill)):
            pointers = operands(item)[: 2 if isinstance(item, ir.Copy) else 1]
            self._companions[item] += [
                access for access in accesses[-_NEAR_ACCESSES:] if operands(access)[0] in pointers
            ]
            if not isinstance(item, ir.Load):
                for variable in self._effects.exposed(item):
                    self._definitions[variable].append(item)
                for shadow in (item.shadow,) if isinstance(item, ir.Store) else (False, True):
                    self._writers[shadow, self._effects.pointers.sites_of(item.pointer)].append(item)
        elif isinstance(item, ir.Ghost) and not checks_of(item):
            self._ghosts.append(item)
        elif isinstance(item, ir.Release):
            self._companions[item.allocation].append(item)
        elif isinstance(item, (ir.Call, ir.Clobber)):
            if any(check in self._targets for check in item.checks or ()):
                self._blamed.update(self._effects.callees[item])
            for callee in self._effects.callees[item]:
                self._callers[callee].append(item)
        if isinstance(item, ir.Clobber):
            changes = self._effects.clobbered(item)
            for shadow in (False, True):
                self._writers[shadow, changes.objects].append(item)
            for variable in changes.variables:
                self._definitions[variable].append(item)

    def _is_seed(self, item: ir.Instruction, function: ir.Function) -> bool:
        if isinstance(item, ir.Free) or any(check in self._targets for check in checks_of(item)):
            return True
        if isinstance(item, ir.Assume):
            return self._keep_faults or not function.is_library
        if isinstance(item, ir.Access):
            return self._keep_faults or (item.checks is None and function.name in self._blamed)
        if isinstance(item, ir.Call):
            return not isinstance(item.callee, ir.Address)
        if isinstance(item, ir.Clobber) and item.frees:
            return True
        if isinstance(item, (ir.Doubt, ir.Clobber)):
            return function.is_library and function.name in self._blamed
        return self._keep_faults and isinstance(item, ir.Verify) and item.check.fatal

    def _close(self) -> None:
        while self._new_instructions or self._new_variables or self._new_blocks:
            while self._new_instructions:
                self._keep_instruction(self._new_instructions.pop())
            while self._new_variables:
                self._keep_variable(self._new_variables.pop())
            while self._new_blocks:
                self._keep_block(self._new_blocks.pop())
            if not self._new_instructions and not self._new_variables:
                for shadow, mask in list(self._writers):
                    if mask & self._read[shadow]:
                        self._new_instructions += self._writers.pop((shadow, mask))

    def _keep_values(self, expressions: Iterable[ir.Expression]) -> None:
        self._new_variables += variables_in(expressions)

    def _keep_instruction(self, item: ir.Instruction) -> None:
        if item in self._instructions:
            return
        self._instructions.add(item)
        self._new_blocks.append(self._places[item])
        self._new_instructions += self._companions.get(item, ())
        self._keep_values((item.callee,) if isinstance(item, ir.Call) else operands(item))
        if isinstance(item, ir.Load):
            self._read[item.shadow] |= self._effects.pointers.sites_of(item.pointer)
            self._new_variables += self._effects.exposed(item)
        elif isinstance(item, ir.Ghost) and checks_of(item):
            self._read[False] |= self._effects.heap_holders
            self._new_instructions += self._ghosts
            self._ghosts = []
        elif isinstance(item, ir.Copy):
            for shadow in self._read:
                self._read[shadow] |= self._effects.pointers.sites_of(item.origin)

    def _keep_variable(self, variable: ir.Variable) -> None:
        if variable in self._variables:
            return
        self._variables.add(variable)
        for item in self._definitions.get(variable, ()):
            self._new_instructions.append(item)
            for callee in self._effects.callees[item] if isinstance(item, ir.Call) else ():
                self._keep_result(callee)
        if variable in self._parameters:
            function, position = self._parameters[variable]
            for call in self._callers[function.name]:
                self._keep_values(call.arguments[position : position + 1] if isinstance(call, ir.Call) else ())

    def _keep_result(self, name: str) -> None:
        if name not in self._results:
            self._results.add(name)
            function = self._program.functions[name]
            for index in self._effects.flow(function).postorder:
                if isinstance(function.blocks[index].terminator, ir.Return):
                    self._new_blocks.append((function, index))
                    self._keep_values(operands(function.blocks[index].terminator))

    def _keep_block(self, place: _Place) -> None:
        if place in self._blocks:
            return
        self._blocks.add(place)
        function, index = place
        if function not in self._control:
            self._control[function] = ControlDependence(self._effects.flow(function))
            self._new_blocks += [(function, head) for head in self._control[function].endless_heads]
            self._new_instructions += self._callers[function.name]
        for controller in self._control[function].controllers[index]:
            if (function, controller) not in self._branches:
                self._branches.add((function, controller))
                self._new_blocks.append((function, controller))
                self._keep_values(operands(function.blocks[controller].terminator))

    def result(self) -> Slice:
        functions = {name: self._rebuild(function) for name, function in self._program.functions.items()}
        return Slice(replace(self._program, functions=functions), self._variables)

    def _rebuild(self, function: ir.Function) -> ir.Function:
        if function not in self._control:
            return replace(function, blocks=[ir.Block([], ir.Return(None))])
        blocks = []
        for index, block in enumerate(function.blocks):
            terminator = block.terminator
            if isinstance(terminator, ir.Branch) and (function, index) not in self._branches:
                join = self._control[function].postdominator.get(index, EXIT)
                terminator = ir.Return(None) if join == EXIT else ir.Jump(join)
            elif isinstance(terminator, ir.Return) and function.name not in self._results:
                terminator = ir.Return(None)
            kept = [item for item in block.instructions if self._is_kept(item, (function, index))]
            blocks.append(ir.Block(kept, terminator, block.location))
        return replace(function, blocks=blocks)

    def _is_kept(self, item: ir.Instruction, place: _Place) -> bool:
        if item in self._instructions:
            return True
        # A fault that needs nothing more costs little, and what it rules out may help a proof.
        is_fault = isinstance(item, ir.Assume) or (isinstance(item, ir.Verify) and item.check.fatal)
        return is_fault and place in self._blocks and self._variables.issuperset(variables_in(operands(item)))
