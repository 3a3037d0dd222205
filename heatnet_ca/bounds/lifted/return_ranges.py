"""How cold the return side can get: each pipe loses a limited heat, and each load brings warm water.

Call W = m (λ − θ) the *chill* of a stream below a trial temperature λ. Chill adds up at a point and is shared
among its outflows, and a pipe delivers at most k λ more than its positive part. A point whose inflows cannot
bring any is at least as warm as λ. Water never returns to a point, so passing the largest chills along every
path bounds them all.
"""

from __future__ import annotations

import networkx as nx
import numpy as np

from heatnet_ca.bounds.lifted.balances import Balances
from heatnet_ca.bounds.lifted.pipes import Pipes
from heatnet_ca.bounds.reductions.core import Core
from heatnet_ca.bounds.reductions.ranges import coldest_k, may_charge, spare_bypass_kg_s, warmest_return_k
from heatnet_ca.model.circuit import Floats
from milp_bounds import Model

TRIALS = 48
PLENTY = 1e12  # stands in for an unbounded chill


def add_return_ranges(model: Model, core: Core, balances: Balances, pipes: Pipes) -> None:
    datum_k = warmest_return_k(core.circuit)
    trials_k = datum_k - (datum_k - balances.coldest_k) * np.linspace(0.02, 1, TRIALS) ** 2
    own = _chill_from_units(core, trials_k, balances.hottest_k)
    points = [point for point, temperature in balances.temperature.items() if temperature.sign < 0]
    passages = [passage for point in points for passage in pipes.out_of[point]]
    arcs = {(p.choice, p.way.sign): p for p in passages}
    number = {arc: index for index, arc in enumerate(arcs)}
    start, end = (np.array([p.run.points[at] for p in arcs.values()], dtype=np.intp) for at in (0, -1))
    opposite = np.array([number.get((choice, -sign), len(arcs)) for choice, sign in arcs], dtype=np.intp)
    loss = np.outer([sum(p.run.cooling_kg_s) for p in arcs.values()], np.maximum(trials_k, 0))

    chill = np.zeros((len(arcs) + 1, TRIALS))  # on arrival; the last row stands for a missing opposite
    for _ in range(len(points) + 1):
        at_point = own.copy()
        np.add.at(at_point, end, chill[:-1])
        at_inlet = at_point[start] - chill[opposite] + 1e-12 * np.abs(at_point[start])
        before, chill[:-1] = chill.copy(), np.minimum(np.maximum(at_inlet, 0) + loss, PLENTY)
        if np.array_equal(before, chill):
            break

    def deficit_k(chills: Floats) -> float:
        return datum_k - trials_k[chills < 0].max(initial=-np.inf)

    # Only a charging tank can make the water warmer than the consumers return it.
    ways, tanks = nx.DiGraph(zip(start.tolist(), end.tolist(), strict=True)), core.circuit.tanks
    ways.add_nodes_from(points)
    warmed = {
        p for cold in tanks.cold[may_charge(core.circuit)].tolist() for p in nx.dfs_preorder_nodes(ways, cold)
    }
    for point in points:
        model.bound(balances.temperature[point].offset, lower=-np.inf if point in warmed else 0)
        model.bound(balances.temperature[point].offset, upper=deficit_k(at_point[point]))
    for passage in passages:
        model.bound(passage.inlet, upper=deficit_k(at_inlet[number[passage.choice, passage.way.sign]]))


def _chill_from_units(core: Core, trials_k: Floats, hottest_k: float) -> Floats:
    """The most that the units can bring to each point. It is negative only where water is sure to enter."""
    circuit, consumers = core.circuit, core.circuit.consumers
    chill = np.zeros((len(circuit.points), len(trials_k)))
    kept_warm, spare_kg_s = consumers.kept_warm, spare_bypass_kg_s(circuit)
    for number in core.consumers:
        return_k = consumers.return_excess_k[number]
        rises_k = np.maximum(np.array([hottest_k, consumers.min_excess_k[number]]) - return_k, 1 / PLENTY)
        flows = consumers.demand_kw[number] / circuit.heat_capacity_kj_per_kg_k / rises_k
        chill[consumers.cold[number]] += np.outer(flows, trials_k - return_k).max(axis=0)
        least_k = consumers.min_excess_k[number] if kept_warm[number] else coldest_k(circuit)
        chill[consumers.cold[number]] += consumers.bypass_kg_s[number] * (trials_k - least_k)
        chill[consumers.cold[number]] += spare_kg_s[number] * np.maximum(trials_k - least_k, 0)
    for branch in core.branches:
        flow, intake, heat = branch.flow_kg_s, branch.intake, branch.heat
        first = max(int(np.searchsorted(flow.knots[0], branch.coldest_k)) - 1, 0)
        lead_k = (trials_k - branch.return_k)[:, None]
        most = lead_k * flow.middle + np.abs(lead_k) * flow.error
        most += heat.middle + heat.error - intake.middle + intake.error
        chill[branch.cold] += most[:, first:].max(axis=1)
    charges = may_charge(circuit)
    for cold, least_k in zip(circuit.tanks.cold[charges], circuit.tanks.min_excess_k[charges], strict=True):
        chill[cold] += np.where(trials_k > least_k, PLENTY, 0)
    return chill
