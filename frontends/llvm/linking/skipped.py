"""A file that could not be compiled, and what it may still do to the program."""

from pathlib import Path
from typing import NamedTuple


class Skipped(NamedTuple):
    """A file that is left out of the program."""

    path: str
    cause: str
    names: frozenset[str]
    """All that it may define or use."""
    language: str
    """Empty for one that we do not read, such as assembly."""

    @property
    def is_cxx(self) -> bool:
        return self.language.startswith("c++")

    @property
    def has_main(self) -> bool:
        return bool(self.language) and "main" in self.names

    @property
    def may_run_first(self) -> bool:
        """Whether it may hold constructors or start-up code."""
        return self.is_cxx or "constructor" in self.names or (not self.language and "main" in self.names)

    @property
    def label(self) -> str:
        return f"{Path(self.path).name}, which could not be compiled"
