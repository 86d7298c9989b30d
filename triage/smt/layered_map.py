"""A map that is cheap to copy however large it grows: a path may hold 100,000 constraints, and each fork copies it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any, TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

_LARGEST_PLAIN = 400
"""A plain dictionary is faster to read, which outweighs copying it while it is small."""
_LARGEST_TOP = 16
"""The top layer is copied at each fork; a larger one is shared instead."""


class _Layers(MutableMapping[_Key, _Value]):
    """A small dictionary over shared ones, each at least twice as large as the one above. No value is None."""

    __slots__ = ("_below", "_top")

    def __init__(self, top: dict[_Key, _Value], below: tuple[dict[_Key, _Value], ...]) -> None:
        self._top, self._below = top, below

    def get(self, key: _Key, default: Any = None) -> Any:
        value = self._top.get(key)
        if value is not None:
            return value
        for layer in self._below:
            if key in layer:
                return layer[key]
        return default

    def __getitem__(self, key: _Key) -> _Value:
        value: _Value | None = self.get(key)
        if value is None:
            raise KeyError(key)
        return value

    def __contains__(self, key: Any) -> bool:
        return self.get(key) is not None

    def __setitem__(self, key: _Key, value: _Value) -> None:
        self._top[key] = value

    def __delitem__(self, key: _Key) -> None:
        raise TypeError("layers are shared")

    def __iter__(self) -> Iterator[_Key]:
        whole: dict[_Key, _Value] = {}
        for layer in (*reversed(self._below), self._top):
            whole.update(layer)
        return iter(whole)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return True

    def copy(self) -> _Layers[_Key, _Value]:
        if len(self._top) > _LARGEST_TOP:
            top, below = self._top, self._below
            while below and len(below[0]) < 2 * len(top):
                top, below = below[0] | top, below[1:]
            self._top, self._below = {}, (top, *below)
        return _Layers(self._top.copy(), self._below)


def copied(mapping: Mapping[_Key, _Value]) -> MutableMapping[_Key, _Value]:
    """`mapping` must not be changed afterwards."""
    if type(mapping) is dict:
        return mapping.copy() if len(mapping) <= _LARGEST_PLAIN else _Layers({}, (mapping,))
    assert isinstance(mapping, _Layers)
    return mapping.copy()
