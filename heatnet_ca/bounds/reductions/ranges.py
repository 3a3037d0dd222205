"""Ranges that hold at every operating point, read straight from the data."""

import math

import numpy as np
from numpy.typing import NDArray

from heatnet_ca.arrays import Floats
from heatnet_ca.model.circuit import Circuit, Pipes, PumpedUnits
from heatnet_ca.model.physics import pump_kw
from milp_bounds.arrays import ROUNDING, round_down, round_up


def hottest_k(circuit: Circuit) -> float:
    """Mixing and cooling make no new extremes, so the units and the ground bound every temperature."""
    return max([0.0, *_returns_k(circuit), *circuit.suppliers.max_excess_k, *circuit.tanks.max_excess_k])


def warmest_return_k(circuit: Circuit) -> float:
    """Of the consumers, their bypasses and the ground. A charging tank may send back warmer water still."""
    consumers = circuit.consumers
    if consumers.bypass_kg_s.any():
        return hottest_k(circuit)
    held_k = np.minimum(consumers.min_excess_k[consumers.has_thermostat], hottest_k(circuit))
    return max([0.0, *_returns_k(circuit), *held_k])


def _returns_k(circuit: Circuit) -> Floats:
    return circuit.consumers.return_excess_k[circuit.consumers.served]


def may_charge(circuit: Circuit) -> NDArray[np.bool_]:
    """The tanks that water may pass from the supply side to the return side, if only with no heat."""
    return (circuit.tanks.min_heat_kw <= 0) & (circuit.tanks.direction <= 0)


def may_discharge(circuit: Circuit) -> NDArray[np.bool_]:
    return (circuit.tanks.max_heat_kw >= 0) & (circuit.tanks.direction >= 0)


def coldest_k(circuit: Circuit) -> float:
    return min([0.0, *_returns_k(circuit), *circuit.tanks.min_excess_k])


def spare_bypass_kg_s(circuit: Circuit) -> Floats:
    """What each consumer's thermostat may add to its fixed bypass."""
    consumers = circuit.consumers
    return np.where(
        consumers.has_thermostat, np.maximum(consumers.max_bypass_kg_s - consumers.bypass_kg_s, 0), 0
    )


def outlet_range_k(circuit: Circuit) -> tuple[Floats, Floats]:
    """Of each supplier while it runs. The range is never empty, even if the supplier cannot run."""
    suppliers = circuit.suppliers
    highest_k = np.maximum(suppliers.max_excess_k, coldest_k(circuit))
    return np.clip(suppliers.min_excess_k, coldest_k(circuit), highest_k), highest_k


def pump_price(circuit: Circuit, table: PumpedUnits | Pipes) -> Floats:
    """The cost per hour of 1 Pa kg/s."""
    return table.power_price_per_kwh * pump_kw(circuit, table.pump_efficiency, 1.0, 1.0)


def most_pumping(circuit: Circuit, cost_per_h: float) -> float:
    """A cap on pressure difference times flow, in Pa kg/s, for any load of a point that costs no more.

    The pumps and boosters supply at least that, as all else only dissipates, unless a unit joins two heights.
    """
    suppliers, tanks, height = circuit.suppliers, circuit.tanks, circuit.points.height_m
    pumps = (suppliers, tanks)
    level = all(
        np.array_equal(height[units.hot], height[units.cold]) for units in (*pumps, circuit.consumers)
    )
    boosters = pump_price(circuit, circuit.pipes)[circuit.pipes.has_booster]
    cheapest = np.concatenate([boosters, *(pump_price(circuit, units) for units in pumps)]).min()
    # Water that a tank takes from the plant beside it is pumped for free, and must not get any further.
    shared = suppliers.hot[:, None] == tanks.hot
    contained = np.all((suppliers.cold[:, None] == tanks.cold)[shared])
    if not (level and contained and cheapest > 0):
        return math.inf
    spare_per_h = cost_per_h + ROUNDING * abs(cost_per_h) - least_heat_cost_per_h(circuit)
    return float(round_up(np.array(spare_per_h / cheapest)))


def least_heat_cost_per_h(circuit: Circuit) -> float:
    """The demand at the lowest price, less what units with other prices could earn against that price."""
    suppliers, tanks = circuit.suppliers, circuit.tanks
    for_power = (
        suppliers.power_price_per_kwh * suppliers.power_kw(circuit, 1, k) for k in outlet_range_k(circuit)
    )
    prices = suppliers.heat_price_per_kwh + np.minimum(*for_power)
    # Water below ambient would gain heat from the ground.
    price = max(prices.min(), 0) if coldest_k(circuit) >= 0 else 0
    paid, spread = prices < price, tanks.heat_price_per_kwh - price
    from_suppliers = np.append(
        prices[paid] * suppliers.max_heat_kw[paid], np.minimum(suppliers.running_price_per_h, 0)
    )
    from_tanks = np.minimum(spread * tanks.min_heat_kw, spread * tanks.max_heat_kw)
    return float(
        round_down(np.concatenate([price * circuit.consumers.demand_kw, from_suppliers, from_tanks])).sum()
    )
