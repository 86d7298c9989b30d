"""Probes for the uses of a null pointer that are undefined although nothing is dereferenced."""

from frontends.alarms.alarm import ARGUMENT, Alarm
from frontends.alarms.c_expressions import Node
from triage.instrument.predicates.acsl import Test, Unsupported
from triage.instrument.predicates.probe import FIRST, SECOND, Probe, nodes_in
from triage.source.alarm_scope import Scope


def plan_null_probes(alarm: Alarm, scope: Scope) -> list[Probe]:
    if position := ARGUMENT.search(alarm.message):
        return _argument(int(position[1]), scope)
    return [] if alarm.claim.kinds else _arithmetic(alarm, scope)


def _argument(position: int, scope: Scope) -> list[Probe]:
    calls = [node for node, _ in nodes_in(scope) if node.operator == "call" and 0 < position < len(node.operands)]
    names = (node.text for node, _ in nodes_in(scope) if node.operator == "name" and node.text != "NULL")
    # A macro may hide the call that is meant, or reorder its arguments.
    if len(calls) != 1 or any(map(scope.source.may_be_macro, names)):
        return []
    test = Test(f"{FIRST} != 0", f"!{FIRST}", applies=f"__TRIAGE_IS_POINTER({FIRST})")
    return [Probe("pointer", calls[0].operands[position], test)]


def _arithmetic(alarm: Alarm, scope: Scope) -> list[Probe]:
    violated = f"!{FIRST} & ({SECOND} != 0)"
    # Analyzers differ on whether 0 may be added.
    safe = f"!({violated})" if "nonzero" in alarm.message else f"{FIRST} != 0"
    test = Test(safe, violated, applies=f"__TRIAGE_IS_POINTER({FIRST}) && !__TRIAGE_IS_POINTER({SECOND})")
    if "non-null pointer" in alarm.message:
        # A difference of two pointers, which may both be null.
        applies = f"__TRIAGE_IS_POINTER({FIRST}) && __TRIAGE_IS_POINTER({SECOND})"
        test = Test(f"!{FIRST} == !{SECOND}", f"!{FIRST} != !{SECOND}", applies=applies)
    nodes = [node for node, _ in nodes_in(scope) if _is_meant(node, alarm, scope)]
    if any(node.operator not in ("+", "-") for node in nodes):
        raise Unsupported
    return [Probe("operands", node, test) for node in nodes]


def _is_meant(node: Node, alarm: Alarm, scope: Scope) -> bool:
    if node.operator not in ("+", "-", "+=", "-=", "++", "--"):
        return False
    if alarm.claim.subject:
        return any(_core(operand).text == alarm.claim.subject for operand in node.operands)
    return scope.source.position(node.at) == (scope.own_lines[0], scope.column)


def _core(node: Node) -> Node:
    return _core(node.operands[0]) if node.operator in ("()", "cast") else node
