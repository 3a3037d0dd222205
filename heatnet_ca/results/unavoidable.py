"""The part of the cost that no way of running the network avoids."""

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.model.physics import heat_pump_kw
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step, initial_levels_kwh


def unavoidable_cost(network: Network) -> float:
    """The demand in merit order, with no losses and no pumping. Storages may shift any heat to any step."""
    hours = np.array(network.hours)[:, None]
    demand_kwh = (hours * by_step(network, network.consumers, "demand_kw")).sum(axis=1)
    offer_kwh = hours * by_step(network, network.suppliers, "max_heat_kw")
    price = by_step(network, network.suppliers, "heat_price_per_kwh") + _least_power_cost(network)
    if any(tank.capacity_kwh for tank in network.storages):
        spare_kwh = initial_levels_kwh(network).sum() - sum(tank.min_final_kwh for tank in network.storages)
        demand_kwh = np.array([demand_kwh.sum() - spare_kwh])
        offer_kwh, price = offer_kwh.reshape(1, -1), price.reshape(1, -1)
    order = np.argsort(price, axis=1)
    offered_kwh = np.cumsum(np.take_along_axis(offer_kwh, order, axis=1), axis=1)
    covered_kwh = np.minimum(offered_kwh, np.maximum(demand_kwh, 0)[:, None])
    return float((np.diff(covered_kwh, axis=1, prepend=0) * np.take_along_axis(price, order, axis=1)).sum())


def _least_power_cost(network: Network) -> Floats:
    """By step and supplier, for a kWh from a heat pump: at its coolest, or its hottest where power pays."""
    price, source_c, least_c, most_c, share = (
        by_step(network, network.suppliers, field)
        for field in ("power_price_per_kwh", "source_temp_c", "min_temp_c", "max_temp_c", "carnot_share")
    )
    outlet_c = np.where(price < 0, most_c, np.where(np.isfinite(least_c), least_c, np.minimum(source_c, 0)))
    return price * heat_pump_kw(1, np.maximum(outlet_c - source_c, 0), outlet_c, share)
