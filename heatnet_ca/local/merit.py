"""The merit order: the cheapest heat first, each source up to its limit."""

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.estimate import estimate
from heatnet_ca.model.state import State

# A source that is not needed still gets this share of the load, so that the pipes to it have a direction.
_STANDBY_SHARE = 1e-3


def merit_order_kw(circuit: Circuit) -> Floats:
    """The heat of each source that covers the demand and a rough figure for the losses."""
    consumers, suppliers = circuit.consumers, circuit.suppliers
    mean_k = (suppliers.max_excess_k.min() + consumers.return_excess_k.max(initial=0)) / 2
    loss_kw = physics.heat_kw(circuit, circuit.pipes.cooling_kg_s.sum(), max(mean_k, 0))
    load_kw = consumers.demand_kw.sum() + min(loss_kw, consumers.demand_kw.sum())
    order = np.argsort(circuit.rough_prices_per_kwh, kind="stable")
    offered_kw = np.cumsum(np.maximum(circuit.of_sources("max_heat_kw"), 0)[order])
    heat_kw = np.empty(len(order))
    heat_kw[order] = np.diff(np.minimum(offered_kw, load_kw), prepend=0)
    return heat_kw


def merit_start(circuit: Circuit) -> State:
    """The state with every source at its hottest, and the load split in merit order."""
    heat_kw = merit_order_kw(circuit)
    standby_kw = np.clip(circuit.of_sources("max_heat_kw"), 0, _STANDBY_SHARE * heat_kw.sum())
    return estimate(circuit, circuit.of_sources("max_excess_k"), np.maximum(heat_kw, standby_kw))
