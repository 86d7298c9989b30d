"""The files of a build, each with all that decides how it is compiled."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from frontends.errors import InputError
from frontends.llvm.build import Build, Unit
from frontends.llvm.flags import language_flags, last_value, safe_flags

_LANGUAGES = {".c": "c", ".h": "c", ".i": "cpp-output", ".ii": "c++-cpp-output", ".ll": "ir", ".bc": "ir"}
_LANGUAGES |= dict.fromkeys((".cpp", ".cc", ".cxx", ".c++", ".C", ".hpp"), "c++")


class SourceFile(NamedTuple):
    name: str
    """As the user gave it."""
    path: Path
    directory: Path
    language: str
    """For Clang's `-x`; `ir`; or empty for one that we do not read."""
    flags: tuple[str, ...]
    target: str | None

    @property
    def is_cxx(self) -> bool:
        return self.language.startswith("c++")


def source_files(build: Build) -> list[SourceFile]:
    """A file that is listed twice with the same flags counts once."""
    listed = [_describe(unit, build) for unit in build.units]
    covered = {os.path.realpath(source.path) for source in listed}
    for path in build.files:
        source = _describe(Unit(path), build)
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        if not source.language:
            raise InputError(f"{path}: not a C, C++ or LLVM file")
        if os.path.realpath(path) not in covered:
            listed.append(source)
    if not listed:
        raise InputError("no program files were given")
    return list({(os.path.realpath(source.path), *source[2:]): source for source in listed}.values())


def unit_record(unit: Unit) -> dict[str, object]:
    """Only the flags that count: a response file can put any file's words among the others."""
    language, target = last_value(unit.flags, "-x", "-x"), last_value(unit.flags, "-target", "--target=")
    flags = safe_flags(unit.flags) + ([f"-x{language}"] if language in ("c", "c++") else [])
    flags += [f"--target={target}"] if target else []
    return {"file": str(unit.file), "directory": str(unit.directory), "flags": flags}


def _describe(unit: Unit, build: Build) -> SourceFile:
    directory = Path(os.path.abspath(unit.directory or "."))
    path = Path(os.path.abspath(directory / unit.file))
    given = (*unit.flags, *build.flags)
    language = _LANGUAGES.get(path.suffix, "")
    if language != "ir" and (chosen := last_value(given, "-x", "-x")) in ("c", "c++"):
        language = chosen
    flags = language_flags(safe_flags(unit.flags) + _anchored(safe_flags(build.flags)), language.startswith("c++"))
    target = build.target or last_value(given, "-target", "--target=")
    return SourceFile(str(path if unit.directory else unit.file), path, directory, language, tuple(flags), target)


def _anchored(flags: list[str]) -> list[str]:
    """The paths on our own command line start from the current directory, not from a unit's."""
    folders, files = ("-I", "-isystem", "-iquote", "-idirafter"), ("-include", "-imacros")
    return [
        os.path.abspath(flag) if option in folders or (option in files and os.path.isfile(flag)) else flag
        for option, flag in zip(("", *flags), flags, strict=False)
    ]
