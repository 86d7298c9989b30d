"""Which results are a shard's own."""

import re
from collections.abc import Sequence
from typing import TypeVar

from frontends.errors import InputError

Item = TypeVar("Item")


def parse_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"shard: `{text}` is not I/N, with I from 1 to N")
    return int(match[1]), int(match[2])


def share_of(items: Sequence[Item], shard: str | None) -> Sequence[Item]:
    """`items` are in the order of the source, since neighbours tend to need the same search."""
    index, count = parse_shard(shard or "1/1")
    return items[len(items) * (index - 1) // count : len(items) * index // count]
