"""Which memory an access means: by its object where that is plain to see, and else by its member and type."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Literal, NamedTuple

from frontends.llvm.fidelity.order.listing import Line, Listing, split_operands
from frontends.llvm.ir.module import Symbol
from frontends.llvm.ir.syntax import NAME

_NAME = re.compile(rf"[%@]{NAME}")
_ROW = re.compile(r"\[\d+ x \[\d+ x \w+\]\], ptr \S+, i\d+ 0, i\d+ (\d+)")
_STRUCT = re.compile(r'%"?(?:struct|class)\.([^,"]*?)(?:\.\d+)?"?$')


class Place(NamedTuple):
    kind: Literal["local", "global", "libc", "parameter", "beyond", "new", "nothing", "unknown"]
    """`parameter` is what one points to, and `beyond` all that it leads to. `new` is what this call has allocated,
    and what that leads to. `nothing` is null or a literal."""
    name: str = ""
    members: tuple[str, ...] = ()
    """The members of structs, and rows of arrays, that lead to it, outermost first."""
    type: str = ""
    """Empty for all of its bytes."""

    @property
    def is_named(self) -> bool:
        return self.kind in ("local", "global", "libc")


UNKNOWN, NEW, NOTHING = Place("unknown"), Place("new"), Place("nothing")


def may_overlap(one: Place, other: Place, is_pointed_to: Callable[[Place], bool]) -> bool:
    if one.is_named and other.is_named and one[:2] != other[:2]:
        return False
    if one.is_named != other.is_named:
        named, unnamed = (one, other) if one.is_named else (other, one)
        if named.kind == "local" and unnamed.kind == "parameter":
            return False
        if not is_pointed_to(named) or (named.type and unnamed.members and not named.members):
            return False
    if one.members and other.members:
        return one.members[-1] in other.members or other.members[-1] in one.members
    return one.type == other.type or not one.type or not other.type or (one.is_named and other.is_named)


def beyond(place: Place) -> Place:
    """Where the pointers that are stored at `place` lead."""
    if place.kind in ("parameter", "beyond"):
        return Place("beyond", place.name)
    return Place(place.kind) if place.kind in ("new", "nothing") else UNKNOWN


def _joined(places: set[Place]) -> Place:
    objects = {Place(*place[:2]) for place in places}
    further = set(map(beyond, places))
    return next(iter(next((each for each in (places, objects, further) if len(each) == 1), [UNKNOWN])))


class Places:
    """Where the pointers of one function lead."""

    def __init__(self, listing: Listing, result_of: Callable[[Line], Place], resolve: Callable[[str], Symbol]) -> None:
        self._listing, self._result_of, self._resolve = listing, result_of, resolve
        header = listing.function.header
        declared = split_operands(header[header.index("(", header.index("@")) + 1 :])
        self._parameters = {each.rpartition(" ")[2]: str(number) for number, each in enumerate(declared)}
        self._stored: dict[str, list[str]] = defaultdict(list)
        self._escaped: set[str] = set()
        self._is_walked = False
        """Whether a variable is given what it led to before, as in `p = p->next`."""
        self._operands: dict[str, Place] = {}
        self._known: dict[str, Place | None] = {}
        for line in listing.lines:
            names = _NAME.findall(line.text)
            if line.opcode == "store":
                value, pointer = split_operands(line.text)[:2]
                self._stored[pointer.rpartition(" ")[2]].append(value)
                names = _NAME.findall(value)
            if line.opcode != "load":
                self._escaped.update(listing.locals.intersection(names))

    def of(self, operand: str) -> Place:
        if operand not in self._operands:
            self._operands[operand] = self._follow(operand) or NOTHING
        return self._operands[operand]

    def _follow(self, operand: str) -> Place | None:
        """None for a pointer that is only derived from itself."""
        if "getelementptr" in operand:
            return self._element(operand[operand.index("(", operand.index("getelementptr")) + 1 :])
        name = operand.rpartition(" ")[2]
        if name.startswith("@") and name in self._listing.function.module.symbols:
            symbol = self._resolve(name)
            is_plain_data = symbol.header.startswith(("constant [", "constant i")) and "@" not in symbol.header
            is_constant = symbol.is_function or is_plain_data
            return NOTHING if is_constant else Place("global", symbol.link_name)
        if name in self._listing.locals:
            return Place("local", name)
        if name in self._parameters:
            return Place("parameter", self._parameters[name])
        if name not in self._listing.defined:
            return NOTHING if name == "null" else UNKNOWN
        return self._computed(self._listing.lines[self._listing.defined[name]])

    def _computed(self, line: Line) -> Place | None:
        if line.opcode == "getelementptr":
            place = self._element(line.text)
            row = _ROW.search(line.text) if line.result.startswith("%arrayidx") else None
            return place._replace(members=(*place.members, row[1])) if row and place and place.is_named else place
        if line.is_call:
            if "threadlocal" in line.text:
                return self.of(line.text.rpartition("(")[2].partition(")")[0])
            return self._result_of(line)
        if line.opcode == "phi":
            return self._remembered(line.result, re.findall(r"\[ ([^][]*), %[-\w.$]+ \]", line.text))
        if line.opcode != "load":
            return UNKNOWN
        pointer = split_operands(line.text)[1]
        if self.is_variable(variable := pointer.rpartition(" ")[2]):
            return self._remembered(variable, self._stored[variable])
        holder = self._follow(pointer)
        if holder is None:
            self._is_walked = True
        return holder and beyond(holder)

    def is_variable(self, name: str) -> bool:
        """Whether it is a local that only plain reads and writes touch."""
        return name in self._listing.locals and name not in self._escaped

    def held_by(self, variable: str) -> Place:
        return self._remembered(variable, self._stored[variable]) or NOTHING

    def _remembered(self, variable: str, values: list[str]) -> Place | None:
        if variable not in self._known:
            before, self._known[variable] = set(self._known), None
            was_walked, self._is_walked = self._is_walked, False
            found = {place for value in values if (place := self._follow(value))} - {NOTHING}
            found |= {beyond(place) for place in found if self._is_walked}
            self._is_walked |= was_walked
            # What was found on the way left this variable out.
            self._known = {name: place for name, place in self._known.items() if name in before}
            self._known[variable] = _joined(found) if found else None if None in self._known.values() else NOTHING
        return self._known[variable]

    def _element(self, text: str) -> Place | None:
        type, base, *rest = split_operands(text)
        place = self._follow(base)
        indices = [each for each in rest if each.startswith("i")]
        struct = _STRUCT.search(type)
        if place is None or place == NOTHING or not struct or len(indices) < 2:
            return place
        return place._replace(members=(*place.members, f"{struct[1]}.{indices[1].rpartition(' ')[2]}"))
