"""The compiler flags that we pass on. Any other could load a plug-in, write a file or change the checks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

_WITH_VALUE = ("-isystem", "-iquote", "-idirafter", "-include", "-imacros", "-I", "-D", "-U")
_DROPPED_WITH_VALUE = {"-o", "-x", "-MF", "-MT", "-MQ", "-Xclang", "-Xpreprocessor", "-Xlinker", "-Xassembler"}
_DROPPED_WITH_VALUE |= {"-mllvm", "-target", "-include-pch", "--param"}
_PLAIN = re.compile(
    r"-ansi|-pthread|-trigraphs|-m32|-m64|-m(big|little)-endian|-E[BL]|-ffreestanding|-fpack-struct(=\d+)?"
    r"|-f(no-)?(signed-char|unsigned-char|short-enums|short-wchar|wrapv|common|gnu89-inline|ms-extensions"
    r"|exceptions|rtti|builtin|char8_t|dollars-in-identifiers)|-m(no-)?ms-bitfields"
)
_DIALECT = re.compile(
    r"-std=[\w+:]+|-m(arch|cpu|mcu|fpu|float-abi|abi)=[\w.+-]+|-mthumb"
    r"|-m(no-)?(s?sse[\d.]*|avx\w*|aes|pclmul|sha|popcnt|lzcnt|bmi2?|fma|f16c|crc32)"
)


def safe_flags(flags: Iterable[str]) -> list[str]:
    kept = []
    rest = _unwrapped(flags)
    for flag in rest:
        option = next((option for option in _WITH_VALUE if flag.startswith(option)), None)
        if flag in _DROPPED_WITH_VALUE:
            next(rest, None)
        elif option:
            value = flag[len(option) :] or next(rest, "")
            # Clang reads an argument that starts with @ as a file of further arguments.
            if value and value[0] not in "@-" and "\0" not in value:
                kept += [option, value]
        elif _PLAIN.fullmatch(flag) or _DIALECT.fullmatch(flag):
            kept.append(flag)
    return kept


def _unwrapped(flags: Iterable[str]) -> Iterator[str]:
    for flag in flags:
        yield from flag.split(",")[1:] if flag.startswith("-Wp,") else (flag,)


def without_refused(flags: list[str], complaint: str) -> list[str]:
    """Leaves out the standards and processors that Clang's `complaint` names: only GCC may know them."""
    return [
        flag for flag in flags if not (_DIALECT.fullmatch(flag) and re.search(_mention(flag), complaint, re.MULTILINE))
    ]


def _mention(flag: str) -> str:
    option, equals, value = flag.partition("=")
    return rf"^(\w+: )?error: .*({re.escape(option + equals)}|'{re.escape(value or option)}')"


def language_flags(flags: list[str], is_cxx: bool) -> list[str]:
    """Leaves out what Clang refuses in the other language, so that one set of flags serves a mixed program."""
    return [
        flag
        for flag in flags
        if not (flag.startswith("-std=") and ("++" in flag) != is_cxx) and not (is_cxx and flag == "-fgnu89-inline")
    ]


def last_value(flags: tuple[str, ...], separate: str, joined: str) -> str | None:
    """The value of an option that may be written `separate VALUE` or `joinedVALUE`."""
    found = None
    for previous, flag in zip(("", *flags), flags, strict=False):
        if previous == separate:
            found = flag
        elif flag.startswith(joined) and flag != separate:
            found = flag.removeprefix(joined)
    return found
