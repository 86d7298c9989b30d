"""What AddressSanitizer, UBSan, LeakSanitizer and Valgrind show under a project's tests."""

import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from oracles import projects
from oracles.builds import Build
from oracles.projects import Place, Project

# UBSan's other checks also stop at code that accesses nothing, such as `&p->field` for a null `p`.
_SANITIZE = "-fsanitize=address,bounds,shift,signed-integer-overflow,integer-divide-by-zero"
_KINDS = {
    r"AddressSanitizer: SEGV on unknown address 0x0{9}\w{3} ": "null_dereference",
    r"AddressSanitizer: (heap-use-after-free|stack-use-after-)": "use_after_free",
    r"AddressSanitizer: attempting double-free": "double_free",
    r"AddressSanitizer: (SEGV|\w+-buffer-(over|under)flow|negative-size-param|attempting free)": "mem_access",
    r"^Direct leak of": "memory_leak",
    r"runtime error: index .* out of bounds": "index_bound",
    r"runtime error: shift exponent": "shift",
    r"runtime error: (signed integer overflow|negation of)": "signed_overflow",
    r"runtime error: division by zero": "division_by_zero",
    r"^==\d+== (Conditional jump or move depends on|Use of) uninitialised value": "initialization",
}
_HEADLINE = re.compile(r"ERROR: AddressSanitizer|^(Direct|Indirect) leak of|runtime error: |^==\d+== \S")
_FRAME = re.compile(r"\s+#\d+ 0x\w+ in \S+ (.+?):(\d+)(?::\d+)?$|==\d+== +(?:at|by) 0x\w+: \S+ \((.+):(\d+)\)$")
# After a call through a bad pointer, the trace lacks the function that made the call.
_WILD_JUMP = re.compile(r"#0 0x\w+ +\(<unknown module>\)")
_ANY_FRAME = re.compile(r"\s+#\d+ 0x|==\d+== +(at|by) 0x")


@dataclass(frozen=True)
class Finding:
    kind: str
    """One of the product's kinds of check."""
    stack: tuple[Place, ...]
    """The project's frames, innermost first. For a leak, those of its allocation."""
    report: str = field(compare=False)


class SanitizedBuild(Build):
    def __init__(self, project: Project, folder: Path, *, valgrind: bool = False) -> None:
        super().__init__(project, folder, [] if valgrind else [_SANITIZE])
        self._valgrind = valgrind

    def findings(self, failing_allocation: int = 0) -> list[Finding]:
        """Runs the tests. Each process's findings are in the order in which it met them."""
        logs = self.folder / "logs"
        shutil.rmtree(logs, ignore_errors=True)
        logs.mkdir()
        log = f"log_path='{logs}/log'"
        self.test(
            {
                "ASAN_OPTIONS": f"{log}:allocator_may_return_null=1:detect_leaks=1",
                "UBSAN_OPTIONS": f"{log}:print_stacktrace=1",
                "ORACLE_FAIL": str(failing_allocation),
                **({"ORACLE_VALGRIND": f"{logs}/log"} if self._valgrind else {}),
            }
        )
        in_order = sorted(logs.iterdir(), key=lambda path: path.stat().st_mtime_ns)
        return [finding for path in in_order for finding in parse(path.read_text(errors="replace"), self.root)]

    def allocations(self) -> list[tuple[int, tuple[Place, ...]]]:
        """The number of the first allocation of each call stack, and that stack."""
        listing = self.folder / "allocations.tsv"
        listing.write_text("")
        self.test({"ORACLE_ALLOCATIONS": str(listing)})
        rows = (row.split("\t") for row in projects.read(listing).splitlines())
        return [(int(row[0]), _stack([frame.rpartition(":")[::2] for frame in row[1:]], self.root)) for row in rows]


def parse(log: str, root: Path) -> Iterator[Finding]:
    lines = log.splitlines()
    starts = [number for number, line in enumerate(lines) if _HEADLINE.search(line)]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        kind = next((kind for pattern, kind in _KINDS.items() if re.search(pattern, lines[start])), None)
        stack = _stack(list(_first_trace(lines[start:end])), root)
        report = "\n".join(lines[start:end])
        if kind and stack and not _WILD_JUMP.search(report):
            yield Finding(kind, stack, report)


def _first_trace(lines: list[str]) -> Iterator[tuple[str, str]]:
    """Later traces say where the block was allocated or freed."""
    has_begun = False
    for line in lines:
        if _ANY_FRAME.match(line):
            has_begun = True
            if frame := _FRAME.match(line):
                yield frame[1] or frame[3], frame[2] or frame[4]
        elif has_begun:
            return


def _stack(frames: list[tuple[str, str]], root: Path) -> tuple[Place, ...]:
    named = ((projects.relative(Path(file), root), line) for file, line in frames)
    return tuple(Place(file, int(line)) for file, line in named if file and (root / file).is_file())
