"""The weak topological order of a function's blocks, by recursive splitting into strongly connected components.

Bourdoncle, "Efficient chaotic iteration strategies with widenings", 1993.
"""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx

from frontends import program as ir
from triage.analysis.cfg import Flow


@dataclass(eq=False)
class Loop:
    """A component of the order. Its head is the widening point."""

    head: int
    parts: list[int | Loop]
    """The head first. Only edges to it go backward."""
    blocks: frozenset[int]
    exiting: list[int]
    """The blocks that may leave it."""
    is_light: bool
    """Whether it holds no loop and no call."""


def weak_topological_order(flow: Flow) -> list[int | Loop]:
    order = flow.postorder[::-1]
    return _ordered(flow, order, None) if flow.back_edges else list(order)


def _ordered(flow: Flow, blocks: list[int], head: int | None) -> list[int | Loop]:
    rank = {block: index for index, block in enumerate(blocks)}
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(blocks)
    graph.add_edges_from((a, b) for a in blocks for b in flow.successors[a] if b in rank and b != head)
    condensed = nx.condensation(graph)
    members = {node: sorted(condensed.nodes[node]["members"], key=rank.__getitem__) for node in condensed}
    parts: list[int | Loop] = []
    for node in nx.lexicographical_topological_sort(condensed, key=lambda each: rank[members[each][0]]):
        first, *others = inside = members[node]
        if not others and not graph.has_edge(first, first):
            parts.append(first)
            continue
        body = _ordered(flow, inside, first)
        items = (item for block in inside for item in flow.function.blocks[block].instructions)
        is_light = all(isinstance(part, int) for part in body) and not any(isinstance(i, ir.Call) for i in items)
        own = frozenset(inside)
        exiting = [block for block in inside if not own.issuperset(flow.successors[block])]
        parts.append(Loop(first, body, own, exiting, is_light))
    return parts
