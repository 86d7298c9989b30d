"""Reads a compiler's arguments. Each is honoured, or is known to be harmless, or is named as unhonoured.

What stands before the arguments in a command is given as flags of our own: `--compiler=NAME`,
`--compiler-version=FAMILY-VERSION`, `--wrapper=NAME`, `--env=NAME=VALUE`, and `--foreign=FLAG` for one of MSVC's.
"""

import functools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from frontends.llvm.command_line import known_flags as known

_LONGEST_FIRST = sorted(known.WITH_VALUE, key=len, reverse=True)
_OWN = ("--compiler", "--compiler-version", "--wrapper", "--env", "--foreign")
_PATH_OPTIONS = (*known.FOLDER_OPTIONS, "--sysroot", "-isysroot", "-include-pch")
_FOR_THE_SHELL = re.compile(r"^@|[`$]")


class Option(NamedTuple):
    """`value` is None for a flag that is one word."""

    name: str
    value: str | None = None

    @property
    def words(self) -> tuple[str, ...]:
        if self.value is None:
            return (self.name,)
        return (f"{self.name}={self.value}",) if self.name.startswith("--") else (self.name, self.value)


@functools.lru_cache(4096)
def parse_flags(flags: tuple[str, ...]) -> tuple[Option, ...]:
    """In one spelling, without the harmless ones and the input files."""
    options = []
    prefix = ""
    for name, value in _split(_unwrapped(flags)):
        if value is None:
            options += [] if known.HARMLESS.fullmatch(name) and not _is_setting(name) else [Option(name)]
        elif name == "-iprefix":
            prefix = value
        elif name in ("-iwithprefix", "-iwithprefixbefore") and prefix:
            options.append(Option("-idirafter" if name == "-iwithprefix" else "-I", prefix + value))
        elif name == "-iwithsysroot":
            options.append(Option("-isystem", f"={value}"))
        elif name not in known.IGNORED_WITH_VALUE:
            options.append(Option("-idirafter" if name == "-isystem-after" else name, value))
    return tuple(options)


def anchored(options: Iterable[Option], folder: Path) -> list[Option]:
    """With paths that mean the same from any directory."""

    def anchor(name: str, value: str | None) -> Option:
        if not value or value.startswith(("=", "$SYSROOT", "-", "@")):
            return Option(name, value)
        is_path = name in _PATH_OPTIONS or (name in known.FILE_OPTIONS and os.path.isfile(folder / value))
        return Option(name, os.path.abspath(folder / value) if is_path else value)

    return [anchor(*option) for option in options]


def words_of(options: Iterable[Option]) -> list[str]:
    return [word for option in options for word in option.words]


def values_of(words: Sequence[str], *options: str) -> list[str]:
    """The words that follow one of `options`."""
    return [value for option, value in zip(words, words[1:], strict=False) if option in options]


def last_flag(flags: Sequence[str], pattern: str) -> str:
    return next((flag for flag in reversed(flags) if re.fullmatch(pattern, flag)), "")


def optimisation_level(flags: Sequence[str]) -> str:
    """The flag, or empty for an unoptimised build."""
    return last_flag(flags, r"-O(\d*|[sgz]|fast)").replace("-O0", "")


def refused_flags(flags: Sequence[str], complaint: str) -> list[str]:
    """The standards and processors that Clang's `complaint` names: only GCC may know them."""
    doubtful = filter(known.PASSED_IF_CLANG_AGREES.fullmatch, flags)
    return [flag for flag in doubtful if re.search(_mention(flag), complaint, re.MULTILINE)]


def _mention(flag: str) -> str:
    option, equals, value = flag.partition("=")
    return rf"^(\w+: )?error: .*({re.escape(option + equals)}|'{re.escape(value or option)}')"


def _is_setting(flag: str) -> bool:
    return bool(known.SETTING.fullmatch(flag))


def _unwrapped(flags: Iterable[str]) -> Iterator[str]:
    words = iter(flags)
    for flag in words:
        if flag in ("-Xclang", "-Xpreprocessor"):
            yield next(words, "")
        elif flag == "-Xlinker":
            yield f"-Wl,{next(words, '')}"
        else:
            yield from flag.split(",")[1:] if flag.startswith("-Wp,") else (flag,)


def _split(words: Iterator[str]) -> Iterator[Option]:
    for word in words:
        word = known.SYNONYMS.get(word, word)
        long, equals, value = word.partition("=")
        if long in _OWN:
            yield Option(long, value if equals else next(words, ""))
        elif short := known.SPELLINGS.get(long):
            value = value if equals else next(words, "")
            yield Option(short + value) if short.endswith("=") else Option(short, value)
        elif not word.startswith("-"):
            if _FOR_THE_SHELL.search(word):
                yield Option(word)
        elif option := next((option for option in _LONGEST_FIRST if word.startswith(option)), None):
            # No long option of another compiler is to be taken for `-o` or `-l` with a value.
            is_other = option in ("-o", "-l") and re.fullmatch(r"-(openmp|o\d|load)", word)
            yield Option(word) if is_other else Option(option, word[len(option) :] or next(words, ""))
        else:
            yield Option(word)
