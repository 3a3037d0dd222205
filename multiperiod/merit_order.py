"""Cuts that need no solver: suppliers and tanks together give at least the demand.

They bound every step from the first moment, and their prices start the search.
"""

import numpy as np

from heatnet_ca.model.circuit import Circuit
from multiperiod.facts import Cut, Objective
from multiperiod.horizon import Box
from multiperiod.scale import ROUNDING


def merit_order_cuts(circuit: Circuit) -> list[Cut]:
    """The cuts below that are proven for this step."""
    consumers, suppliers, tanks = circuit.consumers, circuit.suppliers, circuit.tanks
    coldest_k = min([0, *consumers.return_excess_k[consumers.demand_kw > 0], *tanks.min_excess_k])
    if coldest_k < 0:  # the ground may then warm the water
        return []
    pumping_costs = min([*suppliers.power_price_per_kwh, *tanks.power_price_per_kwh]) >= 0
    return [cut for cut in lossless_cuts(circuit) if pumping_costs or not cut.objective.weight]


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
