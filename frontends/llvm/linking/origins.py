"""What a file's path and its compiler's command say of its place in a project."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

from frontends.llvm import toolchain
from frontends.llvm.build import Build, Unit
from frontends.llvm.command_line.flags import values_of
from frontends.llvm.compiling.source_text import Text
from frontends.llvm.ir.module import Module
from frontends.llvm.linking.implicit_uses import words_of

_CLIENT = re.compile(
    r"(unit|self|run|g|c|speed)?test\w*|\w{3,}(?<!la)tests?|(example|demo|mock|fuzzer|tutorial)s?|fuzz(ing)?"
    r"|bench(es|marks?)?|regress(ion)?"
)
# Without a `main`, a file or folder of such a name may well be a library's own.
_CLIENT_MAIN = re.compile(r"samples?|checks?|specs?|unit|harness|driver|runner|perf|smoke|t")
_TOOL_FOLDER = re.compile(r"(tool|util|program|prog|app|cmd)s?|utilities|cli|bin|contrib|extras?")
_LIBRARY_FOLDER = re.compile(r"lib.*|.*lib")
_TARGET_FOLDER = re.compile(
    r"(?:CMakeFiles/([^/]+)\.dir|([^/]+)\.p|(?:[^/]*@@)?([^/@]+)@(?:exe|sha|sta)|_objs/([^/]+))/"
)
_SHARED_FLAG = re.compile(r"-shared|-D\w+_EXPORTS|-DPIC|-DDLL_EXPORT")
_SHARED_OUTPUT = re.compile(r"\.(so[.\d]*|dylib|dll)(\.p/|$)|@sha/")
_LINKED_OUTPUT = re.compile(r"[^.]+(\.(exe|elf|out|so[.\d]*|dylib|dll))?")
_CONDITION_OR_MAIN = re.compile(r"^[ \t]*#[ \t]*(if|el|endif)\w*(.*)|\b(?:_t|w|w?Win)?[mM]ain\s*\(", re.MULTILINE)
_LIBRARY_OUTPUT = re.compile(r"\.lo$|(^|/)\.libs/")


class Origin(NamedTuple):
    file: str
    """Absolute."""
    targets: frozenset[str]
    """The build system's targets that compile it."""
    is_in_library: bool
    """Whether some command builds it for a shared or a libtool library."""
    is_only_shared: bool
    is_position_independent: bool
    self_test: str
    """A macro such as `SDS_TEST_MAIN` or `NO_MAIN`, on which it depends whether the file has a `main`."""


def find_origins(modules: Sequence[Module], build: Build) -> dict[Module, Origin]:
    listed = defaultdict(list)
    for unit in build.units:
        listed[file_of(unit)].append(unit)
    origins = {}
    for module in modules:
        units = listed[os.path.abspath(module.path)]
        shared = [
            any(map(_SHARED_FLAG.fullmatch, each.flags)) or _SHARED_OUTPUT.search(_output(each)) for each in units
        ]
        origins[module] = Origin(
            _original(module, build),
            frozenset(filter(None, map(target_of, units))),
            any(shared) or any(_LIBRARY_OUTPUT.search(_output(each)) for each in units),
            bool(units) and all(shared),
            any(flag.lower() == "-fpic" for each in units for flag in each.flags),
            _self_test(module),
        )
    return origins


def _self_test(module: Module) -> str:
    """A `main` in each of several branches, as for Windows and for the rest, is always there."""
    conditions: list[str] = []
    guards = set()
    for directive, test in (
        _CONDITION_OR_MAIN.findall(Text(Path(module.path)).words) if "@main" in module.symbols else ()
    ):
        if not directive:
            guards.add(" ".join(conditions))
        elif directive == "endif":
            del conditions[-1:]
        else:
            conditions.append(f"{conditions.pop()} ! {test}" if directive == "el" and conditions else test)
    macros = re.findall(r"\b(?!defined\b)[A-Za-z_]\w*", " ".join(sorted(guards)))
    return next((each for each in macros if len(guards) == 1 or is_client_name(each, False)), "")


def file_of(unit: Unit) -> str:
    return os.path.abspath(Path(unit.directory or "", unit.file))


def target_of(unit: Unit) -> str:
    """As CMake, Meson, Bazel and Automake name an object, or as a command that also links does. Else empty."""
    output = _output(unit)
    if match := _TARGET_FOLDER.search(output):
        return next(filter(None, match.groups()))
    path = PurePath(output)
    if path.suffix in (".o", ".lo", ".obj"):
        return path.stem.removesuffix(f"-{unit.file.stem}") if path.stem.endswith(f"-{unit.file.stem}") else ""
    links = not {"-c", "-S", "-E", "-fsyntax-only"}.intersection(unit.flags)
    return path.name if links and output != os.devnull and _LINKED_OUTPUT.fullmatch(path.name) else ""


def _output(unit: Unit) -> str:
    return next(iter(values_of(unit.flags, "-o")), "").replace("\\", "/")


def _original(module: Module, build: Build) -> str:
    """A scratch copy names the file that it stands for in a `#line`."""
    path = Path(os.path.abspath(module.path))
    if build.scratch not in path.parents:
        return str(path)
    files = (each.file for each in module.symbols.values() if each.text)
    return next((file for file in files if os.path.basename(file) == path.name), str(path))


class Tree:
    """Reads only the folders that tell a project's files apart: the project may itself lie in some `tests`."""

    def __init__(self, files: Iterable[str]) -> None:
        folders = {os.path.dirname(file) for file in files if file and not toolchain.is_system_file(file)}
        self._depth = len(os.path.commonprefix([PurePath(folder).parts for folder in folders]))

    def _folders(self, file: str) -> tuple[str, ...]:
        return PurePath(file).parts[self._depth : -1]

    def is_client(self, file: str, has_main: bool = False) -> bool:
        """Whether it is named as tests, examples, fuzzers and benchmarks are."""
        return any(is_client_name(name, has_main) for name in (*self._folders(file), PurePath(file).stem))

    def is_tool(self, file: str) -> bool:
        is_named_so = PurePath(file).stem.lower().endswith(("tool", "cli"))
        return is_named_so or any(_TOOL_FOLDER.fullmatch(name.lower()) for name in self._folders(file))

    def is_library(self, file: str) -> bool:
        return any(_LIBRARY_FOLDER.fullmatch(name.lower()) for name in self._folders(file))


def is_client_name(name: str, has_main: bool) -> bool:
    words = words_of(name).split()
    return any(_CLIENT.fullmatch(word) or (has_main and _CLIENT_MAIN.fullmatch(word)) for word in words)
