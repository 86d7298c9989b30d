"""What the logs say of how their analyzers read the program."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from frontends.alarms import framac, sarif
from frontends.alarms.alarm import Alarm, Json
from frontends.llvm import Build
from triage.options import Options


class Setups:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._framac: list[framac.Setup] = []

    def add_run(self, run: Json, folders: Sequence[Path]) -> None:
        """`folders` are those that a relative path may start from."""
        if framac.is_framac(sarif.tool_name(run)):
            setup = framac.read_setup(sarif.command_lines(run))
            setup.flags = [_found_here(flag, folders) for flag in setup.flags]
            self._framac.append(setup)

    def applied_to(self, build: Build, files: Sequence[Path] = ()) -> Build:
        """`files` are the program's."""
        return replace(build, flags=tuple(self._flags()), entries=tuple(self._entries()), target=self._target())

    def doubt(self, alarm: Alarm) -> str:
        """A clause that says why the analyzer may have read another program than we do; else empty."""
        options = self._options
        for setup in self._framac if framac.is_framac(alarm.tool) else ():
            if setup.any_globals and not options.entries:
                return "Frama-C let globals start with any value (-lib-entry); to judge real runs instead, use --entry"
            if setup.machine and not options.target and setup.target != self._target():
                return f"Frama-C analysed the program for the machine `{setup.machine}`; use --target"
        return ""

    def _flags(self) -> list[str]:
        # The user's come last, and so win.
        return [*dict.fromkeys(flag for setup in self._framac for flag in setup.flags), *self._options.flags]

    def _entries(self) -> list[str]:
        if self._options.entries or not any(setup.entry for setup in self._framac):
            return list(self._options.entries)
        return list(dict.fromkeys(setup.entry or "main" for setup in self._framac))

    def _target(self) -> str | None:
        return self._options.target or next((setup.target for setup in self._framac if setup.target), None)


def _found_here(flag: str, folders: Sequence[Path]) -> str:
    """A log's `-I`, which may be relative to where the analyzer ran, or absolute on another machine."""
    if not flag.startswith("-I") or (os.path.isabs(flag[2:]) and os.path.isdir(flag[2:])):
        return flag
    parts = Path(flag[2:].lstrip("/")).parts
    starts = range(len(parts)) if os.path.isabs(flag[2:]) else [0]
    found = (folder.joinpath(*parts[start:]) for start in starts for folder in folders)
    return next((f"-I{path}" for path in found if os.path.isdir(path)), flag)
