"""Shards, joined."""

import json
from pathlib import Path

import pytest


@pytest.fixture
def shard(logs, project):
    project.write("main.c", "".join(f"int v{number};\n" for number in range(100)))
    results = [logs.result("refuted", 90), logs.result("confirmed", 5), logs.result("unknown", 50)]

    def shard(name, label, judged, findings=(), alarms=results, **record):
        record |= {"shard": label} if label else {}
        found = [logs.result("confirmed", line, rule="division_by_zero") for line in findings]
        runs = [logs.run(alarms, judged=judged, **record)]
        if found:
            runs.append(logs.run(found, tool="alarm-triage", **record, newFindings=True))
            runs[1]["tool"]["driver"]["rules"] = [{"id": "division_by_zero"}]
        return logs.save(*runs, name=name)

    return shard


def test_merged_shards_are_what_one_run_writes(shard, cli):
    whole = shard("whole", None, None, [20, 70], stats={"nodes": 15, "seconds": 1.0})
    parts = [shard("b", "2/3", [1], [70]), shard("c", "3/3", []), shard("a", "1/3", [0, 2], [5, 20, 70])]
    done = cli("merge", *parts, "-o", "merged", "--fail-on", "confirmed", status=1)
    assert json.loads(Path("merged").read_text()) == json.loads(Path(whole).read_text())
    assert done.stderr == "3 confirmed, 1 unknown, 1 refuted\n"


@pytest.mark.parametrize(
    ("label", "changes", "message"),
    [
        (None, {}, "b: is not the output of a run with --shard"),
        ("1/2", {}, "b: is shard 1, and so is a"),
        ("2/3", {}, "b: is one of 3 shards, but a is one of 2"),
        ("2/2", {"options": {"unwind": 3}}, "the options differ"),
        ("2/2", {"alarms": []}, "the alarms differ"),
        ("2/2", {"program": {"flags": ["-DX"]}}, "the programs differ"),
        ("2/2", {"judged": [1]}, "no shard has a verdict for result 2"),
    ],
)
def test_shards_that_do_not_belong_together_are_refused(shard, cli, label, changes, message):
    parts = shard("a", "1/2", [0]), shard("b", label, **{"judged": [1, 2]} | changes)
    assert message in cli("merge", *parts, "-o", "merged", status=2).stderr
    assert not Path("merged").exists()


def test_shards_of_another_revision_are_refused(shard, cli):
    first = shard("a", "1/2", [0])
    Path("main.c").write_text(Path("main.c").read_text() + "int more;\n")
    assert "the source files differ" in cli("merge", first, shard("b", "2/2", [1, 2]), status=2).stderr


def test_missing_shards_are_named(shard, cli):
    assert "these are missing: 1, 3" in cli("merge", shard("a", "2/3", [0]), status=2).stderr
