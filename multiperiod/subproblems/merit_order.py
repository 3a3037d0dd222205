"""Cuts that need no solver: suppliers and tanks together give at least the demand.

They bound every step from the first moment, and their prices start the search.
"""

import math
from dataclasses import replace

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.scope import REFERENCE_SIDE, Scope
from multiperiod.model.horizon import Box
from multiperiod.model.pool import Cut, Objective
from multiperiod.model.scale import ROUNDING

# None of these adds heat to the water. What they can earn, the functions below allow for.
_KNOWN = {
    "pipes": "valve ever_throttled pump_max_dp_pa pump_efficiency power_price_per_kwh",
    "consumers": "bypass_kg_s ever_bypassed has_thermostat max_bypass_kg_s",
    "suppliers": "min_heat_kw min_excess_k max_flow_kg_s source_excess_k carnot_share",
    "tanks": "charge_excess_k",
}
_SCOPE = Scope(
    "the merit order", (REFERENCE_SIDE, *(f"{t}.{a}" for t, arrays in _KNOWN.items() for a in arrays.split()))
)


def merit_order_cuts(circuit: Circuit, cell: Box | None = None) -> list[Cut]:
    """The cuts below that are proven for this step, with its suppliers on and off as in `cell`."""
    consumers, tanks = circuit.consumers, circuit.tanks
    coldest_k = min([0, *consumers.return_excess_k[consumers.demand_kw > 0], *tanks.min_excess_k])
    if coldest_k < 0 or _SCOPE.unknown(circuit):  # below ambient, the ground may warm the water
        return []
    earned_per_h = (1 + ROUNDING) * _most_earned_per_h(circuit)
    return [
        replace(cut, bound=cut.bound - earned_per_h) if cut.objective.weight else cut
        for cut in lossless_cuts(circuit, cell)
        if earned_per_h < math.inf or not cut.objective.weight
    ]


def _most_earned_per_h(circuit: Circuit) -> float:
    """By pumping at a negative price: at most all the consumers' water, at the pump's largest head."""
    consumers, suppliers, tanks = circuit.consumers, circuit.suppliers, circuit.tanks
    arrays = ("power_price_per_kwh", "pump_efficiency", "max_dp_pa", "hot")
    price, efficiency, head_pa, hot = map(circuit.of_sources, arrays)
    if np.any(circuit.pipes.power_price_per_kwh < 0):  # a booster may circle any amount of water
        return math.inf
    if not (paid := price < 0).any():
        return 0.0
    served = consumers.demand_kw > 0
    least_fall_k = (consumers.min_excess_k - consumers.return_excess_k)[served]
    # Water that goes to a tank counts as pumped, unless it comes from a supplier at the tank's own node.
    feeds_tank = np.any(hot[paid, None] != tanks.hot) or (len(tanks) > 1 and paid[len(suppliers) :].any())
    if feeds_tank or np.any(least_fall_k <= 0) or np.isinf(head_pa[paid]).any():
        return math.inf
    flow_kg_s = np.sum(consumers.demand_kw[served] / physics.heat_kw(circuit, 1, least_fall_k))
    flow_kg_s += (
        np.where(consumers.has_thermostat, consumers.max_bypass_kg_s, 0).sum() + consumers.bypass_kg_s.sum()
    )
    return float(np.max(-price[paid] * physics.pump_kw(circuit, efficiency[paid], head_pa[paid], flow_kg_s)))


def lossless_cuts(circuit: Circuit, cell: Box | None = None) -> list[Cut]:
    """Cuts for a network that gains no heat from the ground and earns nothing by pumping.

    With heat valued at μ ≥ 0, cost + μ · tank heat ≥ μ · demand − what cheaper suppliers save at full load
    + what dearer ones that must run cost beyond μ at their least load.
    """
    suppliers, tanks = circuit.suppliers, circuit.tanks
    prices, demand_kw = _least_prices(circuit), circuit.consumers.demand_kw.sum()
    box = (cell or Box((), ())).with_heat(tanks.min_heat_kw, tanks.max_heat_kw)
    on, off = (np.isin(np.arange(len(suppliers)), plants) for plants in (box.on, box.off))
    least_kw, limits_kw = on * np.maximum(suppliers.min_heat_kw, 0), np.where(off, 0.0, suppliers.max_heat_kw)

    def cut(objective: Objective, needed: float, spared: float) -> Cut:
        return Cut(objective, float(needed - spared - ROUNDING * (needed + spared)), box, certified=True)

    cuts = [cut(Objective((1.0,) * len(tanks), weight=0.0), demand_kw, limits_kw.sum())]
    for value in sorted({0.0, *map(float, prices[prices > 0])}):
        cheaper = prices < value
        saved = float((value - prices[cheaper]) @ limits_kw[cheaper])
        forced = float(np.maximum(prices - value, 0) @ least_kw)
        cuts.append(cut(Objective((value,) * len(tanks)), value * demand_kw + forced, saved))
    return [cut for cut in cuts if np.isfinite(cut.bound)]


def _least_prices(circuit: Circuit) -> Floats:
    """Of each supplier's heat. A heat pump draws the more power, the hotter its outlet."""
    suppliers, power_price = circuit.suppliers, circuit.suppliers.power_price_per_kwh
    if not suppliers.is_heat_pump.any():
        return suppliers.heat_price_per_kwh
    outlet_k = np.where(power_price < 0, suppliers.max_excess_k, np.maximum(suppliers.min_excess_k, 0))
    for_power = power_price * suppliers.power_kw(circuit, 1, outlet_k)
    return suppliers.heat_price_per_kwh + for_power - ROUNDING * abs(for_power)
