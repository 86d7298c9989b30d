"""A task in a forked process, which has the program without a copy and can be ended at any moment."""

import ctypes
import gc
import json
import os
import signal
import sys
import traceback
from contextlib import suppress
from typing import NoReturn

from frontends.program import Program
from triage.parallel.memory_use import cap_growth
from triage.parallel.task import LAST_MESSAGES, Message, Task, perform
from triage.questions.outcomes import OUT_OF_MEMORY

_PR_SET_PDEATHSIG = 1
_MORE_THAN_A_PIPE_HOLDS = 1 << 20
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Child:
    def __init__(self, program: Program, task: Task, max_memory: int | None) -> None:
        self._pipe, writer = os.pipe()
        self._unread = bytearray()
        self.has_ended = False
        # A signal must not raise in the child while it is still on the parent's stack.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        try:
            parent, self.pid = os.getpid(), os.fork()
            if not self.pid:
                os.close(self._pipe)
                _live(program, task, writer, parent, max_memory)
        except OSError:
            os.close(self._pipe)
            raise
        finally:
            os.close(writer)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.set_blocking(self._pipe, False)

    def fileno(self) -> int:
        return self._pipe

    def read(self) -> list[Message]:
        """What it has sent since the last call. If it has died, a last message says how."""
        messages, is_closed = self._drain()
        if messages and messages[-1][0] in LAST_MESSAGES:
            self._end()
        elif is_closed:
            messages.append(["lost", _describe_death(self._end())])
        return messages

    def kill(self) -> list[Message]:
        """Returns what it had still to say."""
        self.signal(signal.SIGKILL)
        messages, _ = self._drain()
        self._end()
        return messages

    def signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, number)

    def _drain(self) -> tuple[list[Message], bool]:
        chunk = None
        with suppress(BlockingIOError):
            chunk = os.read(self._pipe, _MORE_THAN_A_PIPE_HOLDS)
            self._unread += chunk
        end = self._unread.rfind(b"\n") + 1 if chunk and b"\n" in chunk else 0
        lines, self._unread[:end] = self._unread[:end].splitlines(), b""
        return [json.loads(line) for line in lines], chunk == b""

    def _end(self) -> int:
        """Killing is much quicker than letting it free its heap."""
        self.has_ended = True
        self.signal(signal.SIGKILL)
        os.close(self._pipe)
        try:
            return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        except ChildProcessError:  # The host program ignores SIGCHLD.
            return 0


def _describe_crash(error: BaseException) -> str:
    if isinstance(error, MemoryError) or "out of memory" in str(error):
        return OUT_OF_MEMORY
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{os.path.basename(frame.filename)}:{frame.lineno}"
    return f"the search crashed with {type(error).__name__} at {place}, which is a bug in alarm-triage"


def _describe_death(status: int) -> str:
    if status == -signal.SIGKILL:
        return "the search's process was killed, perhaps for lack of memory; try --max-memory, or fewer --jobs"
    return f"the search's process crashed ({signal.strsignal(-status) if status < 0 else f'exit status {status}'})"


def _live(program: Program, task: Task, writer: int, parent: int, max_memory: int | None) -> NoReturn:
    try:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
        # The signals stay blocked: when a whole process group gets one, it is the parent that must act.
        gc.freeze()  # Collecting the parent's objects would copy each of their pages.
        with open(writer, "wb") as pipe:

            def send(message: Message) -> None:
                pipe.write(json.dumps(message).encode() + b"\n")
                pipe.flush()

            try:
                if max_memory:
                    cap_growth(max_memory)
                perform(program, task, send)
            except Exception as error:
                send(["lost", _describe_crash(error)])
    finally:
        os._exit(1)
