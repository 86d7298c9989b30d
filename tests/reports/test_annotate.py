"""Verdicts go into a log, and come out again, with nothing lost."""

import copy
import json
import math
import os

import pytest

from reports.annotate import annotate_result, annotate_run, join_logs, strip_annotations
from reports.files import encode_sarif, write_atomically
from reports.records import Input, Place, Result, Step

HERE = Place("my src/a.c", 3, 5)
CONFIRMED = Result(
    verdict="confirmed",
    reason="It fails.",
    witness=(Input("n", HERE, -4), Input("text", HERE, b"\0a"), Input("x", HERE, math.nan)),
    path=(Step("input", HERE, "n = -4", 0, {"n": "-4"}), Step("fault", HERE, "divides by zero", 1, {})),
)
REFUTED = Result(verdict="refuted", reason="It holds.")
UNKNOWN = Result(verdict="unknown", reason="No time.")
BARE = {"message": {"text": "m"}}
FULL = BARE | {
    "kind": "fail",
    "level": "warning",
    "rank": 50,
    "suppressions": [{"kind": "inSource"}],
    "codeFlows": [{"threadFlows": [{"locations": [{}]}]}],
    "properties": {"tags": ["x"]},
}


def log_of(*results):
    return {"version": "2.1.0", "runs": [{"tool": {"driver": {"name": "t"}}, "results": copy.deepcopy(list(results))}]}


def annotated(log, *verdicts):
    for target, verdict in zip(log["runs"][0]["results"], verdicts, strict=True):
        annotate_result(target, verdict, {})
    annotate_run(log["runs"][0], {})
    return json.loads(encode_sarif(log))


def test_confirmed_fails_and_leads_with_the_witness():
    (result,) = annotated(log_of(FULL), CONFIRMED)["runs"][0]["results"]
    assert (result["kind"], result["level"]) == ("fail", "error")
    assert result["codeFlows"][1:] == FULL["codeFlows"]
    first = result["codeFlows"][0]["threadFlows"][0]["locations"][0]
    assert first["state"] == {"n": {"text": "-4"}}
    assert first["location"]["physicalLocation"] == {
        "artifactLocation": {"uri": "my%20src/a.c"},
        "region": {"startLine": 3, "startColumn": 5},
    }
    witness = result["properties"]["triage"]["witness"]
    assert [(item["type"], item["value"]) for item in witness] == [("integer", -4), ("bytes", "0061"), ("float", "nan")]


def test_only_refuted_is_suppressed_and_all_results_say_so():
    refuted, unknown = annotated(log_of(BARE | {"rank": 5}, BARE), REFUTED, UNKNOWN)["runs"][0]["results"]
    assert (refuted["kind"], refuted["level"], "rank" in refuted) == ("pass", "none", False)
    assert refuted["suppressions"] == [
        {"kind": "external", "status": "accepted", "justification": "It holds.", "properties": {"triage": True}}
    ]
    assert unknown["suppressions"] == []
    assert "kind" not in unknown


@pytest.mark.parametrize("verdict", [CONFIRMED, REFUTED, UNKNOWN])
@pytest.mark.parametrize("result", [BARE, FULL, BARE | {"kind": "open", "level": "none", "suppressions": []}])
def test_stripping_gives_the_input_back(result, verdict):
    log = annotated(log_of(result, BARE | {"suppressions": []}), verdict, REFUTED)
    log["runs"].append({"properties": {"triage": {"newFindings": True}}})
    strip_annotations(log)
    assert log == log_of(result, BARE | {"suppressions": []})


def test_logs_are_joined_in_order():
    first, second = log_of(BARE) | {"properties": {"a": 1}}, log_of(FULL) | {"properties": {"b": 2}}
    joined = join_logs([first, {"version": "2.1.0", "runs": None}, second])
    assert joined == {"version": "2.1.0", "runs": first["runs"] + second["runs"], "properties": {"a": 1, "b": 2}}


def test_a_lone_surrogate_survives():
    assert json.loads(encode_sarif({"text": "é\ud800"})) == {"text": "é\ud800"}


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError("no space")

    path = tmp_path / "out.sarif"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        write_atomically(path, b"new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.sarif", "old")]
