"""A circuit's own units of flow and cost, and the similar circuit whose numbers are in those units.

Solvers have absolute tolerances, so they get the similar circuit. Dividing all flows and heats by a factor,
and multiplying resistances by its square, leaves every temperature and pressure as it was.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams

TYPICAL_RISE_K, TYPICAL_HEAD_PA = 40.0, 1e5
# A solver sees costs of about this size, so that its absolute tolerances are far below any gap asked for.
COST_IN_UNITS = 100.0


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
        return circuit.with_tables(lambda table: table.rescaled(self.flow_kg_s, self.cost_per_h))

    def in_units(self, state: State) -> State:
        """A state of the circuit as one of the similar circuit."""
        return _with_flows_times(state, 1 / self.flow_kg_s)

    def restored(self, state: State) -> State:
        """A state of the similar circuit as one of the circuit."""
        return _with_flows_times(state, self.flow_kg_s)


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
    heat_prices = np.abs(circuit.rough_prices_per_kwh)
    power_prices = np.abs(circuit.of_sources("power_price_per_kwh"))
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
    paid = sum(np.abs(cost.price_per_kwh) @ np.abs(cost.power_kw) for cost in Streams(circuit, state).costs)
    return float(max(paid, 1e-3 * min(typical)) if paid else sum(typical))


def _loads_kw(circuit: Circuit) -> Floats:
    """Those of the first component that has any, which as a rule are the demands."""
    for loads_kw in (table.loads_kw() for table in circuit.components):
        if (usable := (loads_kw > 0) & (loads_kw < np.inf)).any():
            return loads_kw[usable]
    return np.array([physics.heat_kw(circuit, 1, TYPICAL_RISE_K)])


def _with_flows_times(state: State, factor: float) -> State:
    extensive = (name for name in vars(state) if name.endswith(("_kg_s", "_kw")))
    return replace(state, **{name: factor * getattr(state, name) for name in extensive})
