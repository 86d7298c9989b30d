"""Merges the code that no run was seen to reach into ranges of source."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import dropwhile, groupby

from frontends.llvm.compiling.coverage_regions import Region
from frontends.program import Location, Program
from triage.commands.deadcode.pieces import END_OF_LINE, Marks, Piece, lines_as_pieces, span_of, statements_as_pieces
from triage.commands.deadcode.source_blocks import SourceBlock, Status, status_of
from triage.source.alarm_scope import Sources
from triage.source.file_names import is_readable_source
from triage.source.source_file import Position, SourceFile, Span
from triage.witness.spelling import function_name

_LINES_TO_CLOSE = 100
"""How far past its last statement a range's closing braces are looked for."""
_LABELS = r"\s*(?:(?:case\b[^:]*|\w+\s*):(?!:)\s*)*"
_MEANT_TO_BE_DEAD = re.compile(
    _LABELS + r"(?:(?:\w*assert|__builtin_unreachable)\w*\s*\(\s*(?:0|false|!\$|\))|reach_error|__VERIFIER_error)",
    re.IGNORECASE,
)
_WAY_OUT = re.compile(_LABELS + r"(?:break\b|abort\b|return\b[^(]*$)")
_DOES_SOMETHING = re.compile(r"(?!\s*(?:static|typedef|extern)\b).*(?:[=(]|\+\+|--|\b(?:return|goto)\b)", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Range:
    file: str
    span: Span
    """A column of 0 or `END_OF_LINE` stands for the whole line."""
    status: Status
    blocks: Sequence[SourceBlock]
    """In the source's order. There are none if the compiler dropped it all."""
    function: str = ""
    """Its name, if the range is a whole function."""
    owner: str = ""
    """The function that it is a part of."""
    is_partial: bool = False
    """Whether it is a part of a statement that runs."""
    is_after_jump: bool = False
    """Whether the compiler dropped its start because nothing leads there, and not for a constant condition."""


def lay_out(
    program: Program, blocks: Sequence[SourceBlock], regions: Mapping[str, Sequence[Region]], sources: Sources
) -> dict[str, Layout]:
    marks: dict[str, list[tuple[Position, SourceBlock]]] = defaultdict(list)
    functions: dict[Location, list[SourceBlock]] = defaultdict(list)
    for block in blocks:
        functions[program.functions[block.start.function].location].append(block)
        for mark in block.marks:
            marks[mark.location.file].append((mark.location[1:], block))
    return {
        file: Layout(
            file,
            Marks(found),
            {place.line: own for place, own in functions.items() if place.file == file},
            sources[file] if is_readable_source(file) else None,
            regions.get(file, ()),
        )
        for file, found in marks.items()
    }


class Layout:
    """The code of one file."""

    def __init__(
        self,
        file: str,
        marks: Marks,
        functions: Mapping[int, Sequence[SourceBlock]],
        source: SourceFile | None,
        regions: Sequence[Region],
    ) -> None:
        """`functions` has the blocks of each, by the line of its name."""
        self._file, self._marks, self._functions = file, marks, functions
        self._source = source = None if source is None or source.is_renumbered else source
        self._regions = regions if source and _fit(regions, source) else ()
        if source and self._regions:
            self._pieces = statements_as_pieces(marks, source, self._regions)
        else:
            self._pieces = lines_as_pieces(marks, source)

    def pieces_in(self, spans: Sequence[Span]) -> list[Piece]:
        return [each for each in self._pieces if not each.is_filler and any(_overlap(each.span, s) for s in spans)]

    def drops_part_of(self, spans: Sequence[Span]) -> bool:
        starts = (region.start for region in self._regions if region.is_dropped)
        return any(span.first <= start <= span.last for start in starts for span in spans)

    def ranges(self) -> Iterator[Range]:
        starts = [piece.span.first for piece in self._pieces]
        told: set[Piece] = set()
        for line, blocks in self._functions.items():
            if whole := self._whole_function(line, blocks):
                inside = self._pieces[bisect_left(starts, whole.span.first) : bisect_left(starts, whole.span.last)]
                told.update(each for each in inside if whole.status is Status.DEAD or each.status is not Status.DEAD)
                if not _is_intended([piece for piece in inside if piece.body and not piece.is_filler]):
                    yield whole
        yield from self._statements(told)
        yield from self._operands()

    def _whole_function(self, line: int, blocks: Sequence[SourceBlock]) -> Range | None:
        places = [mark.location[1:] for block in blocks for mark in block.marks if mark.location.file == self._file]
        if not places:
            return None
        span = Span((min(line, min(places)[0]), 0), (max(places)[0], END_OF_LINE))
        bodies = (
            each for each in self._regions if each.is_body and each.start <= min(places) <= max(places) < each.end
        )
        if self._source and (body := max(bodies, default=None)):
            heads = self._source.statements(body.start[0], body.start[0])
            head = next((each.first for each in heads if each.last == body.start), body.start)
            # What precedes the name may be a macro that stands alone.
            span = Span(head if head[0] >= line - 1 else (line, 0), span_of(body).last)
        status = status_of(self._marks.within(span))
        if status is None or status >= Status.POSSIBLE:
            return None
        return Range(self._file, span, status, blocks, _name(blocks))

    def _statements(self, told: set[Piece]) -> Iterator[Range]:
        def key(piece: Piece) -> tuple[Status | None, object]:
            if piece in told or (self._regions and not piece.body):
                return None, None
            return piece.status, piece.body or piece.blocks[0].start.function

        for (status, _), group in groupby((piece for piece in self._pieces if not piece.is_filler), key):
            pieces = list(dropwhile(lambda piece: not piece.blocks and piece.code.startswith("break"), group))
            if status and status < Status.POSSIBLE and _matters(pieces):
                blocks = list(dict.fromkeys(block for piece in pieces for block in piece.blocks))
                span = Span(pieces[0].span.first, self._closed(pieces))
                first = pieces[0]
                is_after_jump = bool(first.region and first.region.is_after_jump and not first.blocks)
                is_dropped = bool(first.region and first.region.is_dropped and not first.blocks)
                owner = _name(self._marks.within(span_of(first.body)) if first.body else blocks)
                blocks = [] if is_dropped and status is Status.DEAD else blocks
                yield Range(self._file, span, status, blocks, owner=owner, is_after_jump=is_after_jump)

    def _closed(self, pieces: Sequence[Piece]) -> Position:
        """The end of `pieces`, with the braces that they have opened."""
        first, last = pieces[0].span.first, pieces[-1].span.last
        if not self._source or not self._regions:
            return last
        depth = least = 0
        for brace in re.findall("[{}]", self._source.code(Span(first, last))):
            depth += 1 if brace == "{" else -1
            least = min(least, depth)
        after = self._source.code(Span(last, (last[0] + _LINES_TO_CLOSE, 1)))[1:]
        closing = re.match(rf"(?:\s*\}}){{0,{depth - least}}}", after)
        return self._source.position(self._source.offset(last) + (closing.end() if closing else 0))

    def _operands(self) -> Iterator[Range]:
        """The arms of `?:`, the right sides of `&&` and `||`, and the steps of `for`."""
        starts = [region.start for region in self._regions]
        for piece in self._pieces:
            if not piece.status or piece.status < Status.POSSIBLE or re.search(r"assert", piece.code, re.IGNORECASE):
                continue
            end = piece.span.first
            for region in self._regions[bisect_left(starts, end) : bisect_left(starts, piece.span.last)]:
                span = span_of(region)
                if end < span.first and span.last <= piece.span.last and not region.is_skipped and not region.is_body:
                    blocks = self._marks.within(span)
                    if (status := status_of(blocks)) and status < Status.POSSIBLE:
                        end = span.last
                        yield Range(self._file, span, status, blocks, owner=_name(blocks), is_partial=True)


def _name(blocks: Sequence[SourceBlock]) -> str:
    return function_name(blocks[0].start.function) if blocks else ""


def _overlap(one: Span, other: Span) -> bool:
    return one.first <= other.last and other.first <= one.last


def _fit(regions: Sequence[Region], source: SourceFile) -> bool:
    """Whether they are about this text, which they are not if a `#line` in another file names it."""
    starts = (region.start for region in regions if region.is_body)
    return any(source.raw_line(line)[column - 1 : column] == "{" for line, column in starts)


def _matters(pieces: Sequence[Piece]) -> bool:
    """Not so a declaration in front of the first `case`, or a `break` after a `return`."""
    return any(piece.blocks or _DOES_SOMETHING.match(piece.code) for piece in pieces) and not _is_intended(pieces)


def _is_intended(pieces: Sequence[Piece]) -> bool:
    """Whether the code only says that no run should get there."""
    others = [piece for piece in pieces if not _MEANT_TO_BE_DEAD.match(piece.code)]
    return len(others) < len(pieces) and all(_WAY_OUT.match(piece.code) for piece in others)
