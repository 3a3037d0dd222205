"""Reading one step of a network: its points in order, and its fields as arrays."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.network import Network
from heatnet_ca.network.elements import TABLES, Unit

Side = Literal["supply", "return"]
SIDES: tuple[Side, Side] = ("supply", "return")


class Layout:
    """`sites` are the (node, side) pairs that something touches, and `singles` the (pipe, side) pairs."""

    def __init__(self, network: Network, step: int) -> None:
        self.network, self.step, settings = network, step, network.settings
        self.hours = network.steps_h[step] if network.steps_h else 1.0
        self.ambient_c = float(self.column([settings], "ambient_temp_c")[0])
        self.singles = [(p, side) for side in SIDES for p in network.pipes if p.side in ("both", side)]
        self.reference: tuple[str, Side] = (settings.reference_node or network.suppliers[0].node, "supply")
        touched: set[tuple[str, Side]] = {self.reference}
        touched.update((node, side) for pipe, side in self.singles for node in (pipe.from_node, pipe.to_node))
        for table, element in TABLES.items():
            for unit in getattr(network, table) if issubclass(element, Unit) else ():
                touched.update([(unit.node, "supply"), (unit.return_node or unit.node, "return")])
        self.sites = [(node, side) for side in SIDES for node in network.nodes if (node.id, side) in touched]
        self.index = {(node.id, side): index for index, (node, side) in enumerate(self.sites)}

    def column(self, records: Sequence[Any], field: str, unset: float = np.inf) -> Floats:
        """A field's values in this step."""
        values = list(map(attrgetter(field), records))
        if any(issubclass(kind, tuple) for kind in set(map(type, values))):
            values = [value[self.step] if isinstance(value, tuple) else value for value in values]
        return np.array([unset if value is None else value for value in values], dtype=float)

    def locate(self, points: Iterable[tuple[str, Side]]) -> Indices:
        return np.array([self.index[point] for point in points], dtype=np.intp)
