"""What the logs say of how their analyzers read the program."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from frontends.alarms import framac, sarif
from frontends.alarms.alarm import Alarm, Json
from frontends.alarms.invocations import GccRun, framac_flags, placed_here, read_gcc_run
from frontends.llvm import Build, Unit
from frontends.llvm.command_line.flags import Option, anchored, parse_flags, words_of
from frontends.llvm.command_line.known_flags import FILE_OPTIONS, FOLDER_OPTIONS
from triage.options import Options


class Setups:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._framac: list[framac.Setup] = []
        self._framac_lines: list[tuple[list[list[str]], Sequence[Path]]] = []
        self._gcc: list[GccRun] = []

    def add_run(self, run: Json, folders: Sequence[Path]) -> None:
        """`folders` are those that a relative path may start from."""
        if framac.is_framac(sarif.tool_name(run)):
            self._framac.append(framac.read_setup(sarif.command_lines(run)))
            self._framac_lines.append((sarif.command_lines(run), folders))
        elif gcc := read_gcc_run(run):
            self._gcc.append(gcc)

    def applied_to(self, build: Build, files: Sequence[Path]) -> Build:
        """`files` are the program's."""
        # The user's flags come last, and so win.
        flags = (*self._gcc_flags(build), *self._framac_flags(build), *self._options.flags)
        units = tuple(self._units(build.units, files))
        return replace(build, flags=flags, units=units, entries=tuple(self._entries()), target=self._target())

    def doubt(self, alarm: Alarm) -> str:
        """A clause that says why the analyzer may have read another program than we do; else empty."""
        options = self._options
        for setup in self._framac if framac.is_framac(alarm.tool) else ():
            if setup.any_globals and not options.entries:
                return "Frama-C let globals start with any value (-lib-entry); to judge real runs instead, use --entry"
            if setup.machine and not options.target and setup.target != self._target():
                return f"Frama-C analysed the program for the machine `{setup.machine}`; use --target"
        return ""

    def _framac_flags(self, build: Build) -> list[str]:
        options = (
            _found_here(option, folders)
            for lines, folders in self._framac_lines
            for option in parse_flags(tuple(framac_flags(lines, has_database=bool(build.units))))
        )
        return [word for option in dict.fromkeys(options) for word in _joined(option)]

    def _gcc_flags(self, build: Build) -> list[str]:
        """With no database, the compiler that wrote the logs is taken to build every file."""
        if build.units or not self._gcc:
            return []
        compilers = {run.compiler for run in self._gcc}
        standards = {"" if run.commands else run.standard for run in self._gcc}
        flags = [
            f"--compiler={min(compilers) if len(compilers) == 1 else self._gcc[0].compiler.split('gcc')[0] + 'gcc'}"
        ]
        return flags + [flag for flag in standards if flag and len(standards) == 1]

    def _units(self, listed: Sequence[Unit], files: Sequence[Path]) -> Iterator[Unit]:
        """A file that GCC analysed gets the flags that it had then, after those of the database."""
        logged: dict[str, list[Unit]] = defaultdict(list)
        for command in dict.fromkeys(command for run in self._gcc for command in run.commands):
            for here in placed_here(command, files):
                logged[os.path.realpath(here.file)].append(Unit(*here))
        versions = {f"--compiler-version={run.version}" for run in self._gcc}
        # The database's own word on the version comes later, and so wins.
        version = tuple(versions) if len(versions) == 1 else ()
        unlisted = dict(logged)
        for unit in listed:
            file = os.path.realpath(Path(unit.directory or "", unit.file))
            unlisted.pop(file, None)
            extras = [words_of(anchored(parse_flags(each.flags), each.directory or Path())) for each in logged[file]]
            yield from (replace(unit, flags=(*version, *unit.flags, *extra)) for extra in extras or [[]])
        for group in unlisted.values():
            yield from (replace(unit, flags=(*version, *unit.flags)) for unit in group)

    def _entries(self) -> list[str]:
        if self._options.entries or not any(setup.entry for setup in self._framac):
            return list(self._options.entries)
        return list(dict.fromkeys(setup.entry or "main" for setup in self._framac))

    def _target(self) -> str | None:
        return self._options.target or next((setup.target for setup in self._framac if setup.target), None)


def _found_here(option: Option, folders: Sequence[Path]) -> Option:
    """A log's path may be relative to where the analyzer ran, or absolute on another machine."""
    name, value = option
    if name not in (*FOLDER_OPTIONS, *FILE_OPTIONS) or not value or (os.path.isabs(value) and os.path.exists(value)):
        return option
    parts = Path(value.lstrip("/")).parts
    starts = range(len(parts)) if os.path.isabs(value) else [0]
    found = (folder.joinpath(*parts[start:]) for start in starts for folder in folders)
    return next((Option(name, str(path)) for path in found if os.path.exists(path)), option)


def _joined(option: Option) -> tuple[str, ...]:
    """As people write it, since verdicts quote these flags."""
    return ("".join(option.words),) if option.name in ("-D", "-U", "-I") and option.value else option.words
