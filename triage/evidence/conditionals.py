"""Conditionals that the analyzer may have read otherwise than we do, in the code that an alarm is about."""

from __future__ import annotations

import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from typing import NamedTuple

from frontends.alarms.alarm import Alarm
from frontends.llvm import Build, expand
from frontends.llvm.compiling.preprocessing import Preprocessed, preprocessed
from triage.source.alarm_scope import Scope, Sources
from triage.source.outline import Definition, Outline

_NOT_A_SETTING = re.compile(r"defined|true|false|__cplusplus|__has_\w+|__STDC\w*")
_OF_THE_PLATFORM = re.compile(r"__\w+|_(MSC|M|WIN|AIX)\w*|WIN(32|64)|linux|unix")
"""The target and the compiler settle these, but cppcheck tries them too."""
_DEEPEST_CALLS = 2
"""As deep as cppcheck follows a value by default (`--max-ctu-depth`)."""


class _Unit(NamedTuple):
    """A source file with the project's headers that it includes."""

    definitions: Mapping[str, list[Definition]]
    settled: frozenset[str]
    """The macros whose state does not depend on flags that we were not given."""


class Conditionals:
    def __init__(self, build: Build, sources: Sources) -> None:
        self._build, self._accepted = build, build.accepted
        self._expanded = cache(partial(expand, build))
        self._outline = cache(lambda file: Outline(file, sources[file]))
        self._unit = cache(self._read_unit)
        self._preprocessed: dict[str, list[Preprocessed]] = {}

    def read_otherwise(self, alarm: Alarm, scope: Scope) -> Iterator[str]:
        """If the alarm, or its trace, lies on a line that we compile out."""
        outline = self._outline(scope.file)
        for line in dict.fromkeys((scope.own_lines[0], *_trace_lines(alarm))):
            macros = outline.macros_around(line)
            tested = {
                macro for macro in macros if not (_OF_THE_PLATFORM.fullmatch(macro) or _NOT_A_SETTING.fullmatch(macro))
            } - self._accepted
            if tested and not scope.source.is_renumbered and self._is_compiled_out(scope.file, line):
                yield (
                    f"the analyzer read {os.path.basename(scope.file)}:{line}, which `{min(tested)}` compiles out here;"
                    f" pass the analyzer's -D flags, or use --accept {min(tested)} to judge this build alone"
                )

    def open_for(self, alarm: Alarm, scope: Scope, is_unevaluated: bool) -> Iterator[str]:
        """The macros that nothing defines or rules out, and that choose code which the alarm may rest on."""
        outline = self._outline(scope.file)
        for unit in self._unit(scope.file):
            # The analyzer saw the alarm's line, so it agrees with us on the conditionals around that.
            settled = unit.settled | outline.macros_around(scope.own_lines[0])
            if is_unevaluated:
                found = _reached(scope.words, unit, lambda each: each.kind == "macro function")
            else:
                found = self._rested_on(alarm, scope, unit)
            is_platform_open = alarm.tries_configurations and not (self._build.units or self._build.target)
            for definition in found:
                for macro, line in definition.conditionals:
                    is_open = is_platform_open or not _OF_THE_PLATFORM.fullmatch(macro)
                    if is_open and macro not in settled and not _NOT_A_SETTING.fullmatch(macro):
                        yield (
                            f"the analyzer may have read the code with `{macro}` defined"
                            f" ({os.path.basename(definition.file)}:{line}); pass -D{macro} if you build with it,"
                            f" or else --accept {macro}"
                        )

    def _rested_on(self, alarm: Alarm, scope: Scope, unit: _Unit) -> Iterator[Definition]:
        """The alarm's function, with all that it names; and the text of those that call it or lie on its trace.

        An analyzer that reads one configuration lists the calls that matter in its trace, so no others are followed.
        """
        definitions = self._outline(scope.file).definitions
        own = [each for each in definitions if scope.own_lines[0] in each.lines]
        names, lines = {each.name for each in own}, set(_trace_lines(alarm))
        others = [
            each for each in definitions if each.kind == "function" and (each.uses & names or lines & {*each.lines})
        ]
        yield from (*own, *others)
        if alarm.tries_configurations:
            yield from _reached((name for each in own for name in each.uses), unit, lambda each: True, _DEEPEST_CALLS)
        yield from _reached((name for each in (*own, *others) for name in each.uses), unit, _is_constant_or_data)

    def _is_compiled_out(self, file: str, line: int) -> bool:
        stretch, builds = self._outline(file).between_directives(line), self._expanded(file)
        return bool(builds) and not any(lines.get(number, "").strip() for lines in builds for number in stretch)

    def _read_unit(self, file: str) -> list[_Unit]:
        units = []
        for each in preprocessed(self._build, file, self._preprocessed):
            outlines = [self._outline(path) for path in each.files]
            definitions: dict[str, list[Definition]] = {}
            for definition in (definition for outline in outlines for definition in outline.definitions):
                definitions.setdefault(definition.name, []).append(definition)
            settled = each.decided.union(self._accepted, *(outline.undefined for outline in outlines))
            units.append(_Unit(definitions, settled))
        return units


def _is_constant_or_data(definition: Definition) -> bool:
    return definition.kind in ("macro", "data")


def _trace_lines(alarm: Alarm) -> Iterator[int]:
    return (step.line for step in alarm.trace if step.file == alarm.file)


def _reached(
    names: Iterable[str], unit: _Unit, counts: Callable[[Definition], bool], calls: int = 0
) -> Iterator[Definition]:
    """The nearest first, through at most that many `calls`."""
    seen = set(names)
    pending = deque(sorted(seen))
    for calls_left in range(calls, -1, -1):
        in_callees: set[str] = set()
        while pending:
            for definition in filter(counts, unit.definitions.get(pending.popleft(), ())):
                if definition.kind != "function":
                    yield definition
                    pending += sorted(definition.uses - seen)
                    seen |= definition.uses
                elif calls_left:
                    yield definition
                    in_callees |= definition.uses
        pending += sorted(in_callees - seen)
        seen |= in_callees
