"""A circuit's own units of flow and cost, and the similar circuit whose numbers are in those units.

Solvers have absolute tolerances, so they get the similar circuit. Dividing all flows and heats by a factor,
and multiplying resistances by its square, leaves every temperature and pressure as it was.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats, Suppliers
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams

TYPICAL_RISE_K, TYPICAL_HEAD_PA = 40.0, 1e5
# A solver sees costs of about this size, so that its absolute tolerances are far below any gap asked for.
COST_IN_UNITS = 100.0

Source = TypeVar("Source", bound=Suppliers)


@dataclass(frozen=True)
class Scale:
    """What 1 stands for in the similar circuit."""

    flow_kg_s: float = 1.0
    cost_per_h: float = 1.0

    @classmethod
    def of(cls, circuit: Circuit, cost_scale_per_h: float | None = None) -> Scale:
        """Without the size of a known point's cost, the prices give one."""
        return cls(flow_scale_kg_s(circuit), (cost_scale_per_h or cost_scale_of(circuit)) / COST_IN_UNITS)

    @property
    def still_flow(self) -> float:
        """The flow of the similar circuit below which the water stands still."""
        return STILL_KG_S / self.flow_kg_s

    def similar(self, circuit: Circuit) -> Circuit:
        flow, pipes, consumers, tanks = self.flow_kg_s, circuit.pipes, circuit.consumers, circuit.tanks
        return replace(
            circuit,
            pipes=replace(
                pipes,
                resistance=pipes.resistance * flow**2,
                cooling_kg_s=pipes.cooling_kg_s / flow,
                max_flow_kg_s=pipes.max_flow_kg_s / flow,
            ),
            consumers=replace(consumers, demand_kw=consumers.demand_kw / flow),
            suppliers=self._similar_sources(circuit.suppliers),
            tanks=replace(self._similar_sources(tanks), min_heat_kw=tanks.min_heat_kw / flow),
        )

    def in_units(self, state: State) -> State:
        """A state of the circuit as one of the similar circuit."""
        return _with_flows_times(state, 1 / self.flow_kg_s)

    def restored(self, state: State) -> State:
        """A state of the similar circuit as one of the circuit."""
        return _with_flows_times(state, self.flow_kg_s)

    def _similar_sources(self, units: Source) -> Source:
        per_price = self.flow_kg_s / self.cost_per_h
        return replace(
            units,
            max_heat_kw=units.max_heat_kw / self.flow_kg_s,
            heat_price_per_kwh=units.heat_price_per_kwh * per_price,
            power_price_per_kwh=units.power_price_per_kwh * per_price,
        )


def flow_scale_kg_s(circuit: Circuit) -> float:
    """Between the flow of a mean load and that of all loads. A power of two, so dividing by it is exact."""
    loads_kw = _loads_kw(circuit)
    typical_kg_s = loads_kw.sum() / math.sqrt(len(loads_kw)) / physics.heat_kw(circuit, 1, TYPICAL_RISE_K)
    return 2.0 ** round(math.log2(typical_kg_s))


def cost_scale_of(circuit: Circuit, state: State | None = None) -> float:
    """The size of the cost per hour, of which tolerances are shares. It is positive and follows the currency.

    At a point, it is the sum of the terms without their signs. Otherwise it comes from the lowest prices
    that are not zero: a plant with a prohibitive price says nothing about the optimum.
    """
    heat_prices, power_prices = (
        np.abs(np.append(getattr(circuit.suppliers, name), getattr(circuit.tanks, name)))
        for name in ("heat_price_per_kwh", "power_price_per_kwh")
    )
    load_kw = _loads_kw(circuit).sum()
    pump_kw = physics.pump_kw(
        circuit, 1, TYPICAL_HEAD_PA, load_kw / physics.heat_kw(circuit, 1, TYPICAL_RISE_K)
    )
    typical = [
        kw * prices[prices > 0].min()
        for kw, prices in ((load_kw, heat_prices), (pump_kw, power_prices))
        if prices.any()
    ] or [1.0]
    if state is None:
        return float(sum(typical))
    streams = Streams(circuit, state)
    paid = heat_prices @ np.abs(np.append(state.supplier_heat_kw, state.tank_heat_kw))
    paid += power_prices @ np.abs(np.append(streams.supplier_pump_kw, streams.tank_pump_kw))
    return float(max(paid, 1e-3 * min(typical)) if paid else sum(typical))


def _loads_kw(circuit: Circuit) -> Floats:
    """The demands; without any, what the tanks can move."""
    tanks = circuit.tanks
    for loads_kw in (circuit.consumers.demand_kw, np.maximum(tanks.max_heat_kw, -tanks.min_heat_kw)):
        if (usable := (loads_kw > 0) & (loads_kw < np.inf)).any():
            return loads_kw[usable]
    return np.array([physics.heat_kw(circuit, 1, TYPICAL_RISE_K)])


def _with_flows_times(state: State, factor: float) -> State:
    extensive = (name for name in vars(state) if name.endswith(("_kg_s", "_kw")))
    return replace(state, **{name: factor * getattr(state, name) for name in extensive})
