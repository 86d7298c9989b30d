"""Progress and the summary: through rich on a terminal, and as plain text elsewhere."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from reports.summary import Line, plain_text

Progress = Callable[[str, int, int], None]
"""Takes what is being done, how many targets are settled, and how many there are (0 if not yet known)."""


def print_lines(lines: Sequence[Line], stream: TextIO) -> None:
    if not stream.isatty():
        encoding = stream.encoding or "utf-8"
        stream.write(plain_text(lines).encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(file=stream, highlight=False, soft_wrap=True)
    console.print(Text("\n").join(Text.assemble(*line) for line in lines))


@contextmanager
def progress_bar(stream: TextIO) -> Iterator[Progress | None]:
    if not stream.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(file=stream), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("Starting", total=None, count="")

        def show(activity: str, settled: int, total: int) -> None:
            count = f"{settled}/{total}" if total else ""
            bar.update(task, description=activity, completed=settled, total=total or None, count=count)

        yield show
