"""The compiler flags that we pass on. Any other could load a plug-in, write a file or change the checks."""

from __future__ import annotations

import re
from collections.abc import Iterable

_WITH_VALUE = ("-isystem", "-iquote", "-idirafter", "-include", "-imacros", "-I", "-D", "-U")
_DROPPED_WITH_VALUE = {"-o", "-x", "-MF", "-MT", "-MQ", "-Xclang", "-Xpreprocessor", "-Xlinker", "-mllvm", "-target"}
_PLAIN = re.compile(
    r"-std=[\w+:]+|-ansi|-pthread|-trigraphs|-nostdinc|-m32|-m64|-ffreestanding|-fpack-struct(=\d+)?"
    r"|-f(no-)?(signed-char|unsigned-char|short-enums|short-wchar|wrapv|common|gnu89-inline|ms-extensions"
    r"|exceptions|rtti|builtin|char8_t|dollars-in-identifiers)"
)


def safe_flags(flags: Iterable[str]) -> list[str]:
    kept = []
    rest = iter(flags)
    for flag in rest:
        option = next((option for option in _WITH_VALUE if flag.startswith(option)), None)
        if flag in _DROPPED_WITH_VALUE or flag == "-include-pch":
            next(rest, None)
        elif option:
            value = flag[len(option) :] or next(rest, "")
            # Clang reads an argument that starts with @ as a file of further arguments.
            if value and value[0] not in "@-" and "\0" not in value:
                kept += [option, value]
        elif _PLAIN.fullmatch(flag):
            kept.append(flag)
    return kept


def language_flags(flags: list[str], is_cxx: bool) -> list[str]:
    """Leaves out what Clang refuses in the other language, so that one set of flags serves a mixed program."""
    return [
        flag
        for flag in flags
        if not (flag.startswith("-std=") and ("++" in flag) != is_cxx) and not (is_cxx and flag == "-fgnu89-inline")
    ]
