"""Cuts a file into statements, and gives each the status of its code."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from frontends.llvm.compiling.coverage_regions import Region
from triage.commands.deadcode.source_blocks import SourceBlock, Status, status_of
from triage.source.source_file import Position, SourceFile, Span

_FILLER = re.compile(r"(?:[\s{};]|\b(?:else|do)\b)*")
_ELSE = re.compile(r"else\b\s*")
END_OF_LINE = 1 << 30


@dataclass(eq=False)
class Piece:
    span: Span
    code: str
    blocks: list[SourceBlock]
    status: Status | None
    """None if it has no code, and nothing shows whether a run passes it."""
    region: Region | None = None
    """The innermost one."""
    body: Region | None = None

    @property
    def is_filler(self) -> bool:
        return bool(self.code and _FILLER.fullmatch(self.code))


class Marks:
    """The blocks of one file, by position."""

    def __init__(self, marks: Sequence[tuple[Position, SourceBlock]]) -> None:
        ordered = sorted(marks, key=lambda mark: mark[0])
        self.positions = [position for position, _ in ordered]
        self._blocks = [block for _, block in ordered]

    def within(self, span: Span) -> list[SourceBlock]:
        first, last = bisect_left(self.positions, span.first), bisect_right(self.positions, span.last)
        return list(dict.fromkeys(self._blocks[first:last]))


def span_of(region: Region) -> Span:
    return Span(region.start, (region.end[0], region.end[1] - 1))


def lines_as_pieces(marks: Marks, source: SourceFile | None) -> list[Piece]:
    """For a file whose columns and statements cannot be relied on."""
    pieces = []
    for line in dict.fromkeys(line for line, _ in marks.positions):
        span = Span((line, 0), (line, END_OF_LINE))
        blocks = marks.within(span)
        pieces.append(Piece(span, source.line(line) if source else "", blocks, status_of(blocks)))
    return pieces


def statements_as_pieces(marks: Marks, source: SourceFile, regions: Sequence[Region]) -> list[Piece]:
    pieces = list(_statements(marks, source, regions))
    groups: dict[Region | None, list[Piece]] = {}
    for piece in pieces:
        if not piece.is_filler:
            groups.setdefault(piece.region, []).append(piece)
    for region, group in groups.items():
        if region:
            _spread_forward(group, region)
    for piece, following in reversed(list(zip(pieces, pieces[1:], strict=False))):
        is_next = piece.region is not None and piece.region is following.region and not piece.is_filler
        if is_next and piece.status is None and following.status and following.status < Status.POSSIBLE:
            piece.status = following.status
    return pieces


def _statements(marks: Marks, source: SourceFile, regions: Sequence[Region]) -> Iterator[Piece]:
    waiting, entered = list(reversed(regions)), list[Region]()
    for span in source.statements(1, source.line_count):
        code = source.code(span)
        if (keyword := _ELSE.match(code)) and keyword.end() < len(code):
            span = span._replace(first=source.position(source.offset(span.first) + keyword.end()))
            code = code[keyword.end() :]
        while waiting and waiting[-1].start <= span.first:
            entered.append(waiting.pop())
        entered = [region for region in entered if span.first < region.end]
        blocks = marks.within(span)
        if blocks or not any(region.is_skipped for region in entered):
            body = next((region for region in reversed(entered) if region.is_body), None)
            yield Piece(span, code, blocks, status_of(blocks), entered[-1] if entered else None, body)


def _spread_forward(group: Sequence[Piece], region: Region) -> None:
    """A run passes the statements of one region in order, and enters only at the first."""
    live = [index for index, piece in enumerate(group) if piece.status and piece.status >= Status.POSSIBLE]
    status = Status.DEAD if region.is_dropped and not status_of(b for p in group for b in p.blocks) else None
    for index, piece in enumerate(group):
        if live and index <= live[-1]:
            piece.status = piece.status and max(piece.status, Status.POSSIBLE)
        else:
            status = piece.status = piece.status or status
