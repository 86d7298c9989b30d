"""The times as a bar chart."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from benchmarks.results import Result


def draw(results: Sequence[Result], path: Path) -> None:
    programs = list(dict.fromkeys(result.program for result in results))
    tools = list(dict.fromkeys(result.tool for result in results))
    figure = Figure(figsize=(8, 1.5 + len(programs) * (0.2 + 0.1 * len(tools))), layout="constrained")
    axes = figure.subplots()
    height = 0.8 / len(tools)
    for result in results:
        if result.outcome in ("decided", "undecided"):
            position = tools.index(result.tool)
            row = programs.index(result.program) + (position + 0.5) * height - 0.4
            is_decided, colour = result.outcome == "decided", f"C{position}"
            axes.barh(row, result.seconds, height, color=colour, edgecolor=colour, fill=is_decided)
    axes.set_yticks(range(len(programs)), programs, parse_math=False)
    axes.set(xscale="log", xlabel="Seconds to decide every assertion (shorter is better)")
    axes.set(xlim=(0.01, 2 * max(1, *(result.seconds for result in results))), ylim=(len(programs) - 0.5, -0.5))
    axes.xaxis.set_major_formatter("{x:g}")
    handles = [Patch(color=f"C{position}", label=tool) for position, tool in enumerate(tools)]
    figure.legend(handles=[*handles, Patch(fill=False, label="not finished")], loc="outside upper center", ncols=5)
    figure.savefig(path)
