"""The loads of a core in one form: branches and single consumers alike, as curves of their temperature."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatnet_ca.bounds.kernels.intervals import HUGE
from heatnet_ca.bounds.reductions.branch_curves import HEAD, BranchCurves, Weights
from heatnet_ca.bounds.reductions.core import Core, weight_pa
from heatnet_ca.bounds.reductions.enclosure import Enclosure, Interval
from heatnet_ca.bounds.reductions.ranges import coldest_k, hottest_k, spare_bypass_kg_s, warmest_return_k
from heatnet_ca.bounds.set_points.curves import tabulate
from heatnet_ca.bounds.set_points.layout.draft import DATA_ROUNDING, Draft
from heatnet_ca.bounds.set_points.tables import NONE
from milp_bounds import Band

CONSUMER_KNOTS = 2000


@dataclass(frozen=True, eq=False)
class Load:
    """The fields mean what they do in `BranchCurves`."""

    hot: int
    cold: int
    coldest_k: float
    return_k: float
    flow_kg_s: Band
    intake: Band
    heat: Band
    needs_pa: Mapping[Weights, Band]
    spare_kg_s: float = 0.0  # that a thermostat may add, while the temperature is `coldest_k`


def branch_load(branch: BranchCurves) -> Load:
    curves = (branch.flow_kg_s, branch.intake, branch.heat, branch.needs_pa)
    return Load(branch.hot, branch.cold, branch.coldest_k, branch.return_k, *curves)


def most_consumer_flow_kg_s(core: Core, number: int) -> float:
    """By its least supply temperature alone, and with its bypass."""
    consumers, demand = core.circuit.consumers, _demand(core, number)
    spread_k = consumers.min_excess_k[number] - consumers.return_excess_k[number]
    drawn_kg_s = demand / spread_k if spread_k > 0 else math.inf if demand else 0.0
    return (drawn_kg_s + consumers.bypass_kg_s[number] + spare_bypass_kg_s(core.circuit)[number]) * (1 + 1e-9)


def consumer_load(core: Core, number: int, most_kg_s: float) -> Load:
    """It draws demand / (θ − θ_return), and so the cap on the flow is a least temperature."""
    circuit, demand, weight = core.circuit, _demand(core, number), weight_pa(core.circuit)
    consumers = circuit.consumers
    hot, cold = int(consumers.hot[number]), int(consumers.cold[number])
    return_k, bypass_kg_s = consumers.return_excess_k[number], consumers.bypass_kg_s[number]
    least_k = consumers.min_excess_k[number] if consumers.kept_warm[number] else coldest_k(circuit)
    if demand:
        nearest_k = demand / most_kg_s * (1 - 1e-6) if most_kg_s else 1e6
        furthest_k = max(hottest_k(circuit) - return_k, 2 * nearest_k)
        knots = return_k + np.geomspace(nearest_k, furthest_k * (1 + 1e-6), CONSUMER_KNOTS)
        flow = demand / (knots - return_k)
        drawn = Enclosure(knots, flow, Interval.between_knots(-(flow**2) / demand))
    else:
        knots = np.linspace(least_k - 1, max(hottest_k(circuit), least_k) + 1, 3)
        drawn = Enclosure.constant(knots, 0)
    heat = Enclosure.constant(knots, demand)
    above_return = Enclosure(knots, knots - return_k, Interval.between_knots(np.ones(len(knots))))
    need = Enclosure.constant(knots, consumers.min_dp_pa[number] + weight[hot] - weight[cold])
    pole_k = min(return_k, knots[0] - 1e-9)
    curves = (drawn + bypass_kg_s, heat + above_return * bypass_kg_s, heat)
    spare_kg_s = spare_bypass_kg_s(circuit)[number] if knots[0] <= least_k else 0.0
    flow_kg_s, intake, taken = (curve.band(pole_k) for curve in curves)
    needs_pa = {HEAD: need.band(pole_k)}
    return Load(hot, cold, max(knots[0], least_k), return_k, flow_kg_s, intake, taken, needs_pa, spare_kg_s)


def _demand(core: Core, number: int) -> float:
    return core.circuit.consumers.demand_kw[number] / core.circuit.heat_capacity_kj_per_kg_k


def add_load(draft: Draft, load: Load, most_work_pa_kg_s: float) -> None:
    excess, rows = draft.excess[load.hot], draft.rows
    excess.low = max(excess.low, min(load.coldest_k - DATA_ROUNDING * abs(load.coldest_k), HUGE))
    flow = draft.variable(0, draft.most_kg_s)
    returned = draft.variable(draft.coldest_k, warmest_return_k(draft.circuit))
    draft.inject(flow, load.hot, load.cold, -1)
    draft.add_passage(flow, load.hot, load.cold, returned)
    least_kg_s = (load.flow_kg_s.middle - load.flow_kg_s.error).min()
    most_head_pa = min(draft.most_head_pa, most_work_pa_kg_s / least_kg_s) if least_kg_s > 0 else HUGE
    pressures = {
        weights: draft.variable(-HUGE, most_head_pa if weights == HEAD else HUGE) for weights in load.needs_pa
    }
    for weights, pressure in pressures.items():
        equation = draft.add_pressure(pressure, load.hot, load.cold, weights)
        curve = _add_curve(draft, load.needs_pa[weights])
        rows["needs"].append(dict(load=len(rows["loads"]), pressure=pressure, equation=equation, curve=curve))
    rows["loads"].append(
        dict(
            hot=draft.point_row[load.hot],
            cold=draft.point_row[load.cold],
            flow=flow,
            intake=draft.variable(-HUGE, HUGE),
            heat=draft.variable(-HUGE, HUGE),
            head=pressures[HEAD],
            returned=returned,
            opened=draft.variable(0, load.spare_kg_s, draft.at[load.hot]) if load.spare_kg_s else NONE,
            held_k=load.coldest_k if load.spare_kg_s else 0.0,
            hot_balance=draft.at[load.hot],
            cold_balance=NONE if draft.junctions.mirrored else draft.at[load.cold],
            count=load.heat.knots.size,
            flow_curve=_add_curve(draft, load.flow_kg_s),
            intake_curve=_add_curve(draft, load.intake),
            heat_curve=_add_curve(draft, load.heat),
            return_k=load.return_k,
        )
    )


def _add_curve(draft: Draft, band: Band) -> int:
    """Returns its first row in `Tables.knots`."""
    draft.knots.append(tabulate(band))
    return sum(map(len, draft.knots[:-1]))
