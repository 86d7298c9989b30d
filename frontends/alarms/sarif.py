"""The alarms of a SARIF 2.1.0 run. A property of the wrong type counts as absent."""

import re
from dataclasses import replace
from typing import Any, TypeVar

from frontends.alarms import framac
from frontends.alarms.alarm import Alarm, Json, Original, Region, TraceStep, WrittenPath
from frontends.alarms.paths import is_absolute, written_path
from frontends.alarms.rules import Rules
from frontends.alarms.text import whole_number

T = TypeVar("T")

_NO_PROBLEM = ("pass", "notApplicable", "informational")


def read_alarms(run: Json, rules: Rules) -> list[Alarm]:
    """One alarm for each result, in order."""
    originals = {_file(_get(item, Json(), "location"), run): _original(item) for item in _list(run, "artifacts")}
    alarms = (_alarm(result, run, rules) for result in run.get("results") or [])
    return [replace(alarm, original=originals[alarm.file]) if alarm.file in originals else alarm for alarm in alarms]


def tool_name(run: Json) -> str:
    return _get(run, "", "tool", "driver", "name")


def analysed_files(run: Json) -> list[WrittenPath]:
    artifacts = [item for item in _get(run, list[Any](), "artifacts") if "analysisTarget" in _list(item, "roles")]
    files = (_file(_get(artifact, Json(), "location"), run) for artifact in artifacts)
    return [file for file in files if file]


def command_lines(run: Json) -> list[list[str]]:
    return [
        [word for word in _list(invocation, "arguments") if isinstance(word, str)]
        or framac.split_words(_get(invocation, "", "commandLine"))
        for invocation in _list(run, "invocations")
    ]


def _get(node: Any, default: T, *keys: str | int) -> T:
    for key in keys:
        if isinstance(key, int):
            node = node[key] if isinstance(node, list) and 0 <= key < len(node) else None
        else:
            node = node.get(key) if isinstance(node, dict) else None
    return node if type(node) is type(default) else default


def _list(node: Any, *keys: str | int) -> list[Any]:
    return _get(node, [], *keys)


def _alarm(result: Json, run: Json, rules: Rules) -> Alarm:
    tool = tool_name(run)
    dialect = rules.dialect(tool)
    descriptor = _descriptor(result, run)
    rule = _get(result, "", "ruleId") or _get(result, "", "rule", "id") or _get(descriptor, "", "id")
    message = _message(result, descriptor, run)
    locations = _list(result, "locations") or [{}]
    location = locations[-1 if dialect.fault_is_last else 0]
    physical = _get(location, Json(), "physicalLocation")
    artifact = _get(physical, Json(), "artifactLocation")
    predicate = ""
    if framac.is_framac(tool):
        predicate = _get(result, "", "properties", "predicate")
        predicate = predicate or framac.predicate_in(_get(result, "", "message", "markdown"))
    claim = rules.claim(tool, rule, predicate or message)
    is_function = _get(location, "", "logicalLocations", 0, "kind") == "function"
    return Alarm(
        result=result,
        tool=tool,
        rule=rule,
        message=f"{rule}: {predicate}" if predicate else message,
        artifact=artifact,
        file=_file(artifact, run),
        region=_region(_get(physical, Json(), "region")),
        claim=framac.refine(claim, predicate) if predicate else claim,
        columns=dialect.columns,
        follows_line_directives=dialect.follows_line_directives,
        tries_configurations=dialect.tries_configurations,
        function=_get(location, "", "logicalLocations", 0, "name") if is_function else "",
        predicate=predicate,
        trace=_trace(result, locations if dialect.fault_is_last else [], run),
        is_open=result.get("kind") not in _NO_PROBLEM and result.get("baselineState") != "absent",
    )


def _trace(result: Json, otherwise: list[Any], run: Json) -> tuple[TraceStep, ...]:
    flow = _list(result, "codeFlows", 0, "threadFlows", 0, "locations")
    steps = []
    for location in [_get(step, Json(), "location") for step in flow] or otherwise:
        file = _file(_get(location, Json(), "physicalLocation", "artifactLocation"), run)
        line, column, *_ = _region(_get(location, Json(), "physicalLocation", "region"))
        if file and line:
            steps.append(TraceStep(file, line, column, _get(location, "", "message", "text")))
    return tuple(steps)


def _original(artifact: Any) -> Original:
    hashes = tuple((name, text) for name, text in _get(artifact, Json(), "hashes").items() if isinstance(text, str))
    text = _get(artifact, "", "contents", "text").replace("\r\n", "\n")
    return Original(hashes, text, _get(artifact, 0, "length"))


def _descriptor(result: Json, run: Json) -> Json:
    extension = _get(result, -1, "rule", "toolComponent", "index")
    component = _get(run, Json(), "tool", "extensions", extension) or _get(run, Json(), "tool", "driver")
    index = _get(result, _get(result, -1, "rule", "index"), "ruleIndex")
    if indexed := _get(component, Json(), "rules", index):
        return indexed
    rule = _get(result, "", "ruleId") or _get(result, "", "rule", "id")
    return next((item for item in _list(component, "rules") if rule and _get(item, "", "id") == rule), {})


def _message(result: Json, descriptor: Json, run: Json) -> str:
    name = _get(result, "", "message", "id")
    text = (
        _get(result, "", "message", "text")
        or _get(descriptor, "", "messageStrings", name, "text")
        or _get(run, "", "tool", "driver", "globalMessageStrings", name, "text")
    )
    arguments = _list(result, "message", "arguments")
    if not arguments:
        return text
    return re.sub(r"\{(\d{1,6})\}", lambda match: _get(arguments, match[0], int(match[1])), text)


def _region(region: Json) -> Region:
    line, column, end_line, end_column = (
        whole_number(region.get(key)) or 0 for key in ("startLine", "startColumn", "endLine", "endColumn")
    )
    return Region(line, column, max(line, end_line), end_column, _get(region, "", "snippet", "text"))


def _file(location: Json, run: Json) -> WrittenPath | None:
    if "uri" not in location:
        location = _get(run, Json(), "artifacts", _get(location, -1, "index"), "location")
    uri = _get(location, "", "uri")
    if not uri:
        return None
    file = written_path(uri)
    base_id = _get(location, "", "uriBaseId")
    if base_id == "FRAMAC_SHARE":
        return WrittenPath(f"{base_id}/{file.path}")
    if is_absolute(base_id) and base_id.endswith(file.path):  # Infer puts the file's whole path there.
        return file._replace(base=base_id.removesuffix(file.path))
    return file._replace(base=_base(base_id, run))


def _base(base_id: str, run: Json) -> str:
    folder, seen = "", set()
    while base_id and base_id not in seen and not is_absolute(folder):
        seen.add(base_id)
        entry = _get(run, Json(), "originalUriBaseIds", base_id)
        if uri := _get(entry, "", "uri"):
            folder = written_path(uri).path.rstrip("/") + "/" + folder
        base_id = _get(entry, "", "uriBaseId")
    return folder
