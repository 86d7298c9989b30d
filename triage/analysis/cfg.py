"""The control-flow graph of one function: order, loops, liveness and control dependence."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import networkx as nx

from frontends.instructions import bits_of, defined_by, operands, variables_in
from frontends.program import Block, Branch, Function, Jump, Variable, successors

EXIT = -1


class Flow:
    def __init__(self, function: Function) -> None:
        self.function = function
        self.successors = [successors(block.terminator) for block in function.blocks]
        self.postorder: list[int] = []
        """The blocks that can be reached."""
        self.back_edges: set[tuple[int, int]] = set()
        """Every cycle has one."""
        self._walk()

    def _walk(self) -> None:
        is_open = {0: True}
        stack = [(0, iter(self.successors[0]))]
        while stack:
            block, remaining = stack[-1]
            for successor in remaining:
                if successor not in is_open:
                    is_open[successor] = True
                    stack.append((successor, iter(self.successors[successor])))
                    break
                if is_open[successor]:
                    self.back_edges.add((block, successor))
            else:
                is_open[block] = False
                self.postorder.append(block)
                stack.pop()

    def backward(self, transfer: Callable[[int, int], int]) -> list[int]:
        """The least masks at each block's start, where `transfer(block, mask at its end)` gives that at its start."""
        masks = [0] * len(self.successors)
        changed = True
        while changed:
            changed = False
            for block in self.postorder:
                mask = transfer(block, self.after(block, masks))
                if mask != masks[block]:
                    masks[block] = mask
                    changed = bool(self.back_edges)
        return masks

    def after(self, block: int, masks: Sequence[int]) -> int:
        mask = 0
        for successor in self.successors[block]:
            mask = mask | masks[successor] if mask else masks[successor]
        return mask

    @cached_property
    def graph(self) -> nx.DiGraph[int]:
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from(self.postorder)
        graph.add_edges_from((block, successor) for block in self.postorder for successor in self.successors[block])
        return graph

    @cached_property
    def in_cycles(self) -> set[int]:
        if not self.back_edges:
            return set()
        components = (part for part in nx.strongly_connected_components(self.graph) if len(part) > 1)
        return {head for _, head in self.back_edges}.union(*components)

    def live_at(self, block: int, position: int = 0) -> set[Variable]:
        """The locals that may be read before they are written, from that instruction on."""
        variables, masks = self._liveness
        at_end = {variables[index] for index in bits_of(self.after(block, masks))}
        live = _live_before(self.function.blocks[block], position, at_end)
        return {variable for variable in live if not variable.is_global}

    @cached_property
    def crossing(self) -> dict[int, set[Variable]]:
        """For each block, the variables that it reads before it writes them."""
        return {index: _live_before(self.function.blocks[index], 0, set()) for index in self.postorder}

    @cached_property
    def _liveness(self) -> tuple[list[Variable], list[int]]:
        bits: dict[Variable | None, int] = {}
        variables = list({variable for read in self.crossing.values() for variable in read})
        bits.update((variable, 1 << index) for index, variable in enumerate(variables))
        used = {block: sum(bits[variable] for variable in read) for block, read in self.crossing.items()}
        written = {
            block: sum({bits.get(defined_by(item), 0) for item in self.function.blocks[block].instructions})
            for block in self.postorder
        }
        return variables, self.backward(lambda block, live: live & ~written[block] | used[block])


def _live_before(block: Block, position: int, live: set[Variable]) -> set[Variable]:
    """Takes `live` back from the block's end to that instruction."""
    live.update(variables_in(operands(block.terminator)))
    for instruction in reversed(block.instructions[position:]):
        live.difference_update((defined_by(instruction),))
        live.update(variables_in(operands(instruction)))
    return live


class ControlDependence:
    """Which branches decide whether each block runs. An endless loop is given a way out at its head.

    From the postdominator tree, as in Ferrante, Ottenstein and Warren, "The Program Dependence Graph and Its Use in
    Optimization", 1987.
    """

    def __init__(self, flow: Flow) -> None:
        reverse: nx.DiGraph[int] = nx.DiGraph()
        reverse.add_node(EXIT)
        exits: dict[int, tuple[int, ...]] = {}
        for block in flow.postorder:
            goes_on = isinstance(flow.function.blocks[block].terminator, (Branch, Jump))
            exits[block] = flow.successors[block] if goes_on else (*flow.successors[block], EXIT)
        reverse.add_edges_from((successor, block) for block, targets in exits.items() for successor in targets)
        self.endless_heads: list[int] = []
        if flow.back_edges:
            heads = {head for _, head in flow.back_edges}
            ending = nx.descendants(reverse, EXIT)
            for head in reversed(flow.postorder):
                if head in heads and head not in ending:
                    self.endless_heads.append(head)
                    exits[head] += (EXIT,)
                    reverse.add_edge(EXIT, head)
                    ending |= nx.descendants(reverse, head)
        self.postdominator: dict[int, int] = nx.immediate_dominators(reverse, EXIT)
        self.controllers: dict[int, list[int]] = {block: [] for block in exits}
        for block, targets in exits.items():
            for runner in targets if len(targets) > 1 else ():
                while runner != self.postdominator[block] and runner != EXIT:
                    self.controllers[runner].append(block)
                    runner = self.postdominator[runner]
