"""The typical load and cost of a circuit, which set the units in which IPOPT works."""

import numpy as np

from heatnet_ca.local.equations import KELVIN_UNIT
from heatnet_ca.local.merit import merit_order_kw
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit

PRICE_RANGE = 30.0


def typical_load_kw(circuit: Circuit) -> float:
    """The mean load of the first component that has any, or else what the pipes could lose."""
    lost_kw = physics.heat_kw(circuit, circuit.pipes.cooling_kg_s, 10 * KELVIN_UNIT)
    for loads_kw in (*(table.loads_kw() for table in circuit.components), lost_kw):
        if (usable := (loads_kw > 0) & (loads_kw < np.inf)).any():
            return float(loads_kw[usable].mean())
    return 200.0


def typical_cost_per_h(circuit: Circuit, flow_kg_s: float) -> float:
    """A tenth of what it costs to warm and to pump this flow."""
    prices = np.abs(circuit.rough_prices_per_kwh)
    # A reserve plant with a prohibitive price must not make all other costs look like nothing.
    needed = prices[merit_order_kw(circuit) > 0].max(initial=0)
    cheap = max(needed, prices[: len(circuit.suppliers)].min())
    heat_price = min(prices.max(), PRICE_RANGE * cheap or np.inf)
    power_price = np.abs(circuit.of_sources("power_price_per_kwh")).max()
    pump_kw = physics.pump_kw(circuit, 1, circuit.consumers.min_dp_pa.max(initial=1e4), flow_kg_s)
    return float(heat_price * physics.heat_kw(circuit, flow_kg_s, KELVIN_UNIT) + power_price * pump_kw) / 10
