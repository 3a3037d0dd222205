"""One time step of a network as arrays: the form that every solver reads.

A *point* is one side of a node. Temperatures are held as the *excess* over ambient, in kelvin.
A limit that is not set is infinite.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from heatnet_ca.network import Network

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Side = Literal["supply", "return"]
SIDES: tuple[Side, Side] = ("supply", "return")


@dataclass(frozen=True, eq=False)
class Points:
    """The sides of nodes that a pipe or a unit touches."""

    node: tuple[str, ...]
    side: tuple[Side, ...]
    height_m: Floats
    min_pressure_pa: Floats
    max_pressure_pa: Floats

    def __len__(self) -> int:
        return len(self.node)


@dataclass(frozen=True, eq=False)
class Table:
    """Elements of one kind: every field has one entry for each id."""

    id: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.id)


@dataclass(frozen=True, eq=False)
class Pipes(Table):
    """Single pipes, so two for most trenches. Positive flow runs from point `start` to point `end`."""

    side: tuple[Side, ...]
    start: Indices
    end: Indices
    length_m: Floats
    diameter_m: Floats
    roughness_m: Floats
    resistance: Floats  # ζ, in Pa / (kg/s)²
    cooling_kg_s: Floats  # k
    max_flow_kg_s: Floats


@dataclass(frozen=True, eq=False)
class Units(Table):
    """Elements that join a supply point, `hot`, to a return point, `cold`."""

    hot: Indices
    cold: Indices


@dataclass(frozen=True, eq=False)
class Consumers(Units):
    demand_kw: Floats
    return_excess_k: Floats
    min_excess_k: Floats  # never below `return_excess_k`
    min_dp_pa: Floats


@dataclass(frozen=True, eq=False)
class Suppliers(Units):
    max_excess_k: Floats
    max_heat_kw: Floats
    max_dp_pa: Floats
    pump_efficiency: Floats
    heat_price_per_kwh: Floats
    power_price_per_kwh: Floats


@dataclass(frozen=True, eq=False)
class Tanks(Suppliers):
    """Storages as one step sees them: suppliers that can also run backwards.

    A step knows no level. It may draw any heat from `min_heat_kw` (negative: charging) to `max_heat_kw`,
    and pays `heat_price_per_kwh` for it, which is how a decomposition puts a value on stored heat.
    """

    min_excess_k: Floats
    charge_excess_k: Floats  # the least of the water that it takes in
    min_heat_kw: Floats
    # 1 if water may only discharge, -1 if only charge, else 0. Without heat, it could pass either way.
    direction: Indices


@dataclass(frozen=True, eq=False)
class Circuit:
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


def build_circuit(network: Network, step: int = 0) -> Circuit:
    """Lay out one step of a valid network. Tanks start with free heat and the widest range a step allows."""
    return _Layout(network, step).circuit()


def nikuradse_friction(diameter_m: Floats, roughness_m: Floats) -> Floats:
    return (2 * np.log10(diameter_m / roughness_m) + 1.138) ** -2


def pipe_resistance(friction: Any, length_m: Floats, diameter_m: Floats, density_kg_per_m3: float) -> Any:
    """ζ in Pa / (kg/s)², for a friction factor given as numbers or as a CasADi expression."""
    return friction * (length_m / diameter_m**5 * 8 / (np.pi**2 * density_kg_per_m3))


class _Layout:
    def __init__(self, network: Network, step: int) -> None:
        self.network, self.step, self.settings = network, step, network.settings
        self.ambient_c = float(self.column([self.settings], "ambient_temp_c")[0])
        self.singles = [(p, side) for side in SIDES for p in network.pipes if p.side in ("both", side)]
        self.reference: tuple[str, Side] = (
            self.settings.reference_node or network.suppliers[0].node,
            "supply",
        )
        touched: set[tuple[str, Side]] = {self.reference}
        touched.update((node, side) for pipe, side in self.singles for node in (pipe.from_node, pipe.to_node))
        for unit in (*network.consumers, *network.suppliers, *network.storages):
            touched.update([(unit.node, "supply"), (unit.return_node or unit.node, "return")])
        self.sites = [(node, side) for side in SIDES for node in network.nodes if (node.id, side) in touched]
        self.index = {(node.id, side): index for index, (node, side) in enumerate(self.sites)}

    def column(self, records: Sequence[Any], field: str, unset: float = np.inf) -> Floats:
        values = (getattr(record, field) for record in records)
        now = (value[self.step] if isinstance(value, tuple) else value for value in values)
        return np.array([unset if value is None else value for value in now], dtype=float)

    def locate(self, points: Iterable[tuple[str, Side]]) -> Indices:
        return np.array([self.index[point] for point in points], dtype=np.intp)

    def circuit(self) -> Circuit:
        suppliers = self.network.suppliers
        return Circuit(
            points=self.points(),
            pipes=self.pipes(),
            consumers=self.consumers(),
            suppliers=Suppliers(
                **self.pumped(suppliers),
                max_heat_kw=self.column(suppliers, "max_heat_kw"),
                heat_price_per_kwh=self.column(suppliers, "heat_price_per_kwh"),
            ),
            tanks=self.tanks(),
            heat_loss=self.settings.heat_loss,
            ambient_temp_c=self.ambient_c,
            heat_capacity_kj_per_kg_k=self.settings.heat_capacity_kj_per_kg_k,
            density_kg_per_m3=self.settings.density_kg_per_m3,
            reference_point=self.index[self.reference],
            reference_pressure_pa=self.settings.reference_pressure_pa,
        )

    def points(self) -> Points:
        nodes = [node for node, _ in self.sites]
        return Points(
            node=tuple(node.id for node in nodes),
            side=tuple(side for _, side in self.sites),
            height_m=self.column(nodes, "height_m"),
            min_pressure_pa=self.column(nodes, "min_pressure_pa", -np.inf),
            max_pressure_pa=self.column(nodes, "max_pressure_pa"),
        )

    def pipes(self) -> Pipes:
        pipes = [pipe for pipe, _ in self.singles]
        length, diameter, roughness = (
            self.column(pipes, f) for f in ("length_m", "diameter_m", "roughness_m")
        )
        friction = self.column(pipes, "friction_factor", np.nan)
        unset = np.isnan(friction)
        friction[unset] = nikuradse_friction(diameter[unset], roughness[unset])
        loss_kw_per_k = self.column(pipes, "heat_loss_w_per_m_k") * length / 1000
        return Pipes(
            id=tuple(pipe.id for pipe in pipes),
            side=tuple(side for _, side in self.singles),
            start=self.locate((p.from_node if s == "supply" else p.to_node, s) for p, s in self.singles),
            end=self.locate((p.to_node if s == "supply" else p.from_node, s) for p, s in self.singles),
            length_m=length,
            diameter_m=diameter,
            roughness_m=roughness,
            resistance=pipe_resistance(friction, length, diameter, self.settings.density_kg_per_m3),
            cooling_kg_s=loss_kw_per_k / self.settings.heat_capacity_kj_per_kg_k,
            max_flow_kg_s=self.column(pipes, "max_flow_kg_s"),
        )

    def terminals(self, units: Sequence[Any]) -> dict[str, Any]:
        return {
            "id": tuple(unit.id for unit in units),
            "hot": self.locate((unit.node, "supply") for unit in units),
            "cold": self.locate((unit.return_node or unit.node, "return") for unit in units),
        }

    def pumped(self, units: Sequence[Any]) -> dict[str, Any]:
        return self.terminals(units) | {
            "max_excess_k": self.column(units, "max_temp_c") - self.ambient_c,
            "max_dp_pa": self.column(units, "max_dp_pa"),
            "pump_efficiency": self.column(units, "pump_efficiency"),
            "power_price_per_kwh": self.column(units, "power_price_per_kwh"),
        }

    def consumers(self) -> Consumers:
        units = self.network.consumers
        return_c = self.column(units, "return_temp_c")
        return Consumers(
            **self.terminals(units),
            demand_kw=self.column(units, "demand_kw"),
            return_excess_k=return_c - self.ambient_c,
            min_excess_k=np.maximum(self.column(units, "min_supply_temp_c", -np.inf), return_c)
            - self.ambient_c,
            min_dp_pa=self.column(units, "min_dp_pa"),
        )

    def tanks(self) -> Tanks:
        units = self.network.storages
        hours = self.network.steps_h[self.step] if self.network.steps_h else 1.0
        whole_tank_kw = self.column(units, "capacity_kwh") / hours
        return Tanks(
            **self.pumped(units),
            heat_price_per_kwh=np.zeros(len(units)),
            min_excess_k=self.column(units, "min_temp_c") - self.ambient_c,
            charge_excess_k=self.column(units, "charge_temp_c", -np.inf) - self.ambient_c,
            direction=np.zeros(len(units), dtype=np.intp),
            min_heat_kw=-np.minimum(self.column(units, "max_charge_kw"), whole_tank_kw),
            max_heat_kw=np.minimum(self.column(units, "max_discharge_kw"), whole_tank_kw),
        )
