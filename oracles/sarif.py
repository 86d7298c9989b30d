"""The little of SARIF that the oracles read, apart from the product's own reader."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote

from oracles import projects
from oracles.projects import Place

Json = dict[str, Any]


def place_of(location: Json, directory: Path, root: Path) -> Place:
    """Relative paths start at `directory`."""
    physical = location.get("physicalLocation", {})
    path = directory / unquote(physical.get("artifactLocation", {}).get("uri", "")).removeprefix("file://")
    return Place(projects.relative(path, root) or str(path), physical.get("region", {}).get("startLine", 0))


def steps_of(result: Json) -> list[Json]:
    threads = (thread for flow in result.get("codeFlows", ()) for thread in flow["threadFlows"])
    return [step["location"] for thread in threads for step in thread["locations"] if "location" in step]


def own_alarm(kind: str, place: Place, root: Path) -> Json:
    """A run with one alarm, whose rule is one of the product's kinds."""
    where = {"artifactLocation": {"uri": (root / place.file).as_uri()}, "region": {"startLine": place.line}}
    result = {
        "ruleId": kind,
        "message": {"text": "A sanitizer shows this."},
        "locations": [{"physicalLocation": where}],
    }
    return {"tool": {"driver": {"name": "sanitizer"}}, "results": [result]}
