"""Shards, merged, are one run."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from triage.cli import main


def invoke(*arguments):
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    runs = json.loads(Path(arguments[-1]).read_text())["runs"]
    for run in runs:
        del run["properties"]["triage"]["stats"]
    return runs


def verdicts(runs):
    return [[result["properties"]["triage"].get("verdict") for result in run["results"]] for run in runs]


@pytest.mark.parametrize("command", ["run", "check"])
def test_merged_shards_are_what_one_run_writes(parts, command):
    inputs = parts if command == "run" else parts[1:]
    shards = [invoke(command, *inputs, f"--shard={index}/3", "-o", f"{index}.sarif") for index in (1, 2, 3)]
    for copies in zip(*(verdicts(shard)[0] for shard in shards), strict=True):
        assert copies.count(None) == 2
    assert invoke("merge", "3.sarif", "1.sarif", "2.sarif", "-o", "all.sarif") == invoke(command, *inputs, "-o", "one")


def test_a_shard_drops_the_others_alarms_and_takes_none_for_a_new_finding(parts, splits_at_once):
    runs = invoke("run", *parts, "--shard=2/2", "-o", "2.sarif")
    assert verdicts(runs)[0] == [None, None, "confirmed", "refuted"]
    assert {result["ruleId"] for run in runs[1:] for result in run["results"]} <= {"division_by_zero"}


def test_a_shard_may_have_no_alarms(parts):
    assert verdicts(invoke("run", *parts, "--shard=1/9", "-o", "1.sarif")) == [[None] * 4]
