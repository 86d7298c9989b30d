"""Writing reports so that a failure leaves the old file as it was."""

import errno
import json
import os
import shutil
from pathlib import Path

from reports.records import Json

_MOST_INDENTED = 2000


def encode_sarif(log: Json) -> bytes:
    # Indenting takes ten times as long, and nobody reads so large a log by eye.
    indent = 2 if sum(len(run.get("results") or ()) for run in log.get("runs") or ()) <= _MOST_INDENTED else None
    # A lone surrogate can only be inside a string, where its backslash form is the JSON escape for it.
    return (json.dumps(log, indent=indent, ensure_ascii=False) + "\n").encode("utf-8", "backslashreplace")


def require_writable(path: Path) -> None:
    """Raises the OSError that `write_atomically` would, before any time is spent."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    if not _is_stream(path):
        draft = _draft_for(path.resolve())
        draft.touch(exist_ok=False)
        draft.unlink()


def write_atomically(path: Path, data: bytes) -> None:
    if _is_stream(path):
        path.write_bytes(data)
        return
    path = path.resolve()
    draft = _draft_for(path)
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A device or a pipe must be written to, not replaced."""
    return path.exists() and not path.is_file()


def _draft_for(path: Path) -> Path:
    return path.with_name(f".triage-{os.urandom(6).hex()}.tmp")
