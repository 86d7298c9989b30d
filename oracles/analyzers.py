"""Runs GCC, Clang and cppcheck on one file, with their default checkers."""

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import ziglang

from oracles import projects
from oracles.processes import Limits, run
from oracles.projects import Entry
from oracles.sarif import Json

_ZIG = Path(ziglang.__file__).parent
DEFAULT_COMMANDS = {
    "gcc": "gcc",
    "clang": shlex.join([str(_ZIG / "zig"), "clang", "-isystem", str(_ZIG / "lib" / "include")]),
    "cppcheck": "cppcheck",
}
_WITH_VALUE = ("-I", "-D", "-U", "-isystem", "-iquote", "-idirafter", "-include")
_LANGUAGE_FLAG = re.compile(r"-std=.*|-ansi|-f(un)?signed-char|-pthread")


@dataclass(frozen=True)
class Analyzer:
    name: str
    command: str
    limits: Limits

    def analyze(self, file: Path, entry: Entry, functions: Sequence[str], log: Path) -> list[Json] | None:
        """The SARIF runs, or None if it failed or ran out of time. `log` is a scratch file.

        Clang starts only from the given functions, which takes a small part of the time for the whole file.
        """
        runs: list[Json] = []
        for arguments in self._arguments(list(_flags(entry.arguments)), functions):
            log.unlink(missing_ok=True)
            redirection = "-o" if self.name == "clang" else "2>"
            command = f"{self.command} {shlex.join([*arguments, str(file)])} {redirection} {shlex.quote(str(log))}"
            if run(command, entry.directory, self.limits).status:
                return None
            try:
                runs += json.loads(projects.read(log))["runs"]
            except (OSError, ValueError):
                return None
        return runs

    def works(self, folder: Path) -> bool:
        """GCC before 13 and cppcheck before 2.16 write no SARIF."""
        sample = folder / "sample.c"
        sample.write_text("#include <stdlib.h>\nint sample(void) { int *p = NULL; return *p; }\n")
        return self.analyze(sample, Entry(folder, []), ["sample"], folder / "sample.sarif") is not None

    def _arguments(self, flags: list[tuple[str, ...]], functions: Sequence[str]) -> list[list[str]]:
        if self.name == "cppcheck":
            macros = ["".join(flag) for flag in flags if flag[0] in ("-I", "-D", "-U")]
            return [["--quiet", "--output-format=sarif", "--max-configs=1", *macros]]
        words = ["-std=gnu17", *(word for flag in flags for word in flag)]
        if self.name == "gcc":
            return [["-fanalyzer", "-fdiagnostics-format=sarif-stderr", "-S", "-o", "/dev/null", *words]]
        common = ["--analyze", "--analyzer-output", "sarif", *words]
        return [[*common, "-Xclang", f"-analyze-function={function}"] for function in functions]


def _flags(arguments: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Only those that say what the source means. Others could make an analyzer write files or load code."""
    words = iter(arguments)
    for word in words:
        if option := next((option for option in _WITH_VALUE if word.startswith(option)), None):
            yield option, word.removeprefix(option) or next(words, "")
        elif _LANGUAGE_FLAG.fullmatch(word):
            yield (word,)
