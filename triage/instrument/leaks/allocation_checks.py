"""A leak check for each allocation in the user's code, when there are no alarms to say where to look."""

from frontends.instructions import instructions_of
from frontends.program import NO_ID, Check, Kind, Program
from triage.instrument.leaks.heap_sites import Sites, origin_of
from triage.instrument.leaks.placing import install
from triage.instrument.leaks.watch import Watch


def check_allocations(program: Program) -> None:
    sites, watches = Sites(program), []
    users = (function for function in sites.running.values() if not function.is_library)
    made = ((item, function) for function in users for item in instructions_of(function) if sites.allocates(item))
    for location, name in {origin_of(item): function.name for item, function in made}.items():
        assert location
        check = program.add_check(Check(NO_ID, Kind.MEMORY_LEAK, location, name, False))
        watches.append(Watch(check, "run", frozenset([location])))
    install(sites, watches)
