"""A probe cannot go into a macro's body, where the operation that an alarm means may be."""

from collections.abc import Iterable, Iterator, Mapping

from frontends.alarms.expressions import COMPARISONS, Node
from triage.mapping.shapes import ANYTHING, may_be, shape
from triage.mapping.statements import SourceFile, Span
from triage.probes.sites import Probe


def has_hidden_twin(probe: Probe, copies: int, source: SourceFile, expanded: Mapping[int, str]) -> bool:
    """Whether macros add an operation that reads like the probed one, beyond the probe's own `copies`."""
    line = source.position(probe.node.at)[0]
    spans = source.statements(line, line)
    if probe.form == "statement" or not spans:
        return False
    lines = range(spans[0].first[0], spans[-1].last[0] + 1)
    # Without the blank, a macro's `(a)-(b)` would read as a cast.
    whole = SourceFile(" ".join(expanded.get(number, "") for number in lines).replace(")", ") ").encode("latin-1"))
    if not all(map(whole.expressions, (span for span in whole.statements(1, 1) if "(" in whole.code(span)))):
        return True
    written = sum(_is_twin(probe, node) for node in _nodes(source, source.statements(lines[0], lines[-1])))
    return sum(_is_twin(probe, node) for node in _nodes(whole, whole.statements(1, 1))) >= written + copies


def _nodes(source: SourceFile, spans: Iterable[Span]) -> Iterator[Node]:
    nodes = (node for span in spans for root in source.expressions(span) for node in root.walk())
    return (node for node in nodes if node.operator not in ("()", "cast"))


def _is_twin(probe: Probe, other: Node) -> bool:
    node = probe.node.bare
    if probe.callee:
        return other.operator == "call" and other.operands[0].bare.text == probe.callee
    if node.operator in COMPARISONS and other.operator in COMPARISONS:
        shapes = [shape(operand) for operand in other.operands]
        return any(all(map(may_be, map(shape, node.operands), order)) for order in (shapes, shapes[::-1]))
    if ANYTHING in (shape(node), shape(other)):
        return shape(node) == shape(other)
    return shape(node).operator == shape(other).operator and may_be(shape(node), shape(other))
