"""Elements of one kind as arrays, with their limits and their columns in a result."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.model.layout import Layout
from heatnet_ca.model.limits import Condition, Limit, Quantities
from heatnet_ca.network import Network

MONEY = "currency"
# A result's table -> column -> values by step and element, in the network's order; in "steps", by step alone.
Values = Mapping[str, Mapping[str, Floats]]


class Column(NamedTuple):
    """A column of a result. It shows the quantity of its name; `temp_c` in a name stands for `excess_k`.

    In a table with sides, `supply_` or `return_` before the name picks a side, and else the two are added.
    """

    unit: str
    meaning: str


@dataclass(frozen=True, eq=False)
class Table:
    """Every field is an array with one entry for each element. `Annotated` with a `Limit`, it is one."""

    name: ClassVar[str]  # its attribute in a `Circuit`
    elements: ClassVar[str]  # its table in a network and in a result
    kind: ClassVar[str]  # one element, in messages
    state_fields: ClassVar[Mapping[str, str]]  # the quantities that a `State` holds, and its names for them
    columns: ClassVar[Mapping[str, Column]]
    # Columns that are 0, and left out of files, unless some element sets one of the fields named.
    optional_columns: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # For messages: the element's field that brings an array into use, where that has another name.
    set_by: ClassVar[Mapping[str, str]] = {}

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def ids(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def sides(self) -> tuple[str, ...] | None:
        """Where an element of the network has an entry for each side: the side of each entry."""
        return None

    @classmethod
    def read(cls, layout: Layout) -> Self:
        raise NotImplementedError

    @classmethod
    def from_records(cls, layout: Layout, records: Sequence[Any], **arrays: Any) -> Self:
        """Each array that is not given is read from the records' field of its name."""
        limits = cls.limits()
        for name in (array.name for array in fields(cls) if array.name not in arrays):
            field, unset = (limits[name].field, limits[name].unset) if name in limits else (name, np.inf)
            values = layout.column(records, in_celsius(field), unset)
            arrays[name] = values - layout.ambient_c if name.endswith("excess_k") else values
        return cls(**arrays)

    @classmethod
    def limits(cls) -> Mapping[str, Limit]:
        """By the name of their array."""
        return _limits_of(cls)  # type: ignore[arg-type]

    def limit_conditions(self, own: Quantities) -> Iterator[Condition]:
        for name, limit in self.limits().items():
            yield limit.condition(self.kind, getattr(self, name), own)

    def range_of(self, quantity: str, masks: Quantities) -> tuple[Floats, Floats]:
        """The values of a quantity that all its limits allow."""
        low, high = np.full(len(self), -np.inf), np.full(len(self), np.inf)
        for name, limit in self.limits().items():
            if limit.quantity == quantity:
                values = np.where(limit.when is None or masks[limit.when], getattr(self, name), limit.unset)
                low, high = (
                    (low, np.minimum(high, values)) if limit.sign > 0 else (np.maximum(low, values), high)
                )
        return low, high

    def without_limits(self) -> Self:
        """For the diagnosis of infeasibility, which brings the elastic limits back with slack."""
        elastic = {name: limit for name, limit in self.limits().items() if limit.elastic}
        return replace(self, **{name: np.full(len(self), limit.unset) for name, limit in elastic.items()})

    def rescaled(self, flow_kg_s: float, cost_per_h: float) -> Self:
        """The table in these units of flow and cost. The end of an array's name tells how it changes."""
        changed = {}
        for name, values in vars(self).items():
            if name.endswith(("_kg_s", "_kw")):
                changed[name] = values / flow_kg_s
            elif name.endswith("_per_kwh"):
                changed[name] = values * (flow_kg_s / cost_per_h)
            elif name.endswith("_per_h"):
                changed[name] = values / cost_per_h
        return replace(self, **changed)

    @classmethod
    def columns_over_time(cls, network: Network, values: Mapping[str, Floats]) -> dict[str, Floats]:
        """The result's columns that no single step determines, from the others, by step and element."""
        return {}

    @classmethod
    def objections(cls, network: Network, values: Values) -> Iterator[str]:
        """Notes on what keeps the model, but what an engineer would reject. `values` may be empty."""
        return iter(())


def in_celsius(name: str) -> str:
    """What networks and results call an array of a circuit."""
    return name.replace("excess_k", "temp_c")


@cache
def _limits_of(table: type) -> dict[str, Limit]:
    return {
        name: replace(mark, field=mark.field or in_celsius(name))
        for base in reversed(table.__mro__)
        for name, annotation in inspect.get_annotations(base).items()
        for mark in getattr(annotation, "__metadata__", ())
    }
