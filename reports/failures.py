"""Where an analyzer's own log says that it failed."""

import posixpath
import re
from collections.abc import Iterator

from reports.entries import path_of
from reports.properties import get, note_of, objects, strings, tool_name
from reports.records import Json

# By tool, the rules that mean "this file was not analysed". cppcheck's are the critical ids of its errorlogger.cpp.
_GAVE_UP = {
    "cppcheck": "cppcheckError|cppcheckLimit|includeNestedTooDeeply|instantiationError|internalAstError|internalError"
    "|missingFile|premium-(internalError|invalidArgument|invalidLicense)|preprocessorErrorDirective|syntaxError"
    "|unhandledChar|unknownMacro",
    "gnu |gcc": "error|fatal error|internal compiler error|sorry, unimplemented",
    "clang": "clang-diagnostic-error",
}


def failures_of(run: Json) -> dict[str, str]:
    """The first cause for each file. The file is empty where the log names none."""
    tool = tool_name(run) or "the analyzer"
    reported = [*_in_notifications(run), *_in_results(run, tool)]
    if any(invocation.get("executionSuccessful") is False for invocation in objects(run, "invocations")):
        reported = reported or [("", "its log says that it failed")]
    elif run.get("results") is None:  # SARIF 3.14.23: a tool that ran and found nothing writes an empty array.
        reported = reported or [("", "its log has no list of results")]
    analysed = (item for item in objects(run, "artifacts") if "analysisTarget" in strings(item, "roles"))
    targets = [_file(run, get(item, Json(), "location")) for item in analysed]
    failures: dict[str, str] = {}
    for file, text in reported:
        # A compiler that stops in a header has given up on the file that it was compiling.
        for name in targets if len(targets) == 1 or (targets and not file) else [file]:
            failures.setdefault(name, f"not analysed in full by {tool}: {text}")
    return failures


def _in_notifications(run: Json) -> Iterator[tuple[str, str]]:
    """SARIF 3.20.21 and 3.20.22: a notification of level `error` means that the run failed."""
    for invocation in objects(run, "invocations"):
        for key in ("toolExecutionNotifications", "toolConfigurationNotifications"):
            for item in objects(invocation, key):
                if item.get("level") == "error":
                    yield _first_file(run, item), get(item, "", "message", "text") or "it reported an error"


def _in_results(run: Json, tool: str) -> Iterator[tuple[str, str]]:
    rules = next((rules for name, rules in _GAVE_UP.items() if re.match(name, tool, re.IGNORECASE)), None)
    for result in objects(run, "results") if rules else ():
        rule = get(result, "", "ruleId")
        # Clang's own diagnostics are numbered, and only their level tells an error from a warning.
        is_error = (
            rule.isdigit() and get(note_of(result), result, "original").get("level", result.get("level")) == "error"
        )
        if (is_error or re.fullmatch(rules or "", rule)) and result.get("baselineState") != "absent":
            resolved = get(note_of(result), "", "alarm", "file")
            file = posixpath.normpath(resolved) if resolved else _first_file(run, result)
            yield file, get(result, "", "message", "text") or rule


def _first_file(run: Json, item: Json) -> str:
    return _file(run, get(item, Json(), "locations", 0, "physicalLocation", "artifactLocation"))


def _file(run: Json, location: Json) -> str:
    if "uri" not in location:
        location = get(run, Json(), "artifacts", get(location, -1, "index"), "location")
    # A compiler's paths start at its build folder. Another machine's folders mean nothing here.
    base = path_of(get(run, Json(), "originalUriBaseIds", get(location, "", "uriBaseId")))
    here = get(note_of(run), "", "workingDirectory").replace("\\", "/").rstrip("/") + "/"
    if not (path := path_of(location)):
        return ""
    whole = posixpath.normpath(posixpath.join(base, path))
    return whole.removeprefix(here) if here != "/" and whole.startswith(here) else posixpath.normpath(path)
