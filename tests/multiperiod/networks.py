"""A plant and a town on one pipe, whose best schedule can be worked out without the library."""

import math

import numpy as np
from scipy.optimize import minimize

from heatnet_ca import Network

CP, RETURN_K, HOTTEST_K, LENGTH_M, DIAMETER_M, LOSS, POWER_PRICE = 4.184, 26, 116, 2000, 0.1, 0.3, 0.3
DEMAND_KW, PRICES, HOURS = np.array([800.0, 400, 600]), np.array([0.09, 0.04, 0.07]), np.array([2, 1, 0.5])


def town(demand_kw=DEMAND_KW, prices=PRICES, hours=HOURS, plant=None, **tank):
    pump = {"node": "plant", "max_temp_c": 14 + HOTTEST_K, "power_price_per_kwh": POWER_PRICE}
    size = {"length_m": LENGTH_M, "diameter_m": DIAMETER_M, "heat_loss_w_per_m_k": LOSS}
    return Network(
        settings={"heat_loss": "linear"},
        nodes=[{"id": "plant"}, {"id": "town"}],
        pipes=[{"id": "main", "from": "plant", "to": "town", **size}],
        consumers=[{"id": "homes", "node": "town", "demand_kw": list(demand_kw), "min_supply_temp_c": 60}],
        suppliers=[{"id": "boiler", **pump, "heat_price_per_kwh": list(prices), **(plant or {})}],
        storages=[{"id": "tank", **pump, **tank}] if tank else [],
        steps_h=list(hours),
    )


def best_cost(
    capacity_kwh, initial_kwh=None, min_final_kwh=0, loss_per_h=0, max_charge_kw=1e5, max_heat_kw=1e5
):
    """Of `town`, over each step's supply temperature and tank heat."""
    k = LOSS * LENGTH_M / (1000 * CP)
    friction = (2 * math.log10(DIAMETER_M / 5e-5) + 1.138) ** -2
    zeta = friction * LENGTH_M / DIAMETER_M**5 * 8 / (math.pi**2 * 997)

    def parts(x):
        outlet_k, tank_kw = 100 * x[:3], 1000 * x[3:]
        flow = k + (DEMAND_KW / CP + k * RETURN_K) / (outlet_k - RETURN_K)
        plant_kw = CP * (flow * outlet_k - (flow - k) * RETURN_K) - tank_kw
        pump_kw = (1e4 + 2 * zeta * flow**2) * flow / (1000 * 0.8 * 997)
        levels = [capacity_kwh if initial_kwh is None else initial_kwh]
        for hours, heat in zip(HOURS, tank_kw, strict=True):
            levels.append(levels[-1] * (1 - loss_per_h) ** hours - hours * heat)
        levels = np.array(levels)
        warm_enough = outlet_k * (1 - k / flow) - 46
        room = [plant_kw, max_heat_kw - plant_kw, levels, capacity_kwh - levels, [levels[-1] - min_final_kwh]]
        return HOURS @ (PRICES * plant_kw + POWER_PRICE * pump_kw), np.concatenate(
            [*room, warm_enough]
        ) / 1000

    found = minimize(
        lambda x: parts(x)[0] / 100,
        [1, 1, 1, 0, 0, 0],
        method="SLSQP",
        bounds=[(0.47, HOTTEST_K / 100)] * 3 + [(-max_charge_kw / 1000, 10)] * 3,
        constraints={"type": "ineq", "fun": lambda x: parts(x)[1]},
        tol=1e-12,
    )
    assert parts(found.x)[1].min() > -1e-8
    return 100 * found.fun
