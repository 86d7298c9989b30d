"""The one place where the bytes of a user's file become text."""

import codecs
import re
from pathlib import Path

from frontends.errors import InputError

MAX_BYTES = 1 << 30

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def read_text(path: Path) -> str:
    try:
        return decode(read_bytes(path))
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: not valid {error.encoding} at byte {error.start}") from None


def decode(data: bytes) -> str:
    """Text with `\\n` line ends. What has no mark and is not UTF-8 or UTF-16 is taken as Western European."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    text = data.decode(encoding) if encoding else _decode_unmarked(data)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def whole_number(value: object) -> int | None:
    """A line or a column, which a spreadsheet or a script may have rewritten as `19.0` or `1.9E+01`."""
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,20})?([eE]\+?0?[0-9])?", value):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return int(value) if 0 <= value < 1e9 and not value % 1 else None


def _unmarked_utf16(data: bytes) -> str | None:
    # Every format that we read starts with an ASCII character.
    if len(data) < 2 or (data[0] == 0) == (data[1] == 0):
        return None
    return "utf-16-be" if data[0] == 0 else "utf-16-le"


def _decode_unmarked(data: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
