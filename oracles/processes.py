"""Runs a step under caps on its time, memory and output."""

import os
import shlex
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

# Caps count processor time, so that a busy machine keeps the same faults. The clock only ends steps that hang.
_CLOCK_FACTOR = 20
_POLL_SECONDS = 0.25
_LARGEST_FILE_BLOCKS = 1 << 20
_SHOWN_CHARACTERS = 2000


class OracleError(Exception):
    """The oracle cannot do its job, for a reason that the user can act on."""


@dataclass(frozen=True)
class Limits:
    seconds: int
    """Of processor time, for each process."""
    megabytes: int
    """Resident, for all processes of the step. AddressSanitizer cannot run under a cap on address space."""


@dataclass(frozen=True)
class Finished:
    status: int
    output: str

    def require(self, step: str) -> None:
        if self.status:
            raise OracleError(f"{step} ended with status {self.status}:\n{self.output[-_SHOWN_CHARACTERS:]}")


def run(
    command: str | Sequence[str | Path], folder: Path, limits: Limits, environment: Mapping[str, str] | None = None
) -> Finished:
    """A command that is one string is for the shell."""
    line = command if isinstance(command, str) else "exec " + shlex.join(map(str, command))
    script = f"ulimit -c 0; ulimit -t {limits.seconds}; ulimit -f {_LARGEST_FILE_BLOCKS}\n{line}"
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            ["/bin/sh", "-c", script],
            cwd=folder,
            env={**os.environ, "PWD": str(folder), **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            process_group=0,
        )
        try:
            excess = _watch(process, limits)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        output.seek(max(0, output.seek(0, os.SEEK_END) - _SHOWN_CHARACTERS))
        return Finished(process.returncode, output.read().decode(errors="replace") + excess)


def _watch(process: subprocess.Popen[bytes], limits: Limits) -> str:
    """Waits for the process, or says which limit it passed."""
    deadline = time.monotonic() + limits.seconds * _CLOCK_FACTOR
    while time.monotonic() < deadline:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
            return ""
        with suppress(psutil.Error):
            first = psutil.Process(process.pid)
            if sum(each.memory_info().rss for each in (first, *first.children(True))) > limits.megabytes << 20:
                return f"\nStopped: it used more than {limits.megabytes} MB."
    return "\nStopped: it ran out of time."
