"""A project, and scratch copies of it. The database is read here, so that the product's reader is under test too."""

import json
import os
import re
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from oracles.processes import Limits, OracleError

DATABASE = "compile_commands.json"


@dataclass(frozen=True)
class Project:
    folder: Path
    build: str
    test: str
    build_limits: Limits
    test_limits: Limits


class Place(NamedTuple):
    file: str
    """From the project's folder."""
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Entry(NamedTuple):
    directory: Path
    arguments: list[str]


def read(path: Path) -> str:
    """Keeps every byte, whatever the encoding and the line ends."""
    return path.read_bytes().decode(errors="surrogateescape")


def write(path: Path, text: str) -> None:
    path.write_bytes(text.encode(errors="surrogateescape"))


def relative(path: Path, root: Path) -> str | None:
    """None for a path outside the root."""
    normal = Path(os.path.normpath(root / path))
    return str(normal.relative_to(root)) if normal.is_relative_to(root) else None


def relocated(text: str, old: Path | str, new: Path) -> str:
    return re.sub(re.escape(str(old)) + r"(?![\w.+-])", lambda _: str(new), text)


def find_database(root: Path) -> Path:
    for path in (root / DATABASE, *sorted(root.glob(f"*/{DATABASE}"))):
        if path.is_file():
            return path
    raise OracleError(f"{root}: there is no {DATABASE} in it, or one folder down")


def read_entries(root: Path) -> dict[str, Entry]:
    """The first command for each C file that is in the project's folder."""
    database, entries = find_database(root), dict[str, Entry]()
    try:
        for entry in json.loads(read(database)):
            directory = database.parent / entry.get("directory", ".")
            file = relative(directory / entry["file"], root)
            if file and file.endswith(".c") and (root / file).is_file():
                entries.setdefault(file, Entry(directory, entry.get("arguments") or shlex.split(entry["command"])))
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise OracleError(f"{database}: not a compilation database ({error!r})") from None
    if not entries:
        raise OracleError(f"{database}: it lists no C file in {root}; write it again where the project is now")
    return entries


def copy(source: Path, target: Path, written_in: Path | None = None) -> Path:
    """Paths into the source, in text files and links, come to lead into the copy, so no build writes to the source.

    `written_in` is where the source was when those paths were written, if it has moved since.
    """
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(source, target, symlinks=True, ignore=shutil.ignore_patterns(".git", "*.gcda", "*.gcno"))
    old = written_in or source
    for path in list(target.rglob("*")):
        if path.is_symlink():
            destination = (source / path.relative_to(target)).resolve()
            inside = relative(destination, source)
            path.unlink()
            path.symlink_to(os.path.relpath(target / inside, path.parent) if inside else destination)
        elif path.is_file():
            status, text = path.stat(), read(path)
            path.chmod(status.st_mode | 0o200)
            if "\0" not in text and str(old) in text:
                write(path, relocated(text, old, target))
                os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    return target
