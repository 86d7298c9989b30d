"""Sorts questions into groups that would share little work. A poor guess costs time, and never a verdict."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import networkx as nx

from frontends.instructions import defined_by, instructions_of, operands
from frontends.program import Address, Call, Function, Operation, Program, Variable
from triage.analysis.cfg import Flow
from triage.questions.outcomes import Question

_State = Variable | str
"""A global variable, or the symbol of a global object."""


def split(program: Program, questions: Sequence[Question], most: int) -> list[list[int]]:
    """At most `most` groups of about one size, as indices of `questions`."""
    owners = [sorted({check.function for check in question.checks}) for question in questions]
    functions = {name for names in owners for name in names}
    if most < 2 or len(functions) < 2:
        return [list(range(len(questions)))]
    related: nx.utils.UnionFind[_State] = nx.utils.UnionFind()
    for names in (*owners, *_ties(program, functions)):
        related.union(*names)
    parts = defaultdict(list)
    for index, names in enumerate(owners):
        parts[related[names[0]]].append(index)
    groups: list[list[int]] = [[] for _ in range(min(most, len(parts)))]
    for part in sorted(parts.values(), key=len, reverse=True):
        min(groups, key=len).extend(part)
    return sorted(map(sorted, groups))


def _ties(program: Program, owners: set[str]) -> Iterator[tuple[str, _State]]:
    """A function is tied to the state that it uses, and to a caller that feeds it or calls it again and again."""
    written = {defined_by(item) for function in program.functions.values() for item in instructions_of(function)}
    mutable = {*(written & program.variables.keys()), *(k for k, v in program.objects.items() if not v.read_only)}
    functions = {name: function for name, function in program.functions.items() if not function.is_library}
    uses = {name: list(_uses(function)) for name, function in functions.items()}
    callers: nx.DiGraph[str] = nx.DiGraph()
    callers.add_edges_from((used, name) for name in uses for used, _ in uses[name] if used in functions)
    stateful = {name for name in uses if any(used in mutable for used, _ in uses[name])}
    callers.add_nodes_from(owners | stateful)
    that_matter = {name for layer in nx.bfs_layers(callers, list(owners | stateful)) for name in layer}
    for name in uses:
        # What an entry point does once, such as setting everything up, ties nothing together.
        is_busy = name in stateful and (name not in program.entries or len(program.entries) > 1)
        for used, is_close in uses[name]:
            if (is_busy or is_close) and (used in mutable or used in that_matter):
                yield name, used


def _uses(function: Function) -> Iterator[tuple[_State, bool]]:
    """Each global and function that is named, and whether that is in a loop or in a call that passes a pointer."""
    in_cycles = Flow(function).in_cycles
    for index, block in enumerate(function.blocks):
        for item in (*block.instructions, block.terminator):
            pending = [*operands(item), getattr(item, "target", None)]
            is_close = index in in_cycles or (isinstance(item, Call) and any(map(_is_pointer, item.arguments)))
            while pending:
                each = pending.pop()
                if isinstance(each, Operation):
                    pending += each.operands
                elif isinstance(each, Address):
                    yield each.symbol, is_close
                elif isinstance(each, Variable) and each.is_global:
                    yield each, is_close


def _is_pointer(value: object) -> bool:
    if isinstance(value, Operation):
        return value.operator == "ptradd"
    return isinstance(value, Variable) and value.is_pointer
