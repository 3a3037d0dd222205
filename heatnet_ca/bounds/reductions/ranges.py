"""Ranges that hold at every operating point, read straight from the data."""

import math

import numpy as np
from numpy.typing import NDArray

from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.physics import pump_kw
from milp_bounds.arrays import ROUNDING, round_down, round_up


def hottest_k(circuit: Circuit) -> float:
    """Mixing and cooling make no new extremes, so the units and the ground bound every temperature."""
    return max([warmest_return_k(circuit), *circuit.suppliers.max_excess_k, *circuit.tanks.max_excess_k])


def warmest_return_k(circuit: Circuit) -> float:
    """Of the consumers and the ground. A charging tank may send back water that is warmer still."""
    return max([0.0, *circuit.consumers.return_excess_k[circuit.consumers.demand_kw > 0]])


def may_charge(circuit: Circuit) -> NDArray[np.bool_]:
    """The tanks that water may pass from the supply side to the return side, if only with no heat."""
    return (circuit.tanks.min_heat_kw <= 0) & (circuit.tanks.direction <= 0)


def may_discharge(circuit: Circuit) -> NDArray[np.bool_]:
    return (circuit.tanks.max_heat_kw >= 0) & (circuit.tanks.direction >= 0)


def coldest_k(circuit: Circuit) -> float:
    returns = circuit.consumers.return_excess_k[circuit.consumers.demand_kw > 0]
    return min([0.0, *returns, *circuit.tanks.min_excess_k])


def most_pumping(circuit: Circuit, cost_per_h: float) -> float:
    """A cap on pressure difference times flow, in Pa kg/s, for any load of a point that costs no more.

    The pumps supply at least that, as all else only dissipates, unless a unit joins two heights.
    """
    suppliers, tanks, height = circuit.suppliers, circuit.tanks, circuit.points.height_m
    pumps = (suppliers, tanks)
    level = all(
        np.array_equal(height[units.hot], height[units.cold]) for units in (*pumps, circuit.consumers)
    )
    rates = [units.power_price_per_kwh * pump_kw(circuit, units.pump_efficiency, 1.0, 1.0) for units in pumps]
    cheapest = np.concatenate(rates).min()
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
    # Water below ambient would gain heat from the ground.
    price = max(suppliers.heat_price_per_kwh.min(), 0) if coldest_k(circuit) >= 0 else 0
    paid, spread = suppliers.heat_price_per_kwh < price, tanks.heat_price_per_kwh - price
    from_suppliers = suppliers.heat_price_per_kwh[paid] * suppliers.max_heat_kw[paid]
    from_tanks = np.minimum(spread * tanks.min_heat_kw, spread * tanks.max_heat_kw)
    return float(
        round_down(np.concatenate([price * circuit.consumers.demand_kw, from_suppliers, from_tanks])).sum()
    )
