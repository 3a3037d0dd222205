"""Reading one step of a network: its points in order, and its fields as arrays."""

import copy
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any, Literal, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices, Mask
from heatnet_ca.network import Network
from heatnet_ca.network.elements import TABLES, Unit
from heatnet_ca.network.fields import values_of

Side = Literal["supply", "return"]
SIDES: tuple[Side, Side] = ("supply", "return")


class Layout:
    """`sites` are the (node, side) pairs that something touches, and `singles` the (pipe, side) pairs.

    `step_was_read` tells whether what has been read so far may differ in another step.
    """

    def __init__(self, network: Network, step: int) -> None:
        self.network, self._step, settings = network, step, network.settings
        self.step_was_read = False
        self.singles = [(p, side) for side in SIDES for p in network.pipes if p.side in ("both", side)]
        self.reference = (settings.reference_node or network.suppliers[0].node, settings.reference_side)
        self._in_some_step: dict[str, Mask] = {}
        touched: set[tuple[str, Side]] = {self.reference}
        touched.update((node, side) for pipe, side in self.singles for node in (pipe.from_node, pipe.to_node))
        for table, element in TABLES.items():
            for unit in getattr(network, table) if issubclass(element, Unit) else ():
                touched.update([(unit.node, "supply"), (unit.return_node or unit.node, "return")])
        self.sites = [(node, side) for side in SIDES for node in network.nodes if (node.id, side) in touched]
        self.index = {(node.id, side): index for index, (node, side) in enumerate(self.sites)}

    def at(self, step: int) -> Self:
        """The layout of another step, which shares the points."""
        other = copy.copy(self)
        other._step, other.step_was_read = step, False
        return other

    @property
    def step(self) -> int:
        self.step_was_read = True
        return self._step

    @property
    def hours(self) -> float:
        return self.network.hours[self.step]

    @property
    def ambient_c(self) -> float:
        ambient_c = self.network.settings.ambient_temp_c
        return float(ambient_c[self.step] if isinstance(ambient_c, tuple) else ambient_c)

    def values(self, records: Sequence[Any], field: str) -> list[Any]:
        """A field's values in this step."""
        values = list(map(attrgetter(field), records))
        if any(issubclass(kind, tuple) for kind in set(map(type, values))):
            step = self.step
            values = [value[step] if isinstance(value, tuple) else value for value in values]
        return values

    def column(self, records: Sequence[Any], field: str, unset: float = np.inf) -> Floats:
        return np.array([unset if value is None else value for value in self.values(records, field)], float)

    def in_some_step(self, records: Sequence[Any], field: str, test: Callable[[Any], bool]) -> Mask:
        """The records whose field passes the test in any step. Each field has one test, which runs once."""
        if field not in self._in_some_step:
            passed = [any(map(test, values_of(getattr(record, field)))) for record in records]
            self._in_some_step[field] = np.array(passed, dtype=bool)
        return self._in_some_step[field]

    def locate(self, points: Iterable[tuple[str, Side]]) -> Indices:
        return np.array([self.index[point] for point in points], dtype=np.intp)
