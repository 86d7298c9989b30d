"""Reads the properties of a log. It may have been edited, so one of the wrong type counts as absent."""

from typing import Any, TypeVar

from reports.records import Json

T = TypeVar("T")


def get(node: Any, default: T, *keys: str | int) -> T:
    for key in keys:
        if isinstance(key, int):
            node = node[key] if isinstance(node, list) and 0 <= key < len(node) else None
        else:
            node = node.get(key) if isinstance(node, dict) else None
    # JSON has one type of number, and a tool that rewrites the log may turn 4 into 4.0.
    if type(default) is int and type(node) is float and node.is_integer():
        node = int(node)
    return node if type(node) is type(default) else default


def objects(node: Any, *keys: str | int) -> list[Json]:
    return [item for item in get(node, list[Any](), *keys) if isinstance(item, dict)]


def strings(node: Any, *keys: str | int) -> list[str]:
    return [item for item in get(node, list[Any](), *keys) if isinstance(item, str)]


def note_of(node: Json) -> Json:
    """Our annotation on a run or a result."""
    return get(node, Json(), "properties", "triage")


def tool_name(run: Json) -> str:
    return get(run, "", "tool", "driver", "name")


def has_findings(run: Json) -> bool:
    """Whether it is the run that we add for the faults that no alarm names."""
    return bool(note_of(run).get("newFindings"))
