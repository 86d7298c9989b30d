"""Says why a check cannot fail, in the program's own names."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping

from frontends import program as ir
from triage.logic import intervals
from triage.logic.concrete import signed
from triage.logic.conditions import atom_of
from triage.logic.intervals import ONE, Intervals
from triage.logic.path import Path
from triage.logic.terms import Term, Value
from triage.outcomes import Proof
from triage.proofs.cubes import Cube
from triage.proofs.fixpoint import Fixpoint
from triage.proofs.scope import Point
from triage.slicing.syntax import checks_of, defined_by, operands, variables_in

_MOST_INVARIANTS = 8
_MOST_IN_REASON = 2
_SYMBOLS = {"and": "&", "or": "|", "xor": "^", "mul": "*", "udiv": "/", "sdiv": "/", "urem": "%", "srem": "%"}
_SYMBOLS |= {"lshr": ">>", "ashr": ">>", "shl": "<<"}

_Names = Mapping[Term, ir.Variable | None]


class Explanation:
    def __init__(self, fixpoint: Fixpoint) -> None:
        self._program = fixpoint.scope.code.program
        self._statements: list[tuple[str, set[ir.Variable | None], str]] = []
        """(function, the variables that it is about, text)."""
        loops: dict[tuple[str, int], list[tuple[Point, Cube]]] = defaultdict(list)
        for point, cubes in fixpoint.cubes.items():
            label = point[1]
            if (label.block in label.routine.loop_heads or not label.block) and not label.routine.function.is_library:
                loops[label.routine.function.name, label.block] += [(point, cube) for cube in cubes.values()]
        for (name, block), cases in loops.items():
            location = self._program.functions[name].blocks[block].location
            where = (
                f"in the loop at {os.path.basename(location.file)}:{location.line}"
                if block
                else f"in each call of `{name}`"
            )
            names = fixpoint.scope.variables(cases[0][0])
            names = {leaf: each for leaf, each in names.items() if leaf.op == "global" or not leaf.data[0]}
            for variables, text in _statements(names, [cube for _, cube in cases]):
                self._statements.append((name, variables, f"{text} {where}"))

    def proof(self, check: ir.Check, owner: str, region: str) -> Proof:
        read = _read_by(self._program.functions[owner], check)
        ranked = sorted(
            self._statements,
            key=lambda each: (not each[1] <= read, each[1].isdisjoint(read), each[0] != owner, -len(each[1])),
        )
        invariants = tuple(text for _, _, text in ranked[:_MOST_INVARIANTS])
        bearing = [text for _, variables, text in ranked if not variables.isdisjoint(read)] or invariants
        reason = ", and ".join(bearing[:_MOST_IN_REASON]) or "the conditions on every path to it exclude the failure"
        return Proof("invariant", reason, region, invariants)


def _read_by(function: ir.Function, check: ir.Check) -> set[ir.Variable | None]:
    for block in function.blocks:
        for position, item in enumerate(block.instructions):
            if check in checks_of(item):
                read: set[ir.Variable | None] = set(variables_in(operands(item)))
                for earlier in reversed(block.instructions[:position]):
                    if defined_by(earlier) in read:
                        read.update(variables_in(operands(earlier)))
                if not read:
                    # A failed `assert` is a block of its own, behind the branches that test the condition.
                    line = check.location.line
                    tests = (each.terminator for each in function.blocks if isinstance(each.terminator, ir.Branch))
                    read.update(
                        v for test in tests if abs(test.location.line - line) < 2 for v in variables_in(operands(test))
                    )
                return read
    return set()


def _statements(names: _Names, cubes: list[Cube]) -> Iterator[tuple[set[ir.Variable | None], str]]:
    for location, variable in names.items():
        known = [(cube.ranges or {}).get(location) for cube in cubes]
        if variable and variable.source_name and not variable.is_pointer and None not in known:
            values = intervals.merged(piece for each in known for piece in each or ())
            if values != intervals.everything(location.width):
                yield {variable}, f"`{variable.source_name}` stays {_set(values, location.width, variable.signed)}"
    for fact in dict.fromkeys(fact for cube in cubes for fact in cube.facts):
        is_named = all((variable := names.get(leaf)) and variable.source_name for leaf in fact.leaves)
        if is_named and all(fact in cube.facts or _is_known(fact, cube) for cube in cubes):
            yield {names[leaf] for leaf in fact.leaves}, f"`{_text(fact, names)}` holds"


def _is_known(fact: Term, cube: Cube) -> bool:
    path = Path()
    path.domains = dict(cube.ranges or {})
    return bool(path.decide_quickly(fact))


def _set(values: Intervals, width: int, is_signed: bool) -> str:
    pieces = intervals.signed_pieces(values, width) if is_signed and width > 1 else list(values)
    if len(pieces) > 3:
        pieces = [(pieces[0][0], pieces[-1][1])]
    if len(pieces) == 1 and pieces[0][0] == pieces[0][1]:
        return str(pieces[0][0])
    return "in " + " or ".join(f"[{low}, {high}]" for low, high in pieces)


def _text(value: Value, names: _Names, is_operand: bool = False) -> str:
    if isinstance(value, int):
        return str(value)
    if not value.args:
        variable = names[value]
        return variable.source_name if variable else "?"
    if value.op in ("zext", "sext", "extract"):
        return _text(value.args[0], names, is_operand)
    text = _test(value, names) if value.width == 1 else _arithmetic(value, names)
    return f"({text})" if is_operand else text


def _arithmetic(term: Term, names: _Names) -> str:
    if term.op != "sum":
        parts = [_text(arg, names, True) for arg in term.args]
        return f" {_SYMBOLS[term.op]} ".join(parts) if term.op in _SYMBOLS else f"{term.op}({', '.join(parts)})"
    parts = []
    for weight, arg in sorted(zip(term.data[0], term.args, strict=True), key=lambda pair: pair[0] < 0):
        factor = f"{abs(weight)} * " if abs(weight) != 1 else ""
        parts.append(f"{'-' if weight < 0 else '+'} {factor}{_text(arg, names, True)}")
    constant = signed(term.data[1], term.width)
    return " ".join([*parts, *([f"{'-' if constant < 0 else '+'} {abs(constant)}"] if constant else [])]).removeprefix(
        "+ "
    )


def _test(condition: Term, names: _Names) -> str:
    term, values = atom_of(condition)
    if term.op in ("slt", "ult"):
        left, right = (_text(arg, names) for arg in term.args)
        return f"{left} < {right}" if values == ONE else f"{right} <= {left}"
    if term.width == 1 and term.op in ("and", "or"):
        text = (" && " if term.op == "and" else " || ").join(_text(arg, names, True) for arg in term.args)
        return text if values == ONE else f"!({text})"
    subject = (
        _arithmetic(term, names)
        if term.op == "sum"
        else f"({_arithmetic(term, names)})"
        if term.args
        else _text(term, names)
    )
    for symbol, single in (("==", values), ("!=", intervals.complement(values, term.width))):
        if (only := intervals.only_value(single)) is not None:
            return f"{subject} {symbol} {signed(only, term.width) if term.width > 1 else only}"
    return f"{subject} {_set(values, term.width, True)}"
