"""Shrink a box to the states that the physics allows in it, by passing intervals round until they settle."""

import math
from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import HUGE, Box, Range, factor_of, get, is_empty, narrow, outward
from heatnet_ca.bounds.kernels.jit import ZERO, Record, Records, kernel
from heatnet_ca.bounds.set_points.cost import narrow_by_cost
from heatnet_ca.bounds.set_points.curves import cells_of, coldest_for, image
from heatnet_ca.bounds.set_points.fittings import narrow_fittings
from heatnet_ca.bounds.set_points.hydraulics import LoopWork, flow_width_kg_s, narrow_flows
from heatnet_ca.bounds.set_points.losses import CutWork, narrow_losses
from heatnet_ca.bounds.set_points.plants import narrow_by_heat_balance, narrow_units
from heatnet_ca.bounds.set_points.sums import narrow_sums
from heatnet_ca.bounds.set_points.tables import NONE, Tables
from heatnet_ca.bounds.set_points.temperatures import (
    inflows_for,
    narrow_slow_flows,
    narrow_temperatures,
    read_inflows,
)

MOST_ROUNDS = 30
SETTLED = 0.9  # the rounds end when one leaves this share of the flows' widths


class ContractionWork(NamedTuple):
    loops: LoopWork
    inflows: Records
    partial_sums: Floats
    cuts: CutWork

    @classmethod
    def for_tables(cls, tables: Tables) -> "ContractionWork":
        return cls(
            LoopWork.for_tables(tables),
            inflows_for(tables),
            np.zeros((len(tables.terms), 2)),
            CutWork.for_tables(tables),
        )


@kernel
def _narrow_thermostat(box: Box, load: Record, excess: int) -> Range:
    """It is shut, or the water is no warmer than it holds. Returns its flow."""
    if load.opened == NONE:
        return Range(0.0, 0.0)
    if box[excess, 0] > load.held_k:
        narrow(box, load.opened, Range(0.0, 0.0))
    if box[load.opened, 0] > 0:
        narrow(box, excess, Range(-HUGE, load.held_k))
    return get(box, load.opened)


@kernel
def _narrow_loads(tables: Tables, box: Box) -> None:
    knots = tables.knots
    for load in tables.loads:
        opened = _narrow_thermostat(box, load, tables.points[load.hot].excess)
        excess = get(box, tables.points[load.hot].excess)
        cells = cells_of(knots, load, excess)
        flow = image(knots, load.flow_curve, cells, excess)
        narrow(box, load.flow, flow + opened)
        if load.opened != NONE:
            narrow(box, load.opened, get(box, load.flow) - flow)
        if box[load.flow, 1] < flow.high * 0.999:
            narrow(
                box,
                tables.points[load.hot].excess,
                Range(coldest_for(knots, load, cells, box[load.flow, 1]), HUGE),
            )
        passing = opened * (Range(load.held_k, load.held_k) - load.return_k)
        narrow(box, load.intake, image(knots, load.intake_curve, cells, excess) + passing)
        narrow(box, load.heat, image(knots, load.heat_curve, cells, excess))
        surplus = get(box, load.intake) - get(box, load.heat)
        narrow(
            box, load.returned, factor_of(surplus, get(box, load.flow), Range(-HUGE, HUGE)) + load.return_k
        )


@kernel
def _narrow_pressures(tables: Tables, box: Box, partial_sums: Floats) -> None:
    for need in tables.needs:
        load = tables.loads[need.load]
        excess = get(box, tables.points[load.hot].excess)
        least = image(tables.knots, need.curve, cells_of(tables.knots, load, excess), excess)
        narrow(box, need.pressure, Range(least.low, HUGE))
    for link in tables.links:
        low, high = get(box, link.flow)
        narrow(box, link.drop, outward(low * abs(low), high * abs(high)) * link.resistance)
    for _ in range(2):
        narrow_sums(tables.sums, tables.terms, tables.flow_sums, tables.lp_sums, box, partial_sums)
    for link in tables.links:
        if link.resistance > 0:
            low, high = get(box, link.drop) * outward(1 / link.resistance, 1 / link.resistance)
            roots = math.copysign(math.sqrt(abs(low)), low), math.copysign(math.sqrt(abs(high)), high)
            narrow(box, link.flow, outward(roots[0], roots[1]))


def contract(tables: Tables, box: Box, work: ContractionWork, cutoff: float) -> float:
    """Narrow `box` in place, to the operating points within the cutoff. Returns a bound on their cost."""
    inflows, width_kg_s, bound = work.inflows, HUGE, -HUGE
    for turn in range(MOST_ROUNDS):
        _narrow_loads(tables, box)
        narrow_units(tables, box)
        narrow_fittings(tables, box)
        read_inflows(tables, box, inflows)
        narrow_slow_flows(tables, box, inflows)
        narrow_by_heat_balance(tables, box, inflows, work.partial_sums)
        narrow_sums(tables.sums, tables.terms, tables.lp_sums, len(tables.sums), box, work.partial_sums)
        if is_empty(box):
            return np.inf
        narrow_flows(tables, box, work.loops)
        narrow_sums(tables.sums, tables.terms, ZERO, tables.flow_sums, box, work.partial_sums)
        if is_empty(box):
            return np.inf
        read_inflows(tables, box, inflows)
        narrow_temperatures(tables, box, inflows, ZERO, tables.supply_points)
        before_kg_s, width_kg_s = width_kg_s, flow_width_kg_s(tables, box)
        if width_kg_s >= SETTLED * before_kg_s or turn == MOST_ROUNDS - 1 or bound == -HUGE:
            narrow_temperatures(tables, box, inflows, tables.supply_points, len(tables.points))
            _narrow_pressures(tables, box, work.partial_sums)
            narrow_units(tables, box)
            narrow_fittings(tables, box)
            if is_empty(box):
                return np.inf
            narrow_losses(tables, box, inflows, work.cuts)
            bound = max(bound, narrow_by_cost(tables, box, cutoff))
            width_kg_s = flow_width_kg_s(tables, box)
        if bound > cutoff or is_empty(box):
            return np.inf
        if width_kg_s >= SETTLED * before_kg_s:
            break
    read_inflows(tables, box, inflows)
    return bound
