"""A program's checks and calls, by source line."""

import os
from collections import defaultdict
from functools import cache, cached_property

from frontends.program import Address, Call, Check, Clobber, Location, Program, Return
from triage.mapping.places import Scope

PROBE = "probe"
"""The facet of a check that was added for one alarm's predicate, and means nothing to any other."""


class ProgramIndex:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.real_path = cache(os.path.realpath)
        self.files = {self.real_path(file) for file in program.files}
        self.skipped = {self.real_path(file): cause for file, cause in program.skipped.items()}
        self._checks: dict[tuple[str, int], list[Check]] = defaultdict(list)
        for check in program.checks:
            if check.facet != PROBE:
                self._checks[self._line(check.location)].append(check)
        self._folded = {self._line(location) for _, location in program.folded}

    def checks_in(self, scope: Scope) -> list[Check]:
        return [check for check in self.checks_on_lines(scope) if scope.contains(check.location)]

    def checks_on_lines(self, scope: Scope) -> list[Check]:
        return [check for line in scope.lines for check in self._checks.get((scope.file, line), ())]

    def has_folded_fault(self, scope: Scope) -> bool:
        return any((scope.file, line) in self._folded for line in scope.lines)

    def calls_out(self, scope: Scope, library_too: bool) -> bool:
        """Whether the scope calls code whose faults its own checks do not stand for."""
        calls = (call for line in scope.lines for call in self._calls.get((scope.file, line), ()))
        return any(scope.contains(location) and (library_too or not is_library) for location, is_library in calls)

    def may_return_pointer(self, function: str) -> bool:
        body = self.program.functions.get(function)
        if body is None:
            return True
        results = (block.terminator.value for block in body.blocks if isinstance(block.terminator, Return))
        return any(result is not None and result.width >= self.program.pointer_width for result in results)

    def _line(self, location: Location) -> tuple[str, int]:
        return self.real_path(location.file), location.line

    @cached_property
    def _calls(self) -> dict[tuple[str, int], list[tuple[Location, bool]]]:
        calls = defaultdict(list)
        functions = self.program.functions
        blocks = (block for function in functions.values() if not function.is_library for block in function.blocks)
        for step in (step for block in blocks for step in block.instructions):
            if isinstance(step, Call):
                callee = functions.get(step.callee.symbol) if isinstance(step.callee, Address) else None
                calls[self._line(step.location)].append((step.location, callee is not None and callee.is_library))
            elif isinstance(step, Clobber):
                calls[self._line(step.source.location)].append((step.source.location, False))
        return calls
