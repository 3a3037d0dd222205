"""One time step of a network as arrays: the form that every solver reads.

A *point* is one side of a node. Temperatures are held as the *excess* over ambient, in kelvin.
A limit that is not set is infinite.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.model.components.base import Component, Units
from heatnet_ca.model.components.consumers import Consumers
from heatnet_ca.model.components.pipes import Pipes, nikuradse_friction, pipe_resistance
from heatnet_ca.model.components.pumped import PumpedUnits
from heatnet_ca.model.components.suppliers import Suppliers
from heatnet_ca.model.components.tanks import Tanks
from heatnet_ca.model.layout import SIDES, Layout, Side
from heatnet_ca.model.points import Points, Step
from heatnet_ca.model.table import Table
from heatnet_ca.network import Network

# With the circuit come the types of its parts.
__all__ = [
    "SIDES",
    "TABLES",
    "Circuit",
    "Circuits",
    "Consumers",
    "Floats",
    "Indices",
    "Pipes",
    "Points",
    "PumpedUnits",
    "Side",
    "Suppliers",
    "Tanks",
    "Units",
    "build_circuit",
    "nikuradse_friction",
    "pipe_resistance",
]


@dataclass(frozen=True, eq=False)
class Circuit(Step):
    """One stationary step. Its cost is per hour."""

    points: Points
    pipes: Pipes
    consumers: Consumers
    suppliers: Suppliers
    tanks: Tanks
    heat_loss: Literal["exponential", "linear"]
    ambient_temp_c: float
    heat_capacity_kj_per_kg_k: float
    density_kg_per_m3: float
    reference_point: int
    reference_pressure_pa: float

    @property
    def tables(self) -> list[Table]:
        """The points, and then the components."""
        return [getattr(self, table.name) for table in TABLES]

    @property
    def components(self) -> list[Component]:
        return [table for table in self.tables if isinstance(table, Component)]

    @property
    def units(self) -> list[Units]:
        return [table for table in self.tables if isinstance(table, Units)]

    @property
    def sources(self) -> list[PumpedUnits]:
        return [table for table in self.tables if isinstance(table, PumpedUnits)]

    def of_sources(self, array: str) -> np.ndarray:
        """One array of all sources, in their order."""
        return np.concatenate([getattr(table, array) for table in self.sources])

    @property
    def rough_prices_per_kwh(self) -> Floats:
        """Of each source's heat, with the power that a heat pump draws at its hottest."""
        return np.concatenate([table.rough_price_per_kwh(self) for table in self.sources])

    def with_tables(self, change: Callable[[Table], Any]) -> Self:
        return replace(self, **{table.name: change(table) for table in self.tables})


TABLES: tuple[type[Table], ...] = tuple(
    field.type for field in fields(Circuit) if isinstance(field.type, type) and issubclass(field.type, Table)
)


class Circuits:
    """The circuits of a valid network's steps, each laid out when it is asked for.

    They share every table that is the same in all steps.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.layout = network, Layout(network, 0)
        self._constant: dict[str, Table] = {}

    def __len__(self) -> int:
        return self.network.step_count

    def __iter__(self) -> Iterator[Circuit]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, step: int) -> Circuit:
        layout, settings = self.layout.at(step), self.network.settings
        tables: dict[str, Any] = {table.name: self._read(table, step) for table in TABLES}
        return Circuit(
            **tables,
            heat_loss=settings.heat_loss,
            ambient_temp_c=layout.ambient_c,
            heat_capacity_kj_per_kg_k=settings.heat_capacity_kj_per_kg_k,
            density_kg_per_m3=settings.density_kg_per_m3,
            reference_point=layout.index[layout.reference],
            reference_pressure_pa=settings.reference_pressure_pa,
        )

    def _read(self, kind: type[Table], step: int) -> Table:
        if kind.name in self._constant:
            return self._constant[kind.name]
        table = kind.read(layout := self.layout.at(step))
        if not layout.step_was_read:
            self._constant[kind.name] = table
        return table


def build_circuit(network: Network, step: int = 0) -> Circuit:
    """Lay out one step of a valid network. For many steps, use `Circuits`."""
    return Circuits(network)[step]
