"""The SARIF objects that we create, built with sarif-om and handed out as JSON."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import sarif_om as om

from reports.records import TOOL, Json, Place, Result, Step
from reports.wording import without_links

_STEP_KINDS = {"input": ["acquire"], "branch": ["branch"], "call": ["call"], "fault": ["danger"]}


def suppression(reason: str) -> Json:
    return _json(om.Suppression(kind="external", justification=reason, properties={"triage": True})) | {
        "status": "accepted"  # sarif-om still has the draft's name for this, `state`.
    }


def code_flow(path: Sequence[Step], artifacts: dict[str, Json], title: str) -> Json:
    """`artifacts` holds the analyzer's own way to name a file, which its user's viewer already resolves."""
    steps = [
        om.ThreadFlowLocation(
            location=_location(step.place, artifacts.get(step.place.file), step.text),
            kinds=_STEP_KINDS.get(step.kind),
            nesting_level=max(step.depth, 0),
            state={name: {"text": value} for name, value in step.values.items()} or None,
            importance="essential" if step.kind in ("input", "fault") else "important",
        )
        for step in path
    ]
    flow = om.CodeFlow(
        thread_flows=[om.ThreadFlow(locations=steps)], message=om.Message(text=title), properties={"triage": True}
    )
    return _json(flow)


def own_run(results: Sequence[Result], version: str) -> Json:
    """A run of ours that has `results`, without their verdicts."""
    rules = [om.ReportingDescriptor(id=rule) for rule in sorted({result.rule for result in results})]
    run = om.Run(
        tool=om.Tool(driver=om.ToolComponent(name=TOOL, version=version, rules=rules)),
        column_kind="unicodeCodePoints",
        results=[
            om.Result(rule_id=result.rule, message=om.Message(text=result.message), locations=[_location(result.place)])
            for result in results
        ],
    )
    return _json(run)


def _location(place: Place, artifact: Json | None = None, text: str = "") -> Any:
    message = om.Message(text=without_links(text)) if text else None
    if not place.file:
        return om.Location(message=message)
    path = Path(place.file)
    uri = path.as_uri() if path.is_absolute() else quote(path.as_posix(), errors="surrogateescape")
    region = om.Region(start_line=place.line, start_column=place.column or None) if place.line else None
    physical = om.PhysicalLocation(artifact_location=artifact or om.ArtifactLocation(uri=uri), region=region)
    return om.Location(physical_location=physical, message=message)


def _json(node: Any) -> Json:
    values = ((field, getattr(node, field.name)) for field in node.__attrs_attrs__)
    return {
        field.metadata["schema_property_name"]: _value(value)
        for field, value in values
        if value is not None and value != field.default
    }


def _value(value: Any) -> Any:
    if isinstance(value, list):
        return [_value(item) for item in value]
    return _json(value) if hasattr(value, "__attrs_attrs__") else value
