"""Cuts that need no solver: suppliers and tanks together give at least the demand.

They bound every step from the first moment, and their prices start the search.
"""

import math
from dataclasses import replace

import numpy as np

from heatnet_ca.bounds.scope import BOUNDS
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit
from multiperiod.model.horizon import Box
from multiperiod.model.pool import Cut, Objective
from multiperiod.model.scale import ROUNDING


def merit_order_cuts(circuit: Circuit) -> list[Cut]:
    """The cuts below that are proven for this step."""
    consumers, tanks = circuit.consumers, circuit.tanks
    coldest_k = min([0, *consumers.return_excess_k[consumers.demand_kw > 0], *tanks.min_excess_k])
    if coldest_k < 0 or BOUNDS.unknown(circuit):  # below ambient, the ground may warm the water
        return []
    earned_per_h = (1 + ROUNDING) * _most_earned_per_h(circuit)
    return [
        replace(cut, bound=cut.bound - earned_per_h) if cut.objective.weight else cut
        for cut in lossless_cuts(circuit)
        if earned_per_h < math.inf or not cut.objective.weight
    ]


def _most_earned_per_h(circuit: Circuit) -> float:
    """By pumping at a negative price: at most all the consumers' water, at the pump's largest head."""
    consumers, suppliers, tanks = circuit.consumers, circuit.suppliers, circuit.tanks
    arrays = ("power_price_per_kwh", "pump_efficiency", "max_dp_pa", "hot")
    price, efficiency, head_pa, hot = map(circuit.of_sources, arrays)
    paid = price < 0
    # A heat pump or a booster that is paid to run, or water that passes no load, escapes the limit below.
    if paid[: len(suppliers)][suppliers.is_heat_pump].any() or (circuit.pipes.power_price_per_kwh < 0).any():
        return math.inf
    if not paid.any():
        return 0.0
    if len(consumers.bypassed):
        return math.inf
    served = consumers.demand_kw > 0
    least_fall_k = (consumers.min_excess_k - consumers.return_excess_k)[served]
    # Water that goes to a tank counts as pumped, unless it comes from a supplier at the tank's own node.
    feeds_tank = np.any(hot[paid, None] != tanks.hot) or (len(tanks) > 1 and paid[len(suppliers) :].any())
    if feeds_tank or np.any(least_fall_k <= 0) or np.isinf(head_pa[paid]).any():
        return math.inf
    flow_kg_s = np.sum(consumers.demand_kw[served] / physics.heat_kw(circuit, 1, least_fall_k))
    return float(np.max(-price[paid] * physics.pump_kw(circuit, efficiency[paid], head_pa[paid], flow_kg_s)))


def lossless_cuts(circuit: Circuit) -> list[Cut]:
    """Cuts for a network that gains no heat from the ground and earns nothing by pumping.

    With heat valued at μ ≥ 0, cost + μ · tank heat ≥ μ · demand − what cheaper suppliers save at full load.
    """
    suppliers, tanks = circuit.suppliers, circuit.tanks
    prices, limits_kw = suppliers.heat_price_per_kwh, suppliers.max_heat_kw
    demand_kw = circuit.consumers.demand_kw.sum()
    box = Box.between(tanks.min_heat_kw, tanks.max_heat_kw)

    def cut(objective: Objective, needed: float, spared: float) -> Cut:
        return Cut(objective, float(needed - spared - ROUNDING * (needed + spared)), box, certified=True)

    cuts = [cut(Objective((1.0,) * len(tanks), weight=0.0), demand_kw, limits_kw.sum())]
    for value in sorted({0.0, *map(float, prices[prices > 0])}):
        cheaper = prices < value
        saved = float((value - prices[cheaper]) @ limits_kw[cheaper])
        cuts.append(cut(Objective((value,) * len(tanks)), value * demand_kw, saved))
    return [cut for cut in cuts if np.isfinite(cut.bound)]
