"""Which of the project's files make up a translation unit, and which macros it defines."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from frontends.llvm import clang, toolchain
from frontends.llvm.build import Build
from frontends.llvm.sources import SourceFile, source_files

_DEFINED = re.compile(rb"^#define (\w+)", re.MULTILINE)


class Preprocessed(NamedTuple):
    files: tuple[str, ...]
    """Real paths, without the system's headers."""
    decided: frozenset[str]
    """The macros that are defined at its end, or that a flag undefines."""


def preprocessed(build: Build, file: str, known: dict[str, list[Preprocessed]]) -> Iterator[Preprocessed]:
    """Each unit that is built from `file`; for a header, the first that includes it. `known` keeps the work."""
    sources: dict[str, list[SourceFile]] = {}
    for source in source_files(build):
        if source.language in ("c", "c++"):
            sources.setdefault(os.path.realpath(source.path), []).append(source)
    for path in [file] if file in sources else sources:
        if path not in known:
            known[path] = [_preprocess(source, build) for source in sources[path]]
        if found := [unit for unit in known[path] if file in unit.files]:
            yield from found
            return


def _preprocess(source: SourceFile, build: Build) -> Preprocessed:
    done = clang._start(source, ["-E", "-dM", "-H", "-w"], build)
    headers = (os.path.realpath(path) for path in clang._headers(source, os.fsdecode(done.stderr)))
    own = [path for path in headers if not toolchain.is_system_file(path) and os.path.isfile(path)]
    undefined = {value for flag, value in zip(source.flags, source.flags[1:], strict=False) if flag == "-U"}
    defined = {name.decode() for name in _DEFINED.findall(done.stdout)}
    return Preprocessed(tuple(dict.fromkeys((os.path.realpath(source.path), *own))), frozenset(defined | undefined))
