"""The transitive closure of a relation, for graphs that are found only as they are walked."""

from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def closure(roots: Iterable[T], successors: Callable[[T], Iterable[T]]) -> set[T]:
    """With the `roots` themselves."""
    found = set(roots)
    waiting = list(found)
    while waiting:
        for each in successors(waiting.pop()):
            if each not in found:
                found.add(each)
                waiting.append(each)
    return found
