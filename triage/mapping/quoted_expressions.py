"""Which checks belong to the expression that an analyzer quotes."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from frontends.alarms.alarm import Alarm, Claim
from frontends.alarms.c_expressions import ASSIGNMENTS, Node, may_be_misread, parse
from frontends.alarms.framac import as_ascii
from frontends.program import Check, Kind
from triage.source.alarm_scope import Scope
from triage.source.shapes import Shape, computation, mark_unwritten, may_be, pointee, shape
from triage.source.source_file import Position, SourceFile, Span

_PLACES = ("name", "deref", "[]", ".", "->")
_OVERFLOW = (Kind.SIGNED_OVERFLOW, Kind.UNSIGNED_OVERFLOW)
_OPERATORS = {
    **dict.fromkeys(_OVERFLOW, ("+", "-", "*", "/", "%", "<<", "neg")),
    Kind.DIVISION_BY_ZERO: ("/", "%"),
    Kind.SHIFT: ("<<", ">>"),
}
_QUOTED = {*_OPERATORS, Kind.INDEX_BOUND, Kind.MEM_ACCESS, Kind.INITIALIZATION}
_CONSTANT_INDEX = re.compile(r"0 <= (-\d+)|(\d+) < \d+")


class Wording(NamedTuple):
    """A check in neither set is of unknown origin, as is each one inside a macro."""

    fitting: frozenset[Check] = frozenset()
    different: frozenset[Check] = frozenset()


class _Use(NamedTuple):
    node: Node
    reads: bool = True
    writes: bool = False


def compare_wording(claim: Claim, checks: Sequence[Check], scope: Scope) -> Wording:
    quoted = parse(claim.expression)
    if quoted is None or not claim.kinds or not checks:
        return Wording()
    uses = _uses(scope.source, scope.statements)
    if not any(_fits(claim, quoted, use) for here in uses.values() for use in here):
        return Wording()
    # The use that fits may do so by chance, while the one that is meant reads differently.
    quoted = mark_unwritten(quoted, scope.words)
    fitting, different = set(), set()
    last = {(check.location, check.function, check.kind, check.facet): check for check in checks}
    for check in checks:
        fits = [_fits(claim, quoted, use) for use in uses.get(check.location[1:], ()) if _may_cause(use.node, check)]
        # Both reads of `p[i]` are placed at `p`, and the element is read last.
        is_last = last[check.location, check.function, check.kind, check.facet] is check
        if fits and not any(fits):
            different.add(check)
        elif fits and (all(fits) or fits[-1] == is_last):
            fitting.add(check)
    return Wording(frozenset(fitting), frozenset(() if scope.may_be_misread else different))


def has_wording(alarm: Alarm, source: SourceFile, statements: Sequence[Span]) -> bool | None:
    """Whether some operation may be the one that the alarm's predicate quotes. None if it quotes none."""
    claim = alarm.claim
    index = _CONSTANT_INDEX.fullmatch(as_ascii(alarm.predicate)) if claim.kinds == (Kind.INDEX_BOUND,) else None
    quoted = parse((index[1] or index[2]) if index else claim.expression)
    if quoted is None or claim.callee or not claim.kinds or claim.kinds[0] not in _QUOTED:
        return None
    texts = [source.code(span) for span in statements]
    if any(map(may_be_misread, texts)):
        return None
    quoted = mark_unwritten(quoted, {word for text in texts for word in re.findall(r"\w+", text)})
    return any(_fits(claim, quoted, use) for here in _uses(source, tuple(statements)).values() for use in here)


def nodes_of(check: Check, source: SourceFile, statements: tuple[Span, ...]) -> list[Node]:
    """The expressions that may be the check's own operation."""
    return [use.node for use in _uses(source, statements).get(check.location[1:], ()) if _may_cause(use.node, check)]


def _fits(claim: Claim, quoted: Node, use: _Use) -> bool:
    node, kind = use.node, claim.kinds[0]
    if kind in _OPERATORS:
        done = computation(node)
        if done.operator not in _OPERATORS[kind]:
            return False
        if kind in _OVERFLOW:
            return _is_same_arithmetic(done, computation(quoted.bare))
        return may_be(done.operands[0 if claim.facet == "base" else 1], shape(quoted))
    if kind is Kind.INDEX_BOUND:
        return node.operator == "[]" and may_be(shape(node.operands[1]), shape(quoted))
    if kind is Kind.MEM_ACCESS and node.operator == "name":
        return False
    is_used_so = use.writes if claim.facet == "write" else use.reads
    is_place = kind in (Kind.MEM_ACCESS, Kind.INITIALIZATION) and node.operator in _PLACES
    return is_place and is_used_so and may_be(shape(node), pointee(shape(quoted)))


def _is_same_arithmetic(source: Shape, printed: Shape) -> bool:
    # The alarm on `a % b` is about `a / b`.
    is_same_operator = source.operator.replace("%", "/") == printed.operator.replace("%", "/")
    return is_same_operator and all(map(may_be, source.operands, printed.operands))


def _may_cause(node: Node, check: Check) -> bool:
    if check.kind in _OPERATORS:
        return computation(node).operator in _OPERATORS[check.kind]
    if check.operation:
        return node.operator == "call" and node.operands[0].text == check.operation
    if node.operator == "name":  # If it has another subject, then the name is a macro.
        return check.kind is not Kind.INDEX_BOUND and check.subject == node.text
    return node.operator in _PLACES


@lru_cache(maxsize=64)
def _uses(source: SourceFile, statements: tuple[Span, ...]) -> dict[Position, list[_Use]]:
    """The expressions whose checks Clang may place at each position, inner ones first."""
    uses: dict[Position, list[_Use]] = defaultdict(list)
    for span in statements:
        for root in source.expressions(span):
            for offset, use in _placed(_Use(root), ()):
                uses[source.position(offset)].append(use)
    return uses


def _placed(use: _Use, outer: tuple[int, ...]) -> Iterator[tuple[int, _Use]]:
    """`outer` are the offsets of the assignment or the member access that the expression is the object of."""
    node = use.node.bare
    offsets = (node.start if node.operator in ("[]", "call") else node.at, *outer)
    for index, operand in enumerate(node.operands):
        if index == 0 and node.operator in (*ASSIGNMENTS, "++", "--"):
            yield from _placed(_Use(operand, node.operator != "=", True), (node.at,))
        elif index == 0 and (node.operator in (".", "address") or (node.operator, operand.operator) == ("[]", "[]")):
            yield from _placed(_Use(operand, node.operator == "[]"), offsets)
        else:
            yield from _placed(_Use(operand), ())
    for offset in dict.fromkeys(offsets):
        yield offset, use._replace(node=node)
