"""Consumers, and branches that stand for whole trees of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.bounds.lifted.balances import Balances
from heatnet_ca.bounds.lifted.pressures import KPA, Pressures
from heatnet_ca.bounds.reductions.branch_curves import HEAD, BranchCurves
from heatnet_ca.bounds.reductions.core import Core
from heatnet_ca.bounds.reductions.ranges import spare_bypass_kg_s
from milp_bounds import Band, Linear, Model, Power
from milp_bounds.arrays import round_down


@dataclass(frozen=True, eq=False)
class ConsumerFlows:
    total: Linear
    bypass: Linear


def least_load_kg_s(core: Core, hottest_k: float) -> dict[int, float]:
    """For each point with a load, the flow that passes however hot the water is."""
    consumers, least = core.circuit.consumers, dict.fromkeys(core.terminals(), 0.0)
    rise_k = np.maximum(hottest_k - consumers.return_excess_k, 1e-9)
    own = round_down(
        consumers.demand_kw / core.circuit.heat_capacity_kj_per_kg_k / rise_k + consumers.bypass_kg_s
    )
    branches = [own[[tap.number for site in b.tree for tap in site.taps]].sum() for b in core.branches]
    for ends, flow_kg_s in zip(core.loads(), [*own[list(core.consumers)], *branches], strict=True):
        for point in ends:
            least[point] += float(flow_kg_s)
    return least


def add_consumer(model: Model, balances: Balances, pressures: Pressures, number: int) -> ConsumerFlows:
    circuit, consumers = balances.circuit, balances.circuit.consumers
    hot, cold, return_k = consumers.hot[number], consumers.cold[number], consumers.return_excess_k[number]
    demand, temperature = (
        consumers.demand_kw[number] / circuit.heat_capacity_kj_per_kg_k,
        balances.temperature[hot],
    )
    if demand or consumers.has_thermostat[number]:
        model.bound(temperature.offset, lower=consumers.min_excess_k[number] - temperature.datum_k)
    flow = bypass = Linear()
    if demand:
        drawn = Power.of(-1, demand, shift=return_k - temperature.datum_k)
        flow = model.curve(f"flow {consumers.id[number]}", drawn, temperature.offset)
    returned = return_k * flow
    if consumers.bypass_kg_s[number] or consumers.has_thermostat[number]:
        bypass, passing_heat = _add_bypass(model, balances, number)
        flow, returned = (
            model.define(f"draw {consumers.id[number]}", flow + bypass, 0),
            returned + passing_heat,
        )
    balances.add_unit(hot, cold, flow, demand + returned, returned)
    model.bound(pressures.head(hot, cold), lower=consumers.min_dp_pa[number] / KPA)
    pressures.count_work(hot, cold, flow, -1)
    return ConsumerFlows(flow, bypass)


def _add_bypass(model: Model, balances: Balances, number: int) -> tuple[Linear, Linear]:
    """Its flow and the heat in it. Both are linear, as a thermostat passes water of one temperature only."""
    consumers = balances.circuit.consumers
    name, fixed_kg_s, held_k = (
        consumers.id[number],
        consumers.bypass_kg_s[number],
        consumers.min_excess_k[number],
    )
    excess_k, opened = balances.temperature[consumers.hot[number]].excess_k, Linear()
    if spare_kg_s := spare_bypass_kg_s(balances.circuit)[number]:
        opened = model.variable(
            f"thermostat {name}",
            lambda state, _: state.consumer_bypass_kg_s[number] - fixed_kg_s,
            0,
            spare_kg_s,
        )
        model.exclusive([opened], [model.define(f"warmth {name}", excess_k - held_k, lower=0)])
    return fixed_kg_s + opened, fixed_kg_s * excess_k + held_k * opened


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
        if weights == HEAD:  # the same sum, by the variable that the pump work needs a range for
            levels = pressures.head(hot, cold) + pressures.lift_kpa(hot, cold)
        model.at_most(curve("need", need_pa, KPA), levels)
    pressures.count_work(hot, cold, flow, -1)
    return flow
