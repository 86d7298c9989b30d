"""The macros that a flag defines. The flag itself is not passed on, since it would change the code or the checks."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from frontends.llvm.command_line.compilers import Compiler
from frontends.llvm.command_line.flags import last_flag, optimisation_level

_PROTECTORS = {"": "__SSP__=1", "-strong": "__SSP_STRONG__=3", "-all": "__SSP_ALL__=2"}
_SANITIZER_MACROS = {
    "address": "__SANITIZE_ADDRESS__",
    "kernel-address": "__SANITIZE_ADDRESS__",
    "hwaddress": "__SANITIZE_HWADDRESS__",
    "thread": "__SANITIZE_THREAD__",
}
# The dates of OpenMP 4.5 and 5.1.
_OPENMP_OF_GCC, _OPENMP_OF_CLANG = 201511, 202011


def sanitizers(flags: Sequence[str]) -> frozenset[str]:
    found: set[str] = set()
    for flag in flags:
        if match := re.fullmatch(r"-f(no-)?sanitize=(.+)", flag):
            names = set(match[2].split(","))
            found = found | names if not match[1] else set() if "all" in names else found - names
    return frozenset(found)


def implied_macros(flags: Sequence[str], compiler: Compiler | None) -> Iterator[str]:
    last = partial(last_flag, flags)
    if level := optimisation_level(flags):
        yield "-D__OPTIMIZE__=1"
        yield from ["-D__OPTIMIZE_SIZE__=1"] * (level in ("-Os", "-Oz"))
        yield from ["-U__NO_INLINE__"] * (last("-f(no-)?inline") != "-fno-inline")
    is_fast = (last("-f(no-)?fast-math") or level) in ("-ffast-math", "-Ofast")
    if is_fast:
        yield "-D__FAST_MATH__=1"
    if is_fast or "-ffinite-math-only" in flags:
        yield from ("-U__FINITE_MATH_ONLY__", "-D__FINITE_MATH_ONLY__=1")
    if is_fast or last("-f(no-)?math-errno") == "-fno-math-errno":
        yield "-D__NO_MATH_ERRNO__=1"
    if position := last("(?i)-f(no-)?pi[ce]"):
        yield from ("-U__PIC__", "-U__pic__", "-U__PIE__", "-U__pie__")
        names = () if "no-" in position else ("PIC", "pic", "PIE", "pie") if position[-1] in "eE" else ("PIC", "pic")
        yield from (f"-D__{name}__={2 if position[-1].isupper() else 1}" for name in names)
    if (protector := last("-f(no-)?stack-protector(-all|-strong)?")).startswith("-fstack"):
        yield f"-D{_PROTECTORS[protector.removeprefix('-fstack-protector')]}"
    if last(r"-f(no-)?openmp(=\w+)?").startswith("-fopenmp"):
        yield f"-D_OPENMP={_OPENMP_OF_CLANG if compiler and compiler.is_clang else _OPENMP_OF_GCC}"
    yield from (f"-D{_SANITIZER_MACROS[name]}=1" for name in sorted(sanitizers(flags) & _SANITIZER_MACROS.keys()))
