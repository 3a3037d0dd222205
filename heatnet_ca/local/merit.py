"""The merit order: the cheapest heat first, each source between its limits."""

from functools import lru_cache
from itertools import product

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats, Indices
from heatnet_ca.model.estimate import estimate
from heatnet_ca.model.state import State

# A source that is not needed still gets this share of the load, so that the pipes to it have a direction.
_STANDBY_SHARE = 1e-3
_MOST_ENUMERATED = 6  # suppliers that cannot idle


def merit_order_kw(circuit: Circuit, running: Indices | None = None) -> Floats:
    """The heat of each source that covers the demand and a rough figure for the losses."""
    suppliers, idle_tanks = circuit.suppliers, np.zeros(len(circuit.tanks))
    running = commitments(circuit)[0] if running is None else running
    least_kw = np.r_[running * np.maximum(suppliers.min_heat_kw, 0), idle_tanks]
    most_kw = np.r_[np.where(running, suppliers.max_heat_kw, 0), circuit.tanks.max_heat_kw]
    order = np.argsort(circuit.rough_prices_per_kwh, kind="stable")
    offered_kw = np.cumsum(np.maximum(most_kw - least_kw, 0)[order])
    heat_kw = np.empty(len(order))
    heat_kw[order] = np.diff(np.minimum(offered_kw, max(_load_kw(circuit) - least_kw.sum(), 0)), prepend=0)
    return least_kw + heat_kw


def merit_start(circuit: Circuit) -> State:
    """The state with every source at its hottest, and the load split in merit order."""
    heat_kw = merit_order_kw(circuit)
    standby_kw = np.clip(circuit.of_sources("max_heat_kw"), 0, _STANDBY_SHARE * heat_kw.sum())
    standby_kw[: len(circuit.suppliers)] *= commitments(circuit)[0]
    return estimate(circuit, circuit.of_sources("max_excess_k"), np.maximum(heat_kw, standby_kw))


@lru_cache(maxsize=4)
def commitments(circuit: Circuit) -> list[Indices]:
    """Choices of which suppliers run, the most promising first. All that can idle run in each."""
    suppliers = circuit.suppliers
    firm = np.flatnonzero(suppliers.can_run & ~suppliers.can_idle)
    firm = firm[np.argsort(circuit.rough_prices_per_kwh[firm], kind="stable")]
    if not len(firm):
        return [suppliers.can_run.astype(np.intp)]
    if len(firm) <= _MOST_ENUMERATED:
        choices = np.array(list(product((1, 0), repeat=len(firm))))
    else:  # the cheapest few, with one exception at most
        cheapest = np.tri(len(firm) + 1, len(firm), -1, dtype=np.intp)
        exceptions = np.eye(len(firm) + 1, len(firm), dtype=np.intp)
        choices = np.unique((cheapest[:, None] ^ exceptions).reshape(-1, len(firm)), axis=0)
    running = np.tile(suppliers.can_run.astype(np.intp), (len(choices), 1))
    running[:, firm] = choices
    return sorted(running, key=lambda own: _misfit_and_cost(circuit, own))


def _misfit_and_cost(circuit: Circuit, running: Indices) -> tuple[float, float]:
    """By how many kW these suppliers and the tanks miss the load, and about what they cost."""
    heat_kw, tanks = merit_order_kw(circuit, running), circuit.tanks
    surplus_kw = heat_kw.sum() - _load_kw(circuit)
    misfit_kw = max(
        -surplus_kw - 1e-9 * heat_kw.sum(), surplus_kw + tanks.min_heat_kw.sum() - 1e-9 * heat_kw.sum(), 0
    )
    stored_kw = np.minimum(max(surplus_kw, 0), np.maximum(-tanks.min_heat_kw, 0))
    earned = (tanks.heat_price_per_kwh * stored_kw).max(initial=0)
    return (
        misfit_kw,
        circuit.rough_prices_per_kwh @ heat_kw + circuit.suppliers.running_price_per_h @ running - earned,
    )


def _load_kw(circuit: Circuit) -> float:
    consumers = circuit.consumers
    mean_k = (circuit.suppliers.max_excess_k.min() + consumers.return_excess_k.max(initial=0)) / 2
    loss_kw = physics.heat_kw(circuit, circuit.pipes.cooling_kg_s.sum(), max(mean_k, 0))
    return consumers.demand_kw.sum() + (
        loss_kw if len(consumers.bypassed) else min(loss_kw, consumers.demand_kw.sum())
    )
