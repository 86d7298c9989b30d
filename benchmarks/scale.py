"""How time and memory grow with the number of alarms, and what more jobs and the cache save."""

import json
import random
import re
import resource
import tempfile
from collections import Counter
from pathlib import Path

import click

from benchmarks.processes import measure
from benchmarks.tools import TRIAGE
from benchmarks.workloads import HEADER, assertion, program

_ALARM = re.compile(r"// alarm: (\S+) -> (\S+)")
_ALARMS_IN_A_FUNCTION = 10


def many_alarms(count: int) -> str:
    """Small functions, of which a run calls one. One alarm in ten is true."""
    rng, lines = random.Random(1), [HEADER]
    functions = range(count // _ALARMS_IN_A_FUNCTION)
    for number in functions:
        limit = rng.randint(10, 90)
        lines += [f"static int task{number}(int x) {{", "  int sum = 0;", f"  if (x < 0 || x > {limit}) return 0;"]
        for step in range(1, _ALARMS_IN_A_FUNCTION):
            lines.append(f"  sum ^= 1000 / (x + {step}); // alarm: division_by_zero -> refuted")
        lines += ["  " + assertion(f"x != {limit - 1}", fails=True), "  return sum;", "}"]
    lines += ["int main(void) {", "  int x = __VERIFIER_nondet_int(), task = __VERIFIER_nondet_int();"]
    return "\n".join([*lines, *_dispatch(functions), "}", ""])


def _dispatch(tasks: range) -> list[str]:
    """By halves, so that the witnesses' length hardly grows with the program."""
    if len(tasks) == 1:
        return [f"return task{tasks[0]}(x);"]
    half = len(tasks) // 2
    return [f"if (task < {tasks[half]}) {{", *_dispatch(tasks[:half]), "}", *_dispatch(tasks[half:])]


def independent_parts(count: int, family: str, size: int) -> str:
    """Programs of one family that share nothing, of which a run executes one."""
    lines = [HEADER]
    for number in range(count):
        text = program(family, size, seed=number + 1).removeprefix(HEADER)
        declared = re.findall(r"^(?:static )?(?:const )?(?:int|unsigned|void) ([^({;]*)", text, re.MULTILINE)
        names = {name for each in declared for name in re.findall(r"(?:^|, )([a-z]\w*)", each)}
        lines.append(re.sub(rf"\b({'|'.join(names)})\b", rf"\1_{number}", text))
    lines += ["int main(void) {", "  switch (__VERIFIER_nondet_int()) {"]
    lines += [f"  case {number}: return main_{number}();" for number in range(count)]
    return "\n".join([*lines, "  }", "}", ""])


def write_project(source: str, folder: Path) -> list[str]:
    """Writes main.c and alarms.sarif, and returns the verdicts that are due."""
    found = [(line, match) for line, text in enumerate(source.splitlines(), 1) if (match := _ALARM.search(text))]
    places = [{"artifactLocation": {"uri": "main.c"}, "region": {"startLine": line}} for line, _ in found]
    results = [
        {"ruleId": match[1], "message": {"text": "may fail"}, "locations": [{"physicalLocation": place}]}
        for place, (_, match) in zip(places, found, strict=True)
    ]
    log = {"version": "2.1.0", "runs": [{"tool": {"driver": {"name": "benchmark"}}, "results": results}]}
    (folder / "alarms.sarif").write_text(json.dumps(log), encoding="utf-8")
    (folder / "main.c").write_text(re.sub(r"//.*", "", source), encoding="utf-8")
    return [match[2] for _, match in found]


def _row(label: str, source: str, options: list[str], folder: Path, limit: float) -> None:
    due = write_project(source, folder)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [*TRIAGE, "run", "alarms.sarif", "main.c", "-o", "out.sarif", f"--timeout={limit}", *options]
    usage = measure(command, folder, limit + 30)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if usage.status != 0:
        raise click.ClickException(f"{label}: the run failed\n{usage.output}")
    results = json.loads((folder / "out.sarif").read_text(encoding="utf-8"))["runs"][0]["results"]
    verdicts = [result["properties"]["triage"]["verdict"] for result in results]
    tally = Counter(
        got if got in ("unknown", "bounded") else got == want for got, want in zip(verdicts, due, strict=True)
    )
    if tally[False]:
        raise click.ClickException(f"{label}: {tally[False]} wrong verdicts")
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    click.echo(
        f"| {label} | {tally[True]:,} of {len(due):,} | {usage.seconds:.1f} | {cpu:.1f} | {usage.megabytes:.0f} |"
    )


@click.command()
@click.option("--alarms", "counts", multiple=True, default=(1000, 10_000), help="A size to measure. Repeatable.")
@click.option("--nodes", default=70, help="In each of four independent shortest-path programs; 0 leaves them out.")
@click.option("--timeout", default=300.0, help="For each run.")
def main(counts: tuple[int, ...], nodes: int, timeout: float) -> None:
    """Print a table. Exits 1 on a wrong verdict."""
    click.echo("| Run | Decided | Seconds | CPU seconds | Largest process, MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory(prefix="triage-") as name:
        folder = Path(name)
        for count in counts:
            _row(f"{count:,} alarms, 1 job", many_alarms(count), ["--jobs=1", "--no-cache"], folder, timeout)
        if not nodes:
            return
        parts = independent_parts(4, "path", nodes)
        runs = {"1 job": ["--jobs=1", "--no-cache"], "2 jobs": ["--jobs=2", "--cache-dir=cache"]}
        for label, options in (runs | {"again, from the cache": runs["2 jobs"]}).items():
            _row(f"4 independent parts, {label}", parts, options, folder, timeout)


if __name__ == "__main__":
    main()
