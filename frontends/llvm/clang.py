"""Runs the bundled Clang."""

from __future__ import annotations

import json
import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from frontends.errors import InputError
from frontends.llvm import toolchain
from frontends.llvm.build import Build, seconds_left
from frontends.llvm.flags import language_flags, safe_flags
from frontends.program import Kind, Location

_LANGUAGES = {".c": "c", ".h": "c", ".i": "cpp-output", ".ii": "c++-cpp-output"} | dict.fromkeys(
    (".cpp", ".cc", ".cxx", ".c++", ".C", ".hpp"), "c++"
)
_OLD_C = (
    "implicit-function-declaration",
    "implicit-int",
    "int-conversion",
    "incompatible-pointer-types",
    "incompatible-function-pointer-types",
    "return-mismatch",
)
_PLAIN_DIAGNOSTICS = ("-fno-caret-diagnostics", "-fno-color-diagnostics", "-fno-crash-diagnostics", "-ferror-limit=5")
_EMIT = (
    *("-S", "-emit-llvm", "-O0", "-o", "-", "-fno-discard-value-names", "-ffp-contract=off", "-fno-stack-protector"),
    *("-Xclang", "-disable-llvm-passes"),
)
_FOLDED_FAULTS = {
    "integer-overflow": (Kind.SIGNED_OVERFLOW,),
    "division-by-zero": (Kind.DIVISION_BY_ZERO,),
    "shift-count-overflow": (Kind.SHIFT,),
    "shift-count-negative": (Kind.SHIFT,),
    "shift-negative-value": (Kind.SHIFT,),
    "shift-overflow": (Kind.SHIFT, Kind.SIGNED_OVERFLOW),
    "shift-sign-overflow": (Kind.SHIFT, Kind.SIGNED_OVERFLOW),
    "array-bounds": (Kind.INDEX_BOUND,),
    "literal-conversion": (Kind.FLOAT_TO_INT,),
}
_WARNING = re.compile(r"^(.+?):(\d+):(\d+): warning: (.*) \[-W([\w-]+)\]$", re.MULTILINE)
_CHECKERS = "security.ArrayBound,alpha.unix.cstring.OutOfBounds"


class Compiled(NamedTuple):
    text: str
    constant_faults: list[tuple[Kind, Location]]
    """Faults in constant expressions, which may have left no code."""


def is_source(path: Path) -> bool:
    return path.suffix in _LANGUAGES


def compile_source(path: Path, build: Build) -> Compiled:
    sanitizers = "signed-integer-overflow,integer-divide-by-zero,shift-exponent,array-bounds,float-cast-overflow"
    if Kind.UNSIGNED_OVERFLOW in build.kinds:
        sanitizers += ",unsigned-integer-overflow"
    arguments = [*_EMIT, "-g", f"-fsanitize={sanitizers}", "-fsanitize-recover=all", "-fno-sanitize-ignorelist"]
    # The second makes Clang mark where each local's lifetime starts and ends.
    arguments += ["-fstrict-flex-arrays=1", "-Xclang", "-fsanitize-address-use-after-scope"]
    arguments += ["-Wno-everything", *(f"-W{name}" for name in _FOLDED_FAULTS)]
    if not _is_cxx(path):
        arguments += ["-femit-all-decls", "-fcommon"]
    text, diagnostics = _run(path, [*arguments, *_source_flags(path, build)], build)
    faults = [
        (kind, Location(os.path.abspath(file), int(line), int(column)))
        for file, line, column, message, name in _WARNING.findall(diagnostics)
        for kind in _FOLDED_FAULTS.get(name, ())
        if name != "literal-conversion" or "out of range" in message
    ]
    return Compiled(text, faults)


def compile_model(path: Path, triple: str, build: Build) -> str:
    """One of our libc files. Of the user's flags, it gets only those that change the layout of types."""
    layout = [flag for flag in safe_flags(build.flags) if re.fullmatch(r"-f(no-)?((un)?signed-char|short-wchar)", flag)]
    arguments = [*_EMIT, "-std=gnu17", "-fno-builtin", "-fwrapv", *layout, *toolchain.target_flags(triple, False)]
    return _run(path, arguments, build)[0]


def run_analyzer(build: Build) -> list[dict[str, Any]]:
    def analyze(path: Path) -> dict[str, Any]:
        arguments = ["--analyze", "--analyzer-output", "sarif", "-o", "-", "-Xclang", f"-analyzer-checker={_CHECKERS}"]
        output = _run(path, [*arguments, *_source_flags(path, build)], build)[0]
        log: dict[str, Any] = json.loads(output.encode(errors="surrogateescape").decode(errors="replace"))
        return log

    sources = [path for path in build.files if is_source(path)]
    if not sources:
        raise InputError("the analyzer needs C or C++ source files")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(analyze, sources))


def _is_cxx(path: Path) -> bool:
    return _LANGUAGES[path.suffix].startswith("c++")


def _source_flags(path: Path, build: Build) -> list[str]:
    return [
        *(f"-Wno-{name}" for name in _OLD_C),
        *language_flags(safe_flags(build.flags), _is_cxx(path)),
        *toolchain.target_flags(build.target, _is_cxx(path)),
        *("-x", _LANGUAGES[path.suffix]),
    ]


def _run(path: Path, arguments: list[str], build: Build) -> tuple[str, str]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    command = [str(toolchain.executable()), "clang", *_PLAIN_DIAGNOSTICS, *arguments, os.path.abspath(path)]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds_left(build))
    except subprocess.TimeoutExpired:
        raise TimeoutError(f"the time ran out while {path} was being compiled") from None
    diagnostics = done.stderr.decode(errors="surrogateescape")
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines()
        errors = [line for line in lines if "error: " in line] or lines[-3:]
        raise InputError(f"{path} does not compile:\n" + "\n".join(f"  {line}" for line in errors[:5]))
    return done.stdout.decode(errors="surrogateescape"), diagnostics
