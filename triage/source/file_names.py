"""Which files are source, and how a report names them."""

import functools
import os
from pathlib import Path

SOURCES = {".c", ".cc", ".cpp", ".cxx", ".c++", ".i", ".ii"}
_SOURCE_SUFFIXES = SOURCES | {".h", ".hh", ".hpp", ".hxx", ".inc", ".inl", ".def"}


def display_path(file: str | Path) -> str:
    return _seen_from(os.getcwd(), os.path.abspath(file))


@functools.lru_cache(4096)
def _seen_from(here: str, file: str) -> str:
    path = Path(file)
    return (path.relative_to(here) if path.is_relative_to(here) else path).as_posix()


@functools.lru_cache(4096)
def is_source_name(file: str) -> bool:
    """Debug information, `#line` and `#include` can name any file, and only source belongs in a report."""
    return Path(file).suffix.lower() in _SOURCE_SUFFIXES


def is_readable_source(file: str) -> bool:
    return is_source_name(file) and os.path.isfile(file)
