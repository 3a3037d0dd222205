"""Consumers, and branches that stand for whole trees of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from heatnet_ca.bounds.lifted.balances import Balances
from heatnet_ca.bounds.lifted.pressures import KPA, Pressures
from heatnet_ca.bounds.reductions.branch_curves import HEAD, BranchCurves
from heatnet_ca.bounds.reductions.core import Core
from milp_bounds import Band, Linear, Model, Power
from milp_bounds.arrays import round_down


def least_load_kg_s(core: Core, hottest_k: float) -> dict[int, float]:
    """For each point with a load, the flow that passes however hot the water is."""
    consumers, least = core.circuit.consumers, dict.fromkeys(core.terminals(), 0.0)
    rise_k = np.maximum(hottest_k - consumers.return_excess_k, 1e-9)
    own = round_down(consumers.demand_kw / core.circuit.heat_capacity_kj_per_kg_k / rise_k)
    branches = [own[[tap.number for site in b.tree for tap in site.taps]].sum() for b in core.branches]
    for ends, flow_kg_s in zip(core.loads(), [*own[list(core.consumers)], *branches], strict=True):
        for point in ends:
            least[point] += float(flow_kg_s)
    return least


def add_consumer(model: Model, balances: Balances, pressures: Pressures, number: int) -> Linear:
    """Returns the consumer's flow."""
    circuit, consumers = balances.circuit, balances.circuit.consumers
    hot, cold, return_k = consumers.hot[number], consumers.cold[number], consumers.return_excess_k[number]
    demand, temperature = (
        consumers.demand_kw[number] / circuit.heat_capacity_kj_per_kg_k,
        balances.temperature[hot],
    )
    model.bound(temperature.offset, lower=consumers.min_excess_k[number] - temperature.datum_k)
    drawn = Power.of(-1, demand, shift=return_k - temperature.datum_k)
    flow = model.curve(f"flow {consumers.id[number]}", drawn, temperature.offset)
    balances.add_unit(hot, cold, flow, demand + return_k * flow, return_k * flow)
    model.bound(pressures.head(hot, cold), lower=consumers.min_dp_pa[number] / KPA)
    pressures.count_work(hot, cold, flow, -1)
    return flow


def add_branch(model: Model, balances: Balances, pressures: Pressures, branch: BranchCurves) -> Linear:
    """Returns the branch's flow."""
    hot, cold, temperature = branch.hot, branch.cold, balances.temperature[branch.hot]
    model.bound(temperature.offset, lower=min(branch.coldest_k, balances.hottest_k + 1) - temperature.datum_k)

    def curve(name: str, band: Band, unit: float = 1.0) -> Linear:
        shift_k = temperature.datum_k
        moved = replace(band, knots=band.knots - shift_k, pole=band.pole - shift_k)
        scaled = replace(moved, middle=band.middle / unit, error=band.error / unit)
        return model.curve(f"{name} behind {balances.circuit.points.node[hot]}", scaled, temperature.offset)

    flow = curve("flow", branch.flow_kg_s)
    heat_in = curve("intake", branch.intake) + branch.return_k * flow
    balances.add_unit(hot, cold, flow, heat_in, heat_in - curve("heat", branch.heat))
    for weights, need_pa in branch.needs_pa.items():
        levels = weights[0] * pressures.level[hot] + weights[1] * pressures.level[cold]
        model.at_most(curve("need", need_pa, KPA), pressures.head(hot, cold) if weights == HEAD else levels)
    pressures.count_work(hot, cold, flow, -1)
    return flow
