"""Draws the first search's tree for Graphviz, with its interpolants and subsumptions."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

from frontends.program import Location, Variable
from reports.summary import printable
from triage.engine.dsei.interpolants import Interpolant
from triage.engine.dsei.subsumption import Entry
from triage.engine.dsei.tree import Edge, Findings
from triage.machine import steps
from triage.machine.execution import State
from triage.machine.faults import Fault
from triage.machine.names import name_of
from triage.smt.conditions import within
from triage.smt.terms import Term
from triage.witness.quoting import quote_branch, quote_labels
from triage.witness.spelling import UNNAMED, Speller
from triage.witness.term_text import write
from triage.witness.trace_values import turn_at

MOST_NODES = 500
"""More than this, and Graphviz is slow and the picture unreadable. The next two keep a node readable."""
_MOST_ATOMS = 8
_LARGEST_ATOM = 40
_STYLES = {
    "fork": 'fillcolor="#ffffff"',
    "subsumed": 'fillcolor="#dbeafe"',
    "fault": 'fillcolor="#fecaca"',
    "end": 'fillcolor="#e5e7eb"',
    "open": 'style="rounded,dashed"',
}


@dataclass(eq=False)
class _Node:
    """Where an edge of the search ends."""

    number: int
    parent: _Node | None
    answer: str
    """The label of the arrow that leads here."""
    style: str = "open"
    lines: list[str] = field(default_factory=lambda: ["not explored"])
    subsumer: _Node | None = None


class Drawing:
    def __init__(self) -> None:
        self._nodes: dict[Edge, _Node] = {}
        self._owners: dict[int, tuple[Entry, _Node]] = {}
        """By the entry's identity, since equal entries may come from different nodes."""
        self._is_full = False

    def begin(self, root: Edge) -> None:
        self._nodes[root] = _Node(0, None, "")

    def fork(self, edge: Edge, fault: Fault | None) -> None:
        node = self._nodes.get(edge)
        if node is None or edge.below is None:
            return
        location, test, answers = _question(edge.state, fault)
        node.style, node.lines = "fork", [line for line in (_place(location, edge.state), test) if line]
        if len(self._nodes) + len(edge.below.children) > MOST_NODES:
            self._is_full = True
            return
        for child in edge.below.children:
            side = bool(child.forced[0])
            self._nodes[child] = _Node(len(self._nodes), node, answers[side], "fault" if fault and not side else "open")

    def end(self, edge: Edge, findings: Findings) -> None:
        node = self._nodes.get(edge)
        if node is None or node.style == "subsumed":
            return
        state, step = edge.state, edge.state.step
        if node.style == "fault":
            node.lines = ["the check fails"]
        elif isinstance(step, steps.Require) and state.evaluate(step.condition) == 0:
            location, check, _ = _question(state, step.fault)
            node.style, node.lines = "fault", [_place(location, state), f"the {check} fails"]
        elif findings.cut or isinstance(step, steps.Cut):
            node.lines = ["cut off"]
        else:
            is_pruned = isinstance(step, (steps.Branch, steps.Tick, steps.Require))
            node.style, node.lines = "end", ["no open target ahead" if is_pruned else "the run ends"]

    def store(self, edge: Edge, state: State, entry: Entry) -> None:
        if node := self._nodes.get(edge):
            self._owners[id(entry)] = entry, node
            node.lines += ["", "interpolant:", *_conjuncts(entry.interpolant, state)]

    def subsume(self, edge: Edge, entry: Entry) -> None:
        if node := self._nodes.get(edge):
            node.style, node.lines = "subsumed", [_place(_question(edge.state, None)[0], edge.state), "subsumed"]
            node.subsumer = self._owners.get(id(entry), (entry, None))[1]

    def dot(self) -> str:
        return "".join(f"{line}\n" for line in self._statements())

    def _statements(self) -> Iterator[str]:
        yield "digraph search {"
        yield '  node [shape=box, style="rounded,filled", fontname="monospace", fontsize=10];'
        yield '  edge [fontname="monospace", fontsize=10];'
        if self._is_full or not self._nodes:
            note = f"Only the first {MOST_NODES} nodes are drawn." if self._nodes else "No search was needed."
            yield f'  label="{note}"; labelloc=t;'
        for node in self._nodes.values():
            label = "".join(f"{_escaped(line)}\\l" for line in node.lines)
            yield f'  n{node.number} [label="{label}", {_STYLES[node.style]}];'
            if node.parent:
                yield f'  n{node.parent.number} -> n{node.number} [label=" {_escaped(node.answer)}"];'
            if node.subsumer:
                yield f'  n{node.number} -> n{node.subsumer.number} [style=dashed, color="#2563eb", constraint=false];'
        yield "}"


def _escaped(text: str) -> str:
    """Graphviz reads HTML entities even in plain labels."""
    return printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")


def _place(location: Location | None, state: State) -> str:
    name = state.context.routine.function.name
    return f"{name}, {os.path.basename(location.file)}:{location.line}" if location and location.line else name


def _question(state: State, fault: Fault | None) -> tuple[Location | None, str, tuple[str, str]]:
    """Where a run forks, on what, and the words for each side."""
    if fault and fault.check:
        return fault.check.location, f"{fault.check.kind.replace('_', ' ')} check", ("fails", "passes")
    turn = turn_at(state.context.routine, state.step, True) if isinstance(state.step, steps.Branch) else None
    if turn is None:
        is_assumption = isinstance(state.step, steps.Branch) and isinstance(state.step.otherwise, steps.Stop)
        return None, "an assumption" * is_assumption, ("false", "true")
    quote = quote_branch(turn.block)
    if quote.is_switch:
        return turn.branch.location, quote.text, ("others", quote_labels(turn.destination.location) or "a case")
    return turn.branch.location, quote.text, ("true", "false") if quote.is_negated else ("false", "true")


def _conjuncts(interpolant: Interpolant, state: State) -> list[str]:
    names = _Names(state)
    lines = [
        write(within(term, values), names) if term.size <= _LARGEST_ATOM else "a long condition"
        for term, values in list(interpolant.items())[:_MOST_ATOMS]
    ]
    lines += [f"and {len(interpolant) - _MOST_ATOMS} more"] * (len(interpolant) > _MOST_ATOMS)
    return [f"  {line}" for line in lines or ["true"]]


class _Names(dict[Term, Variable | None]):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state

    def __missing__(self, leaf: Term) -> Variable:
        return Variable("", leaf.width, source_name=self._name(leaf))

    def _name(self, leaf: Term) -> str:
        code = self._state.code
        if leaf.op == "local":
            return self._local(*leaf.data)
        if leaf.op == "global":
            key = next(key for key, location in code.globals.items() if location is leaf)
            return key.source_name or key.name if isinstance(key, Variable) else f"allocations({key.name})"
        if leaf.op in ("cell", "extent"):
            number, offset = leaf.data if leaf.op == "cell" else (leaf.data, None)
            place = code.space.places[max(number, ~number)]
            name = (place.site if isinstance(place.site, str) else place.site.name) or f"{place.storage} object"
            cell = f"extent({name})" if offset is None else f"{name}[byte {offset}]"
            return cell if number >= 0 else f"initialised({cell})"
        given = name_of(leaf)
        return f"{given.source.name if given.source else 'any'}#{given.number}" if given else leaf.op

    def _local(self, depth: int, slot: int) -> str:
        context, step = self._state.context, self._state.step
        for _ in range(depth):
            context = context.parent or context
        routine = context.routine
        turn = turn_at(routine, step, True) if isinstance(step, steps.Branch) and not depth else None
        locations = routine.locations | (routine.locations_in(turn.number) if turn else {})
        variable = next((each for each, location in locations.items() if location.data[1] == slot), None)
        name = (Speller(turn.block).spell(variable).text if turn else variable.source_name) if variable else ""
        name = name if name and UNNAMED not in name else f"temporary{slot}"
        return f"{routine.function.name}::{name}" if depth else name
