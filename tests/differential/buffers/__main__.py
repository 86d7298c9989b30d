"""A campaign: `python -m tests.differential.buffers --seeds 0:500`."""

import os
import sys
import traceback
from collections import Counter
from pathlib import Path

import click

from tests.differential.__main__ import parse_seeds
from tests.differential.buffers.judge import make_case, wrongly_refuted
from tests.differential.parts import PARTS


@click.command(context_settings={"show_default": True})
@click.option("--seeds", default="0:100", metavar="A:B", callback=parse_seeds, help="From A, and below B.")
@click.option("--part", default="ranges", type=click.Choice(PARTS), help="The part of the engine that runs.")
@click.option("--timeout", default=5.0, help="Seconds for one program.")
@click.option("--output", default="build/differential", type=click.Path(file_okay=False, path_type=Path))
def main(seeds, part, timeout, output):
    """Exits 1 if a fault that a native run shows is refuted, and saves the program."""
    os.environ["TRIAGE_IN_PROCESS"] = os.environ["TRIAGE_NO_CACHE"] = "1"
    counts = Counter(disagreements=0)
    for seed in seeds:
        case = make_case(seed)
        try:
            problem, verdicts = wrongly_refuted(case, part, timeout)
        except Exception:
            problem, verdicts = traceback.format_exc(limit=-4), {}
        counts.update(verdicts, programs=1, faults=len(case.faults), disagreements=int(bool(problem)))
        if problem:
            output.mkdir(parents=True, exist_ok=True)
            (path := output / f"buffers_{seed}.c").write_text("\n".join(case.lines))
            click.echo(f"{path} with {case.options}: {problem}")
    click.echo(", ".join(f"{count} {name}" for name, count in counts.items()))
    sys.exit(bool(counts["disagreements"]))


if __name__ == "__main__":
    main()
