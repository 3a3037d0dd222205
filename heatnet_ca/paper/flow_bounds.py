"""Bounds on all flows, from the pipes' limits, the consumers' demands and the conservation of mass."""

import numpy as np
from numpy.typing import ArrayLike

from heatnet_ca.model.circuit import Circuit, Floats, Indices
from heatnet_ca.model.graph import closes_cycle
from heatnet_ca.model.streams import arc_ends
from milp_bounds.arrays import ROUNDING, round_down, round_up

Bounds = tuple[Floats, Floats]  # lower and upper


def flow_bounds(circuit: Circuit, draw_kg_s: Bounds) -> list[Bounds]:
    """The signed flows of the pipes, consumers, suppliers and tanks, given what each consumer may draw."""
    pipes, suppliers, tanks = circuit.pipes, circuit.suppliers, circuit.tanks
    limit = pipes.max_flow_kg_s
    low = np.concatenate([-limit, draw_kg_s[0], np.zeros(len(suppliers)), np.full(len(tanks), -np.inf)])
    high = np.concatenate([limit, draw_kg_s[1], np.full(len(suppliers) + len(tanks), np.inf)])
    cuts = np.cumsum([len(pipes), len(circuit.consumers), len(suppliers)])
    low, high = _conserve_mass(circuit, low, high)

    # All water passes a consumer or a charging tank, unless it can circle in pipes without friction.
    most = np.full(len(low), round_up(high[cuts[0] : cuts[1]].sum() + np.maximum(-low[cuts[2] :], 0).sum()))
    smooth = pipes.resistance == 0
    if closes_cycle(len(circuit.points), pipes.start[smooth], pipes.end[smooth]).any():
        most[: len(pipes)] = np.inf
    low, high = _conserve_mass(circuit, *narrowed((low, high), (-most, most)))
    return list(zip(np.split(low, cuts), np.split(high, cuts), strict=True))


def narrowed(bounds: tuple[ArrayLike, ArrayLike], by: Bounds) -> Bounds:
    """The intersection. Where that is empty a single value stays, and the infeasibility is left to SCIP."""
    low = np.clip(by[0], *bounds)
    return low, np.clip(by[1], low, bounds[1])


def _conserve_mass(circuit: Circuit, low: Floats, high: Floats) -> Bounds:
    """Propagate the bounds: what an arc brings to a point, the other arcs there must take away."""
    start, end = arc_ends(circuit)
    points = np.concatenate([end, start])
    for _ in range(len(circuit.points)):
        most_in, most_out = np.concatenate([high, -low]), np.concatenate([-low, high])
        others_in, others_out = (_sum_of_others(points, most).reshape(2, -1) for most in (most_in, most_out))
        implied = -np.minimum(others_in[0], others_out[1]), np.minimum(others_out[0], others_in[1])
        before, (low, high) = (
            (low, high),
            narrowed((low, high), (round_down(implied[0]), round_up(implied[1]))),
        )
        if np.allclose(before, (low, high)):
            break
    return low, high


def _sum_of_others(groups: Indices, values: Floats) -> Floats:
    """For each value, an upper bound on the sum of the others in its group. Values may be +∞."""
    infinite = np.isinf(values)
    finite = np.where(infinite, 0, values)
    total, size, infinities = (np.bincount(groups, part)[groups] for part in (finite, abs(finite), infinite))
    return np.where(infinities > infinite, np.inf, total - finite + ROUNDING * size)
