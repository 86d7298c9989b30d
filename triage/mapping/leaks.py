"""What each leak alarm claims: see docs/leaks.md."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from frontends.alarms.alarm import Alarm
from frontends.program import Check, Kind, Landmark, Location, Program
from triage.leaks.placing import install
from triage.leaks.sites import Sites, origin_of
from triage.leaks.watch import Watch, Window
from triage.mapping.index import ProgramIndex
from triage.mapping.places import Scope, with_last_brace
from triage.mapping.targets import Target
from triage.slicing.syntax import instructions_of

_ALLOCATES = re.compile(r"\b[Aa]llocated\b")
_JUMPS = re.compile(r"\b(return|break|continue|goto)\b|^[A-Z][A-Z_0-9]+\s*\(")
_ASSUMPTION = "A block is not lost while a global, a variable in scope or a block that they lead to points into it."

Origins = frozenset[Location]


def with_leak_checks(targets: dict[Alarm, Target], scopes: dict[Alarm, Scope], index: ProgramIndex) -> None:
    """Adds the checks to the program, and to the targets of these alarms."""
    planner = _Planner(index)
    for alarm, scope in scopes.items():
        targets[alarm] = planner.target(alarm, scope, targets[alarm])
    install(planner.sites, planner.watches)


class _Planner:
    def __init__(self, index: ProgramIndex) -> None:
        self._index, self._program = index, index.program
        self.sites = Sites(index.program)
        self.watches: list[Watch] = []
        self._landmarks: dict[str, list[tuple[Location, str]]] = defaultdict(list)
        self._origins: dict[str, list[tuple[Location, str]]] = defaultdict(list)
        """By file, each with its function."""
        for name, function in self._program.functions.items():
            for item in () if function.is_library else instructions_of(function):
                if isinstance(item, Landmark):
                    self._landmarks[index.real_path(item.location.file)].append((item.location, name))
                elif location := origin_of(item):
                    self._origins[index.real_path(location.file)].append((location, name))

    def target(self, alarm: Alarm, scope: Scope, target: Target) -> Target:
        marked = self._marked(scope) or self._marked(with_last_brace(scope))
        if not marked or not target.may_be_probed or _has_own_allocator(self._program):
            return target
        functions, first = set(marked.values()), min(marked)

        def watch(window: Window, origins: Origins | None) -> list[Check]:
            if origins is not None and not (self.sites.made_at(origins) or self.sites.unseen_at(origins, ())):
                return []
            check = Check(
                len(self._program.checks), Kind.MEMORY_LEAK, first, marked[first], False, subject=alarm.claim.subject
            )
            self._program.checks.append(check)
            self.watches.append(Watch(check, window, origins, frozenset(marked), _goes_on(scope)))
            return [check]

        here = self._origins_where(scope, lambda place, _: scope.contains(place))
        wider: list[Check] = []
        if alarm.claim.facet == "unfreed":
            conclusive = watch("end", here)
        elif alarm.claim.facet != "function":
            conclusive = watch("statement", None) + watch("run", here)
        elif traced := self._traced(alarm, scope):
            is_elsewhere = not traced & self._origins_where(scope, lambda _, name: name in functions)
            named = self._assigned(alarm.claim.subject, scope, functions) if is_elsewhere else None
            conclusive = watch("function", named or traced)
            wider = watch("function", traced) if named else []
            # If the alarm is at the allocation, or a caller made the block, it may be lost after the function returns.
            is_callers = is_elsewhere and not self.sites.is_below(traced, functions)
            wider += watch("run", traced if is_callers else here & traced)
        else:
            named = self._assigned(alarm.claim.subject, scope, functions)
            conclusive = watch("statement", named or None) + watch("run", frozenset() if named else here)
            wider = watch("function", None) + watch("run", here if named else frozenset())
        if not conclusive and not wider:
            return replace(target, obstacle="no `malloc` or `new` makes the block that this alarm is about")
        return replace(
            target,
            checks=frozenset(conclusive + wider),
            conclusive=frozenset(conclusive),
            candidates=(frozenset(conclusive),) if conclusive else (),
            obstacle="",
            assumptions=(*target.assumptions, _ASSUMPTION),
        )

    def _marked(self, scope: Scope) -> dict[Location, str]:
        return {place: name for place, name in self._landmarks[scope.file] if scope.contains(place)}

    def _origins_where(self, scope: Scope, test: Callable[[Location, str], bool]) -> Origins:
        return frozenset(place for place, name in self._origins[scope.file] if test(place, name))

    def _in_statements(self, scope: Scope, lines: Iterable[int]) -> Origins:
        spans = [span for line in lines for span in scope.source.statements(line, line)]
        return self._origins_where(scope, lambda place, _: any(place.line in span.lines for span in spans))

    def _traced(self, alarm: Alarm, scope: Scope) -> Origins:
        """Where the analyzer's own path says that the block comes from."""
        steps = (step for step in alarm.trace if step.file == alarm.file and _ALLOCATES.search(step.message))
        return self._in_statements(scope, [] if scope.source.is_renumbered else [step.line for step in steps][-1:])

    def _assigned(self, subject: str, scope: Scope, functions: set[str]) -> Origins:
        """The calls of these functions whose statement gives the variable a value."""
        source, assignment = scope.source, re.compile(rf"\b{re.escape(subject)}\s*=(?!=)")

        def assigns(place: Location, name: str) -> bool:
            spans = source.statements(place.line, place.line) if name in functions else []
            return any(span.first <= place[1:] <= span.last and assignment.search(source.code(span)) for span in spans)

        return self._origins_where(scope, assigns) if subject else frozenset()


def _has_own_allocator(program: Program) -> bool:
    functions = (program.functions.get(name) for name in ("malloc", "calloc", "free"))
    return any(function and not function.is_library for function in functions)


def _goes_on(scope: Scope) -> Callable[[Location], bool]:
    """What is lost when a jump leaves a scope, the compiler places at the closing brace."""
    source = scope.source
    jumps = any(_JUMPS.search(source.code(span)) for span in scope.statements)
    return lambda place: jumps and source.raw_line(place.line)[place.column - 1 : place.column] == "}"
