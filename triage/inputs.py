"""Sorts the user's inputs into alarms and a program, and finds each alarm's place."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from frontends.alarms import framac, sarif
from frontends.alarms.alarm import Alarm, Json
from frontends.alarms.database import is_database, read_database
from frontends.alarms.paths import Resolution, resolve_paths
from frontends.alarms.rules import Rules
from frontends.errors import InputError
from frontends.llvm import Unit
from triage.mapping.places import Scope, Sources, find_scope
from triage.options import AnyPath, Options

_SOURCES = {".c", ".cc", ".cpp", ".cxx", ".c++", ".i", ".ii"}
_PROGRAM_FILES = _SOURCES | {".ll", ".bc"}


class Inputs(NamedTuple):
    alarm_files: list[Path]
    program_files: list[Path]
    databases: list[Path]


def sort_inputs(inputs: Sequence[AnyPath]) -> Inputs:
    """Each file counts once."""
    found = Inputs([], [], [])
    for path in map(Path, inputs):
        if not os.path.exists(path):
            raise InputError(f"{path}: no such file")
    for path in {os.path.realpath(path): Path(path) for path in inputs}.values():
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name the files in it, or its compile_commands.json")
        if path.suffix in (".h", ".hpp"):
            raise InputError(f"{path}: is a header; name the files that include it")
        if path.suffix.lower() in _PROGRAM_FILES:
            found.program_files.append(path)
        else:
            (found.databases if is_database(path) else found.alarm_files).append(path)
    return found


def program_of(inputs: Inputs, options: Options) -> tuple[list[Path], tuple[Unit, ...]]:
    """The program's files, and the flags of those that a database lists. Naming some of those leaves the rest out."""
    root = Path(options.source_root) if options.source_root is not None else None
    units = [Unit(*command) for path in inputs.databases for command in read_database(path, root)]
    named = {os.path.realpath(file) for file in inputs.program_files}
    units = [unit for unit in units if os.path.realpath(unit.file) in named] or units
    listed = (unit.file for unit in units if unit.file.suffix.lower() in _SOURCES and os.path.isfile(unit.file))
    files = {os.path.realpath(file): file for file in (*listed, *inputs.program_files)}
    return list(files.values()), tuple(units)


@dataclass
class Workload:
    """The alarms of some logs, and the program that they are about."""

    options: Options
    given_files: list[Path]
    sources: Sources
    judges_dead_code: bool = False
    alarms: list[Alarm] = field(default_factory=list)
    files: dict[Alarm, str] = field(default_factory=dict)
    scopes: dict[Alarm, Scope] = field(default_factory=dict)
    problems: dict[Alarm, str] = field(default_factory=dict)
    """Why each alarm without a scope has none."""
    _named_files: list[str] = field(default_factory=list)
    _setups: list[framac.Setup] = field(default_factory=list)

    def add_run(self, run: Json, folder: Path, rules: Rules) -> None:
        alarms = sarif.read_alarms(run, rules)
        paths = [*sarif.analysed_files(run), *(alarm.file for alarm in alarms if alarm.file)]
        root = Path(self.options.source_root) if self.options.source_root is not None else None
        resolved = resolve_paths(paths, self.given_files, [Path(), folder], root)
        self._named_files += [resolved[path].file for path in paths]
        if framac.is_framac(sarif.tool_name(run)):
            setup = framac.read_setup(sarif.command_lines(run))
            setup.flags = [_found_here(flag, [root] if root else [Path(), folder]) for flag in setup.flags]
            self._setups.append(setup)
        for alarm in alarms:
            self._add_alarm(alarm, resolved[alarm.file] if alarm.file else None)

    def _add_alarm(self, alarm: Alarm, resolution: Resolution | None) -> None:
        self.alarms.append(alarm)
        if resolution and resolution.file:
            self.files[alarm] = resolution.file
        if not alarm.is_open:
            self.problems[alarm] = "the analyzer does not report this result as a problem"
        elif alarm.claim.dead_code != self.judges_dead_code:
            command = "deadcode" if alarm.claim.dead_code else "run"
            self.problems[alarm] = f"this kind of alarm is for `triage {command}`"
        elif not (alarm.claim.kinds or alarm.claim.needs_line or alarm.claim.probed or alarm.claim.dead_code):
            rule = f"`{alarm.rule}`" if alarm.rule else "an alarm with no rule"
            clause = f"no rule table says that {rule} is a run-time fault; if it is one, use --rules"
            self.problems[alarm] = f"there is no check for an ACSL `{alarm.rule}`" if alarm.predicate else clause
        elif isinstance(scope := find_scope(alarm, resolution, self.sources), str):
            self.problems[alarm] = scope
        else:
            self.scopes[alarm] = scope

    def program_files(self) -> list[Path]:
        named = (Path(file) for file in dict.fromkeys(self._named_files) if Path(file).suffix.lower() in _SOURCES)
        return self.given_files or (list(named) if self.scopes else [])

    def flags(self) -> list[str]:
        # The user's come last, and so win.
        return [*dict.fromkeys(flag for setup in self._setups for flag in setup.flags), *self.options.flags]

    def entries(self) -> list[str]:
        if self.options.entries or not any(setup.entry for setup in self._setups):
            return list(self.options.entries)
        return list(dict.fromkeys(setup.entry or "main" for setup in self._setups))

    def target(self) -> str | None:
        return self.options.target or next((setup.target for setup in self._setups if setup.target), None)

    def doubt(self, alarm: Alarm) -> str:
        """A clause that says why the analyzer may have seen runs that our program does not have; else empty."""
        if not self.given_files and Path(self.files[alarm]).suffix.lower() not in _SOURCES:
            return "other files may include this header too; name the program's source files"
        for setup in self._setups if framac.is_framac(alarm.tool) else ():
            if setup.any_globals and not self.options.entries:
                return "Frama-C let globals start with any value (-lib-entry); to judge real runs instead, use --entry"
            if setup.machine and not self.options.target and setup.target != self.target():
                return f"Frama-C analysed the program for the machine `{setup.machine}`; use --target"
        return ""


def _found_here(flag: str, folders: Sequence[Path]) -> str:
    """A log's `-I`, which may be relative to where the analyzer ran, or absolute on another machine."""
    if not flag.startswith("-I") or (os.path.isabs(flag[2:]) and os.path.isdir(flag[2:])):
        return flag
    parts = Path(flag[2:].lstrip("/")).parts
    starts = range(len(parts)) if os.path.isabs(flag[2:]) else [0]
    found = (folder.joinpath(*parts[start:]) for start in starts for folder in folders)
    return next((f"-I{path}" for path in found if os.path.isdir(path)), flag)
