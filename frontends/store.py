"""A folder of JSON entries that can always be deleted. Any trouble with it is only a miss."""

import functools
import hashlib
import json
import os
import re
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

_MOST_BYTES = 1 << 30
_SECONDS_BETWEEN_TRIMS = 3600
_OUR_NAMES = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{12})?\.entry")


def digest(*parts: object) -> str:
    """Of values whose `repr` says all about them."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


@functools.cache
def digest_of_code(folder: Path) -> str:
    """Of one of our packages, so that nothing is taken from other code under the same version number."""
    files = sorted(
        Path(parent, name)
        for parent, _, names in os.walk(folder)
        for name in names
        if name.endswith(("py", ".c", ".h"))
    )
    return digest([hashlib.sha256(file.read_bytes()).hexdigest() for file in files])


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str) -> Any:
        """None unless the entry is whole, and was written for this key."""
        path = self._folder / f"{key}.entry"
        try:
            data = path.read_bytes() if path.is_file() else b""
            if data[:32] != _seal(key, data[32:]):
                return None
            with suppress(OSError):
                os.utime(path)
            return json.loads(zlib.decompress(data[32:]))
        except (OSError, ValueError, RecursionError, zlib.error):
            return None

    def put(self, key: str, value: Any) -> None:
        data = zlib.compress(json.dumps(value).encode(), 1)
        draft = self._folder / f"{key}.{os.urandom(6).hex()}.entry"
        with suppress(OSError):
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            try:
                draft.write_bytes(_seal(key, data) + data)
                draft.replace(self._folder / f"{key}.entry")
            finally:
                draft.unlink(missing_ok=True)
            self._trim()

    def _trim(self) -> None:
        """Drops the entries that have gone unused for longest."""
        stamp = self._folder / "trimmed"
        if stamp.exists() and time.time() - stamp.stat().st_mtime < _SECONDS_BETWEEN_TRIMS:
            return
        stamp.touch()
        entries = {path: path.stat() for path in self._folder.iterdir() if _OUR_NAMES.fullmatch(path.name)}
        room = _MOST_BYTES
        for path in sorted(entries, key=lambda path: -entries[path].st_mtime):
            room -= entries[path].st_size
            if room < 0:
                path.unlink(missing_ok=True)


def _seal(key: str, data: bytes) -> bytes:
    return hashlib.sha256(key.encode() + data).digest()
