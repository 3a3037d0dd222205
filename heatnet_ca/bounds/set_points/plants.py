"""Narrow the flows, heats and temperatures of plants and tanks."""

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import (
    HUGE,
    TINY,
    Box,
    Range,
    common,
    factor_of,
    get,
    narrow,
    narrow_if_flowing,
    positive_part,
    signed,
)
from heatnet_ca.bounds.kernels.jit import Record, Records, kernel
from heatnet_ca.bounds.set_points.tables import NONE, Tables
from heatnet_ca.bounds.set_points.temperatures import kept_of, lost_heat


@kernel
def inlet_of(tables: Tables, unit: Record) -> int:
    """The variable of the temperature at which a unit takes its water."""
    station = tables.stations[unit.station]
    return tables.points[station.cold if unit.sign > 0 else station.hot].excess


@kernel
def _limit_while_flowing(box: Box, variable: int, limits: Range, flow: int) -> None:
    left = common(get(box, variable), limits)
    if left.low > left.high:
        narrow(box, flow, Range(0.0, 0.0))
    elif box[flow, 0] > 0:
        narrow(box, variable, left)


@kernel
def narrow_units(tables: Tables, box: Box) -> None:
    """heat = flow · rise, and the limits that hold while a unit runs."""
    for unit in tables.units:
        station, inlet = tables.stations[unit.station], inlet_of(tables, unit)
        rise = signed(get(box, unit.outlet) - get(box, inlet), unit.sign)
        if rise.high < 0 or (unit.opposite != NONE and box[unit.opposite, 0] > 0):
            narrow(box, unit.flow, Range(0.0, 0.0))
        rise = positive_part(rise)
        narrow(box, unit.heat, get(box, unit.flow) * rise)
        narrow(box, unit.flow, factor_of(get(box, unit.heat), rise, get(box, unit.flow)))
        rise = signed(common(rise, factor_of(get(box, unit.heat), get(box, unit.flow), rise)), unit.sign)
        narrow_if_flowing(box, unit.outlet, get(box, inlet) + rise, unit.flow, 1.0)
        allowed = common(get(box, unit.outlet) - rise, Range(unit.min_inlet_k, HUGE))
        _limit_while_flowing(box, inlet, allowed, unit.flow)
        _limit_while_flowing(box, station.head, Range(0.0, unit.max_dp_pa), unit.pumped)
        _limit_while_flowing(box, unit.heat, Range(unit.min_heat, HUGE), unit.flow)
        narrow(box, unit.pumped, Range(0.0, box[unit.flow, 1]))
        narrow(box, unit.flow, Range(box[unit.pumped, 0], HUGE))
    for station in tables.stations:
        narrow(box, station.drawn, positive_part(signed(get(box, station.flow), -1.0)))


@kernel
def running_cost(unit: Record, box: Box) -> Range:
    surely, perhaps = box[unit.flow, 0] > 0, box[unit.flow, 1] > 0
    return Range(1.0 * surely, 1.0 * perhaps) * unit.running_price


@kernel
def _extra_heat(tables: Tables, station: Record, box: Box, inflows: Records) -> Range:
    """The heat that a station gives its hot point, beyond its net flow at the temperature `excess`."""
    point = tables.points[station.hot]
    if station.excess != point.excess:  # one plant, and that is its outlet
        return Range(0.0, 0.0)
    excess, given, taken = get(box, point.excess), Range(0.0, 0.0), Range(0.0, 0.0)
    for index in range(station.first, station.end):
        unit = tables.units[index]
        if unit.sign > 0:
            given = given + get(box, unit.flow) * (get(box, unit.outlet) - excess)
    # It is also the heat that brings the pipes' water to the point's temperature.
    for index in range(point.first, point.end):
        port, inflow = tables.ports[index], inflows[index]
        if port.run != NONE:
            taken = taken + Range(inflow.low, inflow.high) * (excess - get(box, port.inlet) * kept_of(inflow))
    return common(given, taken) if station.is_alone else given


@kernel
def _datum_k(tables: Tables, box: Box) -> float:
    """Counted from this temperature, the heat that the loads take depends least on their flows."""
    total, weight = 0.0, TINY
    for load in tables.loads:
        width = box[load.flow, 1] - box[load.flow, 0]
        total, weight = total + width * load.return_k, weight + width
    return total / weight


@kernel
def narrow_by_heat_balance(tables: Tables, box: Box, inflows: Records, fed: Floats) -> None:
    """The stations feed the supply side with what the loads take from it and its pipes lose."""
    datum_k, wanted = _datum_k(tables, box), Range(0.0, 0.0)
    for load in tables.loads:
        offset = Range(load.return_k, load.return_k) - datum_k
        wanted = wanted + get(box, load.intake) + get(box, load.flow) * offset
    for run in tables.runs:
        if run.is_supply:
            wanted = wanted + lost_heat(tables, run, box, inflows)
    for index in range(len(tables.stations)):
        station = tables.stations[index]
        own = get(box, station.flow) * (get(box, station.excess) - datum_k)
        fed[index, 0], fed[index, 1] = own + _extra_heat(tables, station, box, inflows)
    for index in range(len(tables.stations)):
        station, left = tables.stations[index], wanted
        for other in range(len(tables.stations)):
            if other != index:
                left = left - get(fed, other)
        left = common(left, get(fed, index))
        carried, flow = left - _extra_heat(tables, station, box, inflows), get(box, station.flow)
        above_datum = get(box, station.excess) - datum_k
        narrow(box, station.fed, left + flow * datum_k)
        narrow(box, station.flow, factor_of(carried, above_datum, flow))
        narrow(box, station.excess, factor_of(carried, flow, above_datum) + datum_k)
