"""The points of a circuit, and the rest of what a component may know about the circuit around it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, Protocol, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.model.layout import Layout, Side
from heatnet_ca.model.limits import at_least, at_most
from heatnet_ca.model.table import Column, Table

_FAR_PA = 1e10


@dataclass(frozen=True, eq=False)
class Points(Table):
    """The sides of nodes that a pipe or a unit touches."""

    node: tuple[str, ...]
    side: tuple[Side, ...]
    height_m: Floats
    min_pressure_pa: Annotated[Floats, at_least("pressure_pa")]
    max_pressure_pa: Annotated[Floats, at_most("pressure_pa")]

    name, elements, kind = "points", "nodes", "node"
    state_fields: ClassVar[Mapping[str, str]] = {"excess_k": "excess_k", "pressure_pa": "pressure_pa"}
    columns: ClassVar[Mapping[str, Column]] = {
        "supply_temp_c": Column("°C", "supply temperature"),
        "return_temp_c": Column("°C", "return temperature"),
        "supply_pressure_pa": Column("Pa", "supply pressure"),
        "return_pressure_pa": Column("Pa", "return pressure"),
    }

    @property
    def ids(self) -> tuple[str, ...]:
        return self.node

    @property
    def sides(self) -> tuple[str, ...]:
        return self.side

    @classmethod
    def read(cls, layout: Layout) -> Self:
        nodes, sides = zip(*layout.sites, strict=True)
        return cls.from_records(layout, nodes, node=tuple(node.id for node in nodes), side=sides)

    def without_limits(self) -> Self:
        """They move far away rather than vanish, which keeps the structure of IPOPT's equations."""
        return replace(
            self,
            min_pressure_pa=np.minimum(self.min_pressure_pa, -_FAR_PA),
            max_pressure_pa=np.maximum(self.max_pressure_pa, _FAR_PA),
        )


class Terminals(Protocol):
    """Units, as far as the laws of other elements see them."""

    @property
    def hot(self) -> Indices: ...

    @property
    def cold(self) -> Indices: ...

    def __len__(self) -> int: ...


class Step:
    """The base of `Circuit`: its points, its water, and the units that share a pump."""

    points: Points
    suppliers: Terminals
    tanks: Terminals
    heat_loss: Literal["exponential", "linear"]
    ambient_temp_c: float
    heat_capacity_kj_per_kg_k: float
    density_kg_per_m3: float
    reference_point: int
    reference_pressure_pa: float

    @property
    def reference_side(self) -> Side:
        return self.points.side[self.reference_point]
