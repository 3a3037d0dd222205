"""A lower bound on a box's cost from its ranges alone, and what a cutoff then rules out.

It is first order in the box's width, so it is the better bound on wide boxes, and the LP's on narrow ones.
"""

from heatnet_ca.bounds.kernels.intervals import HUGE, ROUNDING, TINY, Box, Range, common, get, narrow, signed
from heatnet_ca.bounds.kernels.jit import kernel
from heatnet_ca.bounds.set_points.fittings import boosted_kg_s
from heatnet_ca.bounds.set_points.heat_pumps import least_price
from heatnet_ca.bounds.set_points.plants import running_cost
from heatnet_ca.bounds.set_points.tables import Tables


@kernel
def _heat_cost(tables: Tables, box: Box, marginal_price: float) -> float:
    """Price the total heat at any one price, and each unit's heat at what it costs beyond that."""
    cost = get(box, tables.total_heat) * marginal_price
    for unit in tables.units:
        price = least_price(unit, box)
        cost = cost + signed(get(box, unit.heat), unit.sign) * (Range(price, price) - marginal_price)
        cost = cost + running_cost(unit, box)
    return cost.low


@kernel
def _least_work(tables: Tables, box: Box) -> float:
    """Pumps and boosters make up for friction, and for the pressure that the loads use. In Pa kg/s."""
    work = Range(0.0, 0.0)
    for link in tables.links:
        slowest = max(box[link.flow, 0], -box[link.flow, 1], 0.0)
        work = work + Range(slowest, slowest) * slowest * slowest * (
            link.resistance * (link.end_run - link.first_run)
        )
    for load in tables.loads:
        work = work + get(box, load.flow) * get(box, load.head)
    for station in tables.stations:
        work = work + get(box, station.flow) * station.lift_pa
    return work.low


@kernel
def _narrow_by_work(tables: Tables, box: Box, spare: float) -> None:
    """No single term of the pumps' work can exceed its least value by more than is spare."""
    for link in tables.links:
        if link.resistance > 0:
            slowest = max(box[link.flow, 0], -box[link.flow, 1], 0.0)
            cube = slowest * slowest * slowest + spare / (link.resistance * (link.end_run - link.first_run))
            fastest = cube ** (1 / 3) * (1 + ROUNDING)
            narrow(box, link.flow, Range(-fastest, fastest))
    for load in tables.loads:
        flow, head = box[load.flow, 0], box[load.head, 0]
        if head > 0:
            narrow(box, load.flow, Range(0.0, (flow + spare / head) * (1 + ROUNDING)))
            narrow(box, load.head, Range(0.0, (head + spare / max(flow, TINY)) * (1 + ROUNDING)))


@kernel
def narrow_by_cost(tables: Tables, box: Box, cutoff: float) -> float:
    """Keep only what may cost no more than the cutoff. Returns the bound."""
    heat_cost, marginal_price, cheapest = -HUGE, 0.0, HUGE
    each_pump = Range(0.0, 0.0)
    for unit in tables.units:
        price = least_price(unit, box)
        if _heat_cost(tables, box, price) > heat_cost:  # the best is the price of the merit order
            heat_cost, marginal_price = _heat_cost(tables, box, price), price
        if unit.sign > 0 and box[unit.pumped, 1] > 0:
            head = common(get(box, tables.stations[unit.station].head), Range(0.0, unit.max_dp_pa))
            each_pump = each_pump + get(box, unit.pumped) * head * unit.pump_price
            cheapest = min(cheapest, unit.pump_price)
    for booster in tables.boosters:
        boosting = boosted_kg_s(booster, box) * get(box, booster.boost)
        each_pump = each_pump + boosting * (booster.price * booster.sides)
        cheapest = min(cheapest, booster.price) if boosting.high > 0 else cheapest
    pump_cost = each_pump.low
    if 0 < cheapest < HUGE:
        work = _least_work(tables, box)
        by_work = Range(work, work) * cheapest
        pump_cost = max(pump_cost, by_work.low)
        _narrow_by_work(tables, box, max((Range(cutoff, cutoff) - heat_cost - by_work).high, 0.0) / cheapest)
    bound = (Range(heat_cost, heat_cost) + pump_cost).low
    slack = max(cutoff - bound, 0.0) * (1 + ROUNDING)
    for unit in tables.units:
        extra, heat = unit.sign * (least_price(unit, box) - marginal_price), get(box, unit.heat)
        if extra != 0:
            reach = Range(-1.0, 1.0) * (slack / abs(extra))
            narrow(box, unit.heat, reach + (heat.low if extra > 0 else heat.high))
    return bound
