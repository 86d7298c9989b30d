"""Annotated logs with chosen verdicts, and the command line in this process."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from reports.annotate import annotate_result, annotate_run
from reports.records import Input, Place, Result, Step
from triage.cli import main
from triage.results.excerpts import attach_sources
from triage.source.alarm_scope import Sources

SOURCE = """\
int read(void);
int main(void) {
  int n = read();
  if (n > 9) return 0;
  int a = 100 / n;
  int b = 100 / (n - 10);
  if (n > 20) {
    a = 0;
    b = 0;
  }
  return a + b;
}
"""


class Logs:
    def __init__(self, project):
        self.project = project
        project.write("main.c", SOURCE)

    @staticmethod
    def result(verdict, line, file="main.c", **fields):
        place = Place(file, line)
        defaults = {"rule": "zerodiv", "message": "Division by zero.", "reason": f"It is {verdict}.", "place": place}
        if verdict in ("confirmed", "possible") and fields.get("rule") != "dead_code":
            start = Place(file, 3)
            defaults["witness"] = (Input("read", start, 0),)
            defaults["path"] = (
                Step("input", start, "read gives 0", 0, {"n": "0"}),
                Step("fault", place, "bang", 0, {}),
            )
            defaults["evidence"] = {"fault": {"kind": "division_by_zero", "file": file, "line": line, "column": 0}}
        return Result(verdict=verdict, **defaults | fields)

    def run(self, results, tool="analyzer", judged=None, **record):
        alarms = [self.project.alarm(r.rule, r.place.line, r.place.file, r.message) for r in results]
        for index, (alarm, result) in enumerate(zip(alarms, results, strict=True)):
            if judged is None or index in judged:
                annotate_result(alarm, result, {})
            else:
                alarm["properties"] = {"triage": {}}
        run = {"tool": {"driver": {"name": tool}}, "results": alarms}
        annotate_run(
            run,
            {"workingDirectory": str(Path.cwd()), "interrupted": False, "stats": {"nodes": 5, "seconds": 1.0}} | record,
        )
        return run

    def save(self, *runs, name="out.sarif", files=("main.c",)):
        log = {"version": "2.1.0", "runs": list(runs)}
        attach_sources(log, [Path(file) for file in files], None, Sources())
        Path(name).write_text(json.dumps(log))
        return name

    def write(self, *results, **options):
        return self.save(self.run(results), **options)


@pytest.fixture
def logs(project):
    return Logs(project)


@pytest.fixture
def cli():
    def invoke(*arguments, status=0):
        done = CliRunner().invoke(main, list(arguments), catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return invoke
