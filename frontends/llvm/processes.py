"""The compilers that are running for one build, so that they can be ended at once."""

import os
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

Done = subprocess.CompletedProcess[bytes]


class Processes:
    def __init__(self, jobs: int | None = None) -> None:
        self._jobs = jobs or os.cpu_count()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._is_stopped = False

    @property
    def pids(self) -> list[int]:
        return [process.pid for process in self._running.copy()]

    def run(
        self,
        command: Sequence[str],
        timeout: float | None,
        data: bytes = b"",
        folder: Path | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> Done:
        """Raises `TimeoutExpired` after `stop` too, so that a killed compiler is not taken for a bad file."""
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, cwd=folder, env=environment) as process:
            self._running.add(process)
            try:
                streams = process.communicate(data, 0 if self._is_stopped else timeout)
            finally:
                process.kill()
                self._running.discard(process)
        if self._is_stopped:
            raise subprocess.TimeoutExpired(command, 0)
        return Done(command, process.returncode, *streams)

    def stop(self) -> None:
        self._is_stopped = True
        for process in self._running.copy():
            process.kill()

    @contextmanager
    def threads(self) -> Iterator[ThreadPoolExecutor]:
        """Wait for the results inside the block. On leaving it, what has not started is dropped."""
        pool = ThreadPoolExecutor(self._jobs)
        try:
            yield pool
        except (KeyboardInterrupt, TimeoutError, MemoryError):
            self.stop()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
