"""Signs that a source is no longer the one that the analyzer saw."""

import hashlib
import re
from functools import lru_cache

from frontends.alarms.alarm import Alarm, Original
from frontends.alarms.expressions import parse
from frontends.alarms.text import decode
from triage.mapping.statements import SourceFile

_HASHES = {"md5", "sha1", "sha224", "sha256", "sha384", "sha512"}


def sign_of_change(alarm: Alarm, source: SourceFile) -> str:
    """A clause, or empty if there is none."""
    region = alarm.region
    if region.end_line > source.line_count:
        return "the file is shorter than the alarm says"
    if _squeezed(region.snippet) not in _squeezed(source.text(region.line, region.end_line)):
        return "the alarm's snippet is not at its line"
    if alarm.predicate and _names_nothing_here(alarm, source):
        return "no variable of the alarm's predicate is in its statement"
    return _differs(alarm.original, source)


def _squeezed(text: str) -> str:
    """Without blanks, and without what depends on the encoding that the analyzer assumed."""
    return re.sub(r"[^!-~]", "", text)


def _names_nothing_here(alarm: Alarm, source: SourceFile) -> bool:
    quoted = parse(alarm.claim.expression)
    spans = source.statements(alarm.region.line, alarm.region.end_line)
    nodes = source.nodes(spans)
    here = {node.text for node in nodes if node.operator == "name"}
    if quoted is None or any(node.operator == "call" for node in nodes) or any(map(source.may_be_macro, here)):
        return False
    names = {re.sub(r"(_\d+)+$", "", node.text) for node in quoted.walk() if node.operator == "name"}
    return bool(names) and names.isdisjoint({"tmp", "__retres", *(re.sub(r"(_\d+)+$", "", name) for name in here)})


@lru_cache(maxsize=256)
def _differs(original: Original, source: SourceFile) -> str:
    if original == Original():
        return ""
    # A checkout may have changed the line ends, which moves no line or column.
    unix = source.data.replace(b"\r\n", b"\n")
    forms = (source.data, unix, unix.replace(b"\n", b"\r\n"))
    for name, digest in original.hashes:
        algorithm = name.lower().replace("-", "")
        if algorithm in _HASHES:
            found = (hashlib.new(algorithm, form, usedforsecurity=False).hexdigest() for form in forms)
            return "" if digest.lower() in found else f"the file's {name} hash differs"
    if original.text:
        then, now = (re.sub(r"[^!-~\n]", "", text).rstrip() for text in (original.text, decode(source.data)))
        return "" if then == now else "the file differs from the copy in the log"
    return "the file's length differs" if original.length > 0 and original.length not in map(len, forms) else ""
