"""`compile_commands.json`. Its commands are never run: they only tell us the files and their flags."""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from frontends.alarms.logs import parse_json
from frontends.alarms.paths import is_absolute
from frontends.alarms.text import read_text
from frontends.errors import InputError

MAX_ARGUMENTS = 100_000

# Assembly is listed so that what it defines is known to be unseen.
_SUFFIXES = {".c", ".cc", ".cpp", ".cxx", ".c++", ".i", ".ii", ".s", ".asm"}
_WRAPPERS = {"ccache", "sccache", "distcc", "icecc", "env", "libtool"}
_CROSS_COMPILER = re.compile(r"(\w+(?:-\w+){1,3})-(?:gcc|g\+\+|cc|c\+\+|clang|clang\+\+)(?:-[\d.]+)?")
_PATH_FLAG = re.compile(r"(-I|-isystem|-iquote|-idirafter|-include|-imacros|@)?(.*)", re.DOTALL)
_NESTED_RESPONSE_FILES = 4
_LARGEST_RESPONSE_FILE = 1 << 20
_FOLDERS_ABOVE = 3


class Command(NamedTuple):
    file: Path
    flags: tuple[str, ...]
    directory: Path


def is_database(path: Path) -> bool:
    if path.suffix.lower() != ".json":
        return False
    if "compile_commands" in path.name or not path.is_file():
        return "compile_commands" in path.name
    return read_text(path).lstrip().startswith("[")


def read_database(path: Path, source_root: Path | None = None) -> list[Command]:
    entries = parse_json(read_text(path), path)
    if not isinstance(entries, list):
        raise InputError(f"{path}: not a compilation database: it is not an array")
    folder = os.path.abspath(path.parent)
    listed = [_entry(entry, folder, f"{path}: entry {number}") for number, entry in enumerate(entries, 1)]
    listed = [entry for entry in listed if Path(entry[0]).suffix.lower() in _SUFFIXES]
    if not listed:
        raise InputError(f"{path}: it lists no C or C++ file")
    move = _relocation([file for file, _, _ in listed], folder, source_root)
    if move is None:
        raise InputError(f"{path}: none of its files exist here, such as {listed[0][0]}; use --source-root")
    commands = []
    for file, words, directory in listed:
        here = Path(_moved(directory, move))
        arguments = _expanded([_moved(word, move) for word in words], here, _NESTED_RESPONSE_FILES, path)
        commands.append(Command(Path(_moved(file, move)), _flags(arguments), here))
    return list(dict.fromkeys(commands))


def _entry(entry: Any, folder: str, where: str) -> tuple[str, list[str], str]:
    if not isinstance(entry, dict):
        raise InputError(f"{where} is not an object")
    file, directory, words = entry.get("file"), entry.get("directory", "."), entry.get("arguments")
    if not isinstance(file, str) or not isinstance(directory, str):
        raise InputError(f"{where} needs a `file` and a `directory` that are strings")
    if words is None and isinstance(entry.get("command"), str):
        try:
            words = _split(entry["command"], on_windows=bool(re.match(r"[A-Za-z]:[/\\]", directory)))
        except ValueError as error:
            raise InputError(f"{where}: its `command` cannot be split into words: {error}") from None
    if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
        raise InputError(f"{where} needs a `command` or a list of `arguments`")
    if re.search("[\0\ud800-\udfff]", "".join([file, directory, *words])):
        raise InputError(f"{where} holds a character that no path or argument can")
    directory = _joined(folder, directory)
    return _joined(directory, file), words, directory


def _joined(folder: str, name: str) -> str:
    name = name.replace("\\", "/")
    return os.path.normpath(name if is_absolute(name) else f"{folder}/{name}")


def _split(command: str, on_windows: bool) -> list[str]:
    if not on_windows and not re.search(r"""["'\\]""", command):
        return command.split()  # shlex takes a millisecond for each command.
    return shlex.split(re.sub(r'\\(?!")', "/", command) if on_windows else command)


def _relocation(files: Sequence[str], folder: str, source_root: Path | None) -> tuple[str, str] | None:
    """The folder that the database was written in, and where that is now: the pair that finds the most files."""
    if source_root is None and any(map(os.path.isfile, files)):
        return "", ""
    roots = [source_root] if source_root else [Path(folder), *Path(folder).parents[:_FOLDERS_ABOVE]]
    sample = files[:: len(files) // 20 + 1]
    moves = dict.fromkeys(
        (file[: slash.start()], os.path.abspath(root))
        for root in roots
        for file in sample
        for slash in re.finditer("/", file)
        if os.path.isfile(f"{root}{file[slash.start() :]}")
    )
    return max(moves, key=lambda move: sum(os.path.isfile(_moved(file, move)) for file in sample), default=None)


def _moved(word: str, move: tuple[str, str]) -> str:
    match = _PATH_FLAG.fullmatch(word)
    assert match
    (old, new), path = move, match[2].replace("\\", "/")
    return f"{match[1] or ''}{new}{path[len(old) :]}" if new and f"{path}/".startswith(f"{old}/") else word


def _expanded(words: Sequence[str], directory: Path, depth: int, database: Path) -> list[str]:
    """With the words of each `@file` in its place."""
    result: list[str] = []
    for word in words:
        file = directory / word[1:]
        if not word.startswith("@"):
            result.append(word)
        elif not depth or not os.path.isfile(file) or file.stat().st_size > _LARGEST_RESPONSE_FILE:
            raise InputError(f"{database}: the response file {file} is missing, too large or nested too deep")
        else:
            try:
                result += _expanded(_split(read_text(file), False), directory, depth - 1, database)
            except ValueError as error:
                raise InputError(f"{file}: cannot be split into words: {error}") from None
        if len(result) > MAX_ARGUMENTS:
            raise InputError(f"{database}: a command has more than {MAX_ARGUMENTS:,} arguments")
    return result


def _flags(words: list[str]) -> tuple[str, ...]:
    """The compiler's arguments, after those that its name stands for."""
    names = [re.sub(r"(?i)\.exe$", "", re.split(r"[/\\]", word)[-1]) for word in words]
    start = next((i for i, name in enumerate(names) if name not in _WRAPPERS and "=" not in words[i]), len(words))
    compiler, arguments = "".join(names[start : start + 1]), words[start + 1 :]
    if compiler.lower() in ("cl", "clang-cl"):
        return ("--target=x86_64-windows-gnu", *_from_msvc(arguments))
    cross = _CROSS_COMPILER.fullmatch(compiler)
    implied = [f"--target={cross[1]}"] if cross else ["--target=avr"] if compiler.startswith("avr-") else []
    return (*implied, *(["-x", "c++"] if "++" in compiler else []), *arguments)


def _from_msvc(arguments: list[str]) -> Iterator[str]:
    words = iter(arguments)
    for word in words:
        if match := re.fullmatch(r"[-/](I|D|U|FI)(.*)", word):
            yield "-include" if match[1] == "FI" else f"-{match[1]}"
            yield match[2] or next(words, "")
        elif word in ("/J", "-J"):
            yield "-funsigned-char"
