"""A sequence whose entries are built when they are first read."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Entry = TypeVar("Entry")


class Lazy(Sequence[Entry]):
    """A year has many steps, and a short time limit may end the solve before most of them are needed."""

    def __init__(self, count: int, build: Callable[[int], Entry]) -> None:
        self._indices, self._build = range(count), build
        self._built: dict[int, Entry] = {}

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(index := self._indices[place], range):
            return tuple(self[each] for each in index)
        if index not in self._built:
            self._built[index] = self._build(index)
        return self._built[index]

    def is_built(self, index: int) -> bool:
        return index in self._built
