"""Takes the compiler's output from the cache, if nothing that it read or looked for has changed."""

import hashlib
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from frontends.llvm import toolchain
from frontends.llvm.command_line.flags import values_of
from frontends.llvm.command_line.known_flags import FOLDER_OPTIONS
from frontends.llvm.processes import Done
from frontends.store import Store, digest, digest_of_code

_STEERING_VARIABLES = ("CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "CCC_OVERRIDE_OPTIONS")
# What a list of files cannot vouch for: the clock, and a test for a file that is named by a macro or by no header.
_UNREPEATABLE = re.compile(rb'__(DATE|TIME|TIMESTAMP)__|__has_embed|__has_include(_next)?\s*\(\s*[^\s<"]')
_NAMED = re.compile(rb'(?:include|include_next|import|embed)[\s(]*[<"]([^\n\0>"]+)[>"]')
_LISTED = re.compile(r'"([^"]*)"|([^\s"]+)')


def run_or_reuse(store: Store, command: list[str], folder: Path, run: Callable[[list[str]], Done]) -> Done:
    if any(map(os.environ.get, _STEERING_VARIABLES)) or _UNREPEATABLE.search(os.fsencode(" ".join(command))):
        return run(command)
    key = digest(digest_of_code(toolchain.PACKAGE), _compiler(), command, str(folder))
    with suppress(OSError, TypeError, ValueError, AttributeError):
        files, state, *streams = store.get(key)
        if state == _state(files, command, folder):
            return Done(command, 0, *(stream.encode("latin-1") for stream in streams))
    started = time.time_ns()
    with tempfile.TemporaryDirectory(prefix="triage-") as scratch:
        listing = Path(scratch, "files")
        done = run([*command, "-MD", "-MV", "-MT", "out", "-MF", str(listing)])
        with suppress(OSError, ValueError):
            words = [quoted or plain for quoted, plain in _LISTED.findall(os.fsdecode(listing.read_bytes()))]
            files = [os.path.join(folder, word) for word in words[1:] if word != "\\"]
            state = _state(files, command, folder)
            # A file that was saved meanwhile may have been read before or after.
            if not done.returncode and files and all(os.stat(file).st_ctime_ns < started for file in files):
                store.put(key, [files, state, done.stdout.decode("latin-1"), done.stderr.decode("latin-1")])
    return done


def _compiler() -> object:
    """Its headers come in the same wheel, and are not looked at one by one."""
    wheels = sorted(path.name for path in toolchain.root().parent.glob("ziglang-*.dist-info"))
    return wheels, toolchain.executable().stat().st_size


def _state(files: list[str], command: list[str], folder: Path) -> str:
    """The contents of the files, and which exist of those that could take their place."""
    bundled = str(toolchain.root())
    texts = {file: Path(file).read_bytes() for file in files if not file.startswith(bundled)}
    if any(map(_UNREPEATABLE.search, texts.values())):
        raise ValueError("the output depends on more than files")
    searched = values_of(command, *FOLDER_OPTIONS)
    folders = {os.path.join(folder, each) for each in ("", *searched, *map(os.path.dirname, files))}
    names = {os.fsdecode(name) for text in texts.values() for name in _NAMED.findall(text)}
    names.update(name for file in files for name in _names_of(file, folders))
    own = {os.path.dirname(file) for file in texts} | {os.path.join(folder, each) for each in ("", *searched)}
    paths = (os.path.join(each, name) for each in own if not each.startswith(bundled) for name in names)
    return digest([hashlib.sha256(text).hexdigest() for text in texts.values()], sorted(filter(os.path.isfile, paths)))


def _names_of(file: str, folders: Iterable[str]) -> list[str]:
    """Each way in which an `#include` may have named it."""
    return [file[len(start) :] for each in folders if file.startswith(start := os.path.join(each, ""))]
