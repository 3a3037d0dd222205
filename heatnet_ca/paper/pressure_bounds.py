"""Bounds on all pressures, from the largest friction losses and the least head that an optimum needs.

Pressures are in Pa above the static pressure, so that heights drop out of the pipe law.
"""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.graph import components
from heatnet_ca.paper.flow_bounds import Bounds, narrowed

MARGIN_PA = 1.0  # far above rounding errors and the check's tolerance


def pressure_bounds(circuit: Circuit, pipe_flow_kg_s: Bounds) -> Bounds:
    """They keep an optimum, but not every operating point: a pump may always add more head than is needed."""
    points, pipes, reference = circuit.points, circuit.pipes, circuit.reference_point
    static_pa = physics.static_pressure_pa(circuit)
    limits = points.min_pressure_pa - static_pa, points.max_pressure_pa - static_pa
    # With this sign, more head means a lower value on the side that does not hold the reference pressure.
    sign = 1 if points.side[reference] == "supply" else -1
    falls = _largest_falls(circuit, pipe_flow_kg_s)
    falls = falls if sign > 0 else falls.T
    low, high = -dijkstra(falls, indices=reference), dijkstra(falls.T, indices=reference)

    parts = components(len(points), pipes.start, pipes.end)
    other_side = np.array(points.side) != points.side[reference]
    if len(set(parts)) == 2 and other_side.any() and circuit.consumers.demand_kw.any():
        ceiling = limits[1] if sign > 0 else -limits[0]
        low[other_side], high[other_side] = (
            bound[other_side] for bound in _other_side(circuit, sign, falls, (low, high), ceiling)
        )
    low, high = (low, high) if sign > 0 else (-high, -low)
    return narrowed(limits, (low - MARGIN_PA, high + MARGIN_PA))


def _largest_falls(circuit: Circuit, flow_kg_s: Bounds) -> csr_matrix:
    """A graph of the pipes whose entry (u, v) is at least the fall of pressure from u to v."""
    pipes, size = circuit.pipes, len(circuit.points)
    tails, heads = np.concatenate([pipes.start, pipes.end]), np.concatenate([pipes.end, pipes.start])
    resistance = np.tile(pipes.resistance, 2)
    most_kg_s = np.where(resistance > 0, np.maximum(np.concatenate([flow_kg_s[1], -flow_kg_s[0]]), 0), 0)
    return csr_matrix((physics.friction_drop_pa(resistance, most_kg_s), (tails, heads)), shape=(size, size))


def _other_side(circuit: Circuit, sign: int, falls: csr_matrix, known: Bounds, ceiling: Floats) -> Bounds:
    """Bounds on the side without the reference pressure, from the `known` ones on the side with it.

    Every consumer needs its least head, which gives the upper bounds. For the lower ones, raise that whole
    side until a consumer has just its least head, a running pump has none, or a pressure is at its limit.
    That costs nothing more, unless a pump that is paid to run is running, and then its head has a limit.
    """
    consumers, pumps = circuit.consumers, (circuit.suppliers, circuit.tanks)
    served = consumers.demand_kw > 0
    hot = np.concatenate([consumers.hot[served], *(units.hot for units in pumps)])
    cold = np.concatenate([consumers.cold[served], *(units.cold for units in pumps)])
    pump_heads_pa = (np.where(units.power_price_per_kwh < 0, units.max_dp_pa, 0) for units in pumps)
    static_pa = physics.static_pressure_pa(circuit)
    head_pa = np.concatenate([consumers.min_dp_pa[served], *pump_heads_pa]) - static_pa[hot] + static_pa[cold]
    near, far = (hot, cold) if sign > 0 else (cold, hot)

    needed = slice(served.sum())
    at_most = known[1][near[needed]] - head_pa[needed]
    high = (at_most[:, None] + dijkstra(falls.T, indices=far[needed])).min(axis=0)

    side = np.array(circuit.points.side)
    limited = np.flatnonzero(np.isfinite(ceiling) & (side == side[far[0]]))
    at_least = np.concatenate([known[0][near] - head_pa, ceiling[limited]])
    low = (at_least[:, None] - dijkstra(falls, indices=np.concatenate([far, limited]))).min(axis=0)
    return low, high
