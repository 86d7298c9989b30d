"""Which programs a run's files make up, and where its runs start."""

from collections.abc import Sequence

from reports.properties import get, objects, strings
from reports.records import Json

_MAX_NAMED = 6


def describe_programs(record: Json) -> list[str]:
    """Sentences, from `run.properties.triage`. One file that starts at `main` goes without saying."""
    products, entries = objects(record, "program", "programs"), strings(record, "program", "entries")
    if entries == ["main"] and len(strings(record, "program", "files")) <= 1:
        return []
    if not products:
        return [f"Runs start at {_named(entries)}."] if entries else []
    programs = [get(each, "", "name") for each in products if each.get("main")]
    library = next((each for each in products if not each.get("main")), None)
    sentences = [f"Program{'s' * (len(programs) > 1)} found: {_named(programs)}."] if programs else []
    starts = ["each `main`" if len(programs) > 1 else "`main`"] if programs else []
    if library is not None:
        # The library's functions come first.
        starts.append(f"the library's {_named(entries[: len(entries) - len(programs)])}")
    if library is not None and programs:
        sentences.append(f"A library is made of {_named(strings(library, 'files'))}: {get(library, '', 'cause')}.")
    sentences.append(f"Runs start at {', and at '.join(starts)}.")
    return sentences + ["`--program NAME` judges one program alone."] * (len(products) > 1)


def _named(names: Sequence[str]) -> str:
    listed = ", ".join(f"`{name}`" for name in names[:_MAX_NAMED])
    return listed + (f" and {len(names) - _MAX_NAMED:,} more" if names[_MAX_NAMED:] else "")
