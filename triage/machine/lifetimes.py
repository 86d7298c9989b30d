"""What the instructions that make, end or lose track of objects do."""

from collections.abc import Sequence
from functools import partial

from frontends import program as ir
from triage.analysis.points_to import SiteSet
from triage.machine.accesses import Pointer, is_live
from triage.machine.address_space import OutOfAddresses, Place
from triage.machine.backings import ONES, ZEROS, Backing, Merged
from triage.machine.contents import DEAD, Contents
from triage.machine.execution import Ended, Oracle, State, Step
from triage.machine.faults import Faults
from triage.machine.names import Name
from triage.machine.resolution import anchors, blamed, resolve
from triage.machine.steps import assign
from triage.questions.target_set import TargetSet
from triage.smt import intervals
from triage.smt.conditions import equal, within
from triage.smt.linear import add
from triage.smt.terms import Term, Value


class Site:
    """Names the objects of one allocation. Where no pointer can outlive its object, the call stack is name enough,
    and states stay alike. Otherwise a counter makes each object new."""

    __slots__ = ("allocation", "counter", "first")

    def __init__(self, allocation: ir.Allocate, counter: Term | None, first: Term | None) -> None:
        self.allocation = allocation
        self.counter = counter
        self.first = first
        """For a counted stack object: one more than the count of the first that is live in this call, or 0."""

    def live_objects(self, state: State, oracle: Oracle, reach: TargetSet) -> list[int]:
        """Of the current call."""
        space = state.code.space
        if self.first is None or self.counter is None:
            return [space.allocated(self.allocation, state.context).number]
        first = oracle.count(state, self.first, reach)
        if not first:
            return []
        end = first if self.allocation.exclusive else oracle.count(state, self.counter, reach)
        return [space.allocated(self.allocation, count).number for count in range(first - 1, end)]

    def end(self, state: State, numbers: Sequence[int]) -> None:
        for number in numbers:
            state.kill(number)
        if self.first is not None:
            assign(state, self.first, 0)


class Allocate(Step):
    __slots__ = ("site", "size", "target")

    def __init__(self, target: Term, size: Value, site: Site) -> None:
        self.target, self.size, self.site = target, size, site

    def run(self, state: State, oracle: Oracle) -> Step:
        site, space, size = self.site, state.code.space, state.evaluate(self.size)
        beyond = 0 if space.is_wide and isinstance(self.size, Term) else self.reach
        if not oracle.decide(state, within(size, ((0, space.largest),)), self.reach, beyond):
            if beyond:
                oracle.abandon(state, beyond, f"objects of at most {space.largest:,} bytes", is_bound=True)
            raise Ended
        try:
            if site.counter is None:
                place = space.allocated(site.allocation, state.context)
            else:
                place = self._next_place(state, oracle, site.counter)
        except OutOfAddresses:
            oracle.abandon(state, self.reach, f"at most {space.capacity:,} objects", is_bound=True)
        source, extent = site.allocation.contents, add(space.width, size, 1)
        backing = oracle.array(oracle.name(state, source), place.grain, size) if source else ZEROS
        state.memory[place.number] = Contents(place.base, extent, backing, state.token)
        if state.code.has_shadows:
            shadow = ZEROS if source and source.role == "indeterminate" else ONES
            state.memory[~place.number] = Contents(place.base, extent, shadow, state.token)
        assign(state, self.target, place.base)
        return self.next

    def _next_place(self, state: State, oracle: Oracle, counter: Term) -> Place:
        site = self.site
        count = oracle.count(state, counter, self.reach)
        place = state.code.space.allocated(site.allocation, count)
        if site.first is not None:
            previous = site.live_objects(state, oracle, self.reach)
            if site.allocation.exclusive or not previous:
                site.end(state, previous)
                assign(state, site.first, count + 1)
        assign(state, counter, count + 1)
        return place


class Release(Step):
    __slots__ = ("sites",)

    def __init__(self, sites: Sequence[Site]) -> None:
        self.sites = sites

    def run(self, state: State, oracle: Oracle) -> Step:
        try:
            ending = [site.live_objects(state, oracle, self.reach) for site in self.sites]
        except OutOfAddresses:
            oracle.abandon(state, self.reach, f"at most {state.code.space.capacity:,} objects", is_bound=True)
        for site, numbers in zip(self.sites, ending, strict=True):
            site.end(state, numbers)
        return self.next


class Free(Step):
    __slots__ = ("faults", "pointer")

    def __init__(self, pointer: Pointer, faults: Faults | None) -> None:
        self.pointer, self.faults = pointer, faults

    def run(self, state: State, oracle: Oracle) -> Step:
        pointer, onward = state.evaluate(self.pointer.address), self.next.reach
        if oracle.decide(state, within(pointer, intervals.ZERO), onward, self.reach):
            return self.next
        faults = blamed(state, self.faults)
        place = resolve(
            state, oracle, state.evaluate(self.pointer.root), self.reach, faults._replace(null=faults.invalid)
        )
        if place.storage not in ("heap", "foreign"):
            oracle.crash(state, faults.invalid)
        oracle.require(state, equal(state.code.space.width, pointer, place.base), self.reach, faults.invalid)
        oracle.require(state, is_live(state, place), onward, faults.dangling)
        state.kill(place.number)
        return self.next


class Clobber(Step):
    """Gives any contents to all that the points-to analysis lets the unseen code reach."""

    __slots__ = ("doubted", "pointers", "sites", "source", "variables")

    def __init__(
        self,
        pointers: Sequence[Value],
        source: ir.Source,
        sites: SiteSet,
        variables: Sequence[Term],
        doubted: TargetSet,
    ) -> None:
        self.pointers, self.source, self.sites, self.variables = pointers, source, sites, variables
        self.doubted = doubted

    def run(self, state: State, oracle: Oracle) -> Step:
        oracle.doubt(state, self.doubted | state.context.blamed, f"code that is not seen: {self.source.name}")
        name = oracle.name(state, self.source)
        for variable in self.variables:
            assign(state, variable, oracle.value(name._replace(part=~variable.data, is_guess=True), variable.width))
        given = {number for pointer in self.pointers for number in objects_of(state, state.evaluate(pointer))}
        state.havoc(self.sites, partial(self._change, state, oracle, name, given))
        return self.next

    def _change(
        self, state: State, oracle: Oracle, name: Name, given: set[int], number: int, contents: Contents
    ) -> Backing | None:
        place = state.code.space.places[max(number, ~number)]
        if contents is DEAD or not state.code.site_bit(place) & self.sites:
            return None
        name = name._replace(part=2 * place.number + (number < 0), is_guess=number not in given)
        if number >= 0:
            return oracle.array(name, place.grain, contents.room)
        below = contents.frozen()
        return None if below is ONES else Merged(below, oracle.array(name, place.grain, 0))


def objects_of(state: State, pointer: Value) -> list[int]:
    space = state.code.space
    return [pointer >> space.shift] if isinstance(pointer, int) else anchors(space, pointer)[0]
