"""A heat pump's power is its heat times the Carnot ratio of its outlet temperature, over its share."""

from heatnet_ca.bounds.kernels.intervals import HUGE, ROUNDING, TINY, Box, Range, get, hull
from heatnet_ca.bounds.kernels.jit import Record, kernel
from heatnet_ca.bounds.set_points.lp.program import Program, Term, add_entry, add_term, new_column, new_term
from heatnet_ca.bounds.set_points.plants import inlet_of
from heatnet_ca.bounds.set_points.tables import NONE, Tables

ROWS_OF_A_HEAT_PUMP = 4


@kernel
def _ratio(unit: Record, outlet_k: float) -> float:
    """Zero up to the source's temperature, and from there on rising and concave."""
    return max(outlet_k - unit.source_k, 0.0) / (outlet_k + unit.ambient_kelvin)


@kernel
def _ratios(unit: Record, outlet: Range) -> Range:
    return Range(_ratio(unit, outlet.low) * (1 - ROUNDING), _ratio(unit, outlet.high) * (1 + ROUNDING))


@kernel
def least_price(unit: Record, box: Box) -> float:
    """Of a unit's heat, with the power that it may draw for it."""
    if unit.power_price == 0:
        return unit.price
    return (_ratios(unit, get(box, unit.outlet)) * unit.power_price + unit.price).low


@kernel
def _linearise_ratio(program: Program, unit: Record, outlet: Range) -> Term:
    """The chord. A concave piece of width w rises above its ends by at most w² / 8 times its curvature."""
    chord = (_ratio(unit, outlet.high) - _ratio(unit, outlet.low)) / max(outlet.high - outlet.low, TINY)
    slope = min(chord, 1 / (unit.source_k + unit.ambient_kelvin))
    bend_k, rest = min(max(unit.source_k, outlet.low), outlet.high), Range(HUGE, -HUGE)
    for at_k in (outlet.low, bend_k, outlet.high):
        at = Range(at_k, at_k)
        rest = hull(rest, _ratios(unit, at) - at * slope)
    bulge = ((outlet.high - bend_k) / (bend_k + unit.ambient_kelvin)) ** 2 / 4
    return new_term(program, unit.outlet, slope, unit.outlet, 0.0, rest + Range(0.0, bulge * (1 + ROUNDING)))


@kernel
def write_heat_pumps(tables: Tables, box: Box, program: Program, first_row: int) -> None:
    """heat = flow · rise and power = heat · ratio, each as two rows that are exact along two edges."""
    for index in range(len(tables.heat_pumps)):
        unit, row = tables.units[tables.heat_pumps[index]], first_row + ROWS_OF_A_HEAT_PUMP * index
        flow, heat, outlet = get(box, unit.flow), get(box, unit.heat), get(box, unit.outlet)
        inlet = inlet_of(tables, unit)
        rise, ratios = outlet - get(box, inlet), _ratios(unit, outlet)
        ratio, power = _linearise_ratio(program, unit, outlet), new_column(program, heat * ratios, NONE, NONE)
        program.cost[power] = unit.power_price
        for end in range(2):
            at_kg_s, at_k = flow[1 - end], rise[end]
            rest = (flow - at_kg_s) * (rise - at_k) - Range(at_kg_s, at_kg_s) * at_k
            add_term(program, row + end, new_term(program, unit.flow, at_k, unit.outlet, at_kg_s, rest), 1.0)
            add_entry(program, row + end, inlet, -at_kg_s)
            add_entry(program, row + end, unit.heat, -1.0)

            rest = (heat - heat[end]) * (ratios - ratios[end]) - Range(heat[end], heat[end]) * ratios[end]
            by_heat = new_term(program, unit.heat, ratios[end], unit.outlet, 0.0, rest)
            add_term(program, row + 2 + end, by_heat, 1.0)
            add_term(program, row + 2 + end, ratio, heat[end])
            add_entry(program, row + 2 + end, power, -1.0)
