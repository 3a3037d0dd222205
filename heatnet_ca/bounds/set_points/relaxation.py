"""The LP of one box: every balance as a row, with each nonlinear term linearised on the box's ranges.

A heat that leaves one point and enters another is the same term in both rows. Its remainder therefore weighs
on the bound only by the difference in the value of heat between the two, and the heat of the whole is exact.
"""

from heatnet_ca.bounds.kernels.intervals import ROUNDING, TINY, Box, Range, common, get, hull, positive_part
from heatnet_ca.bounds.kernels.jit import Record, Records, kernel
from heatnet_ca.bounds.set_points.curves import Cells, cells_of, image, linearise
from heatnet_ca.bounds.set_points.fittings import write_boosters
from heatnet_ca.bounds.set_points.heat_pumps import ROWS_OF_A_HEAT_PUMP, write_heat_pumps
from heatnet_ca.bounds.set_points.hydraulics import linearise_square
from heatnet_ca.bounds.set_points.lp.program import (
    Program,
    Term,
    add_cost,
    add_entry,
    add_term,
    new_column,
    new_term,
    product,
    start_program,
)
from heatnet_ca.bounds.set_points.plants import inlet_of, running_cost
from heatnet_ca.bounds.set_points.tables import NONE, Tables
from heatnet_ca.bounds.set_points.temperatures import loss_kg_s, loss_of, must_flow

ROWS_OF_A_UNIT = 3


def program_for(tables: Tables) -> tuple[Program, int]:
    """Room for the LP of any box, and its number of rows."""
    terms = len(tables.links) + 2 * len(tables.runs) + 3 * len(tables.loads) + 2 * len(tables.needs)
    terms += 6 * len(tables.units) + len(tables.boosters) + 6 * len(tables.heat_pumps) + 1
    rows = tables.lp_sums + len(tables.points) + len(tables.stations) + ROWS_OF_A_UNIT * len(tables.units) + 1
    rows += ROWS_OF_A_HEAT_PUMP * len(tables.heat_pumps)
    entries = len(tables.terms) + 8 * terms + 2 * len(tables.stations)
    return Program.with_room(tables.lp_variables + terms, entries), rows


@kernel
def _write_hydraulics(tables: Tables, box: Box, program: Program) -> None:
    """The linear equations. Where a variable is no column, its own term is added to the row in its place."""
    for row in range(tables.lp_sums):
        for index in range(tables.sums[row].first, tables.sums[row].end):
            term = tables.terms[index]
            if term.variable < tables.lp_variables:
                add_entry(program, row, term.variable, term.weight)
    for link in tables.links:
        slope, rest = linearise_square(get(box, link.flow))
        add_term(
            program,
            link.equation,
            new_term(program, link.flow, slope, link.flow, 0.0, rest),
            -link.resistance,
        )
    for need in tables.needs:
        load = tables.loads[need.load]
        variable = tables.points[load.hot].excess
        excess = get(box, variable)
        slope, rest = linearise(tables.knots, need.curve, cells_of(tables.knots, load, excess), excess)
        add_term(program, need.equation, new_term(program, variable, slope, variable, 0.0, rest), -1.0)
        spare = positive_part(get(box, need.pressure) - excess * slope - rest.low)
        add_entry(program, need.equation, new_column(program, Range(0.0, spare.high), NONE, NONE), -1.0)


@kernel
def _intake(tables: Tables, box: Box, program: Program, load: Record, cells: Cells) -> tuple[Term, float]:
    """A term and a temperature t, such that the load's curves take term + t · flow from its hot point.

    That heat is also flow · θ, which is the straighter of the two where thermostats in a branch open.
    """
    variable = tables.points[load.hot].excess
    excess = get(box, variable)
    slope, rest = linearise(tables.knots, load.intake_curve, cells, excess)
    flow, middle_k = image(tables.knots, load.flow_curve, cells, excess), (excess.low + excess.high) / 2
    middle_kg_s = (flow.low + flow.high) / 2
    off = (flow - middle_kg_s) * (excess - middle_k) - Range(middle_kg_s, middle_kg_s) * middle_k
    if off.high - off.low < rest.high - rest.low:
        return new_term(program, variable, middle_kg_s, variable, 0.0, off), middle_k
    return new_term(program, variable, slope, variable, 0.0, rest), load.return_k


@kernel
def _write_loads(tables: Tables, box: Box, program: Program) -> None:
    """A load takes heat from its hot point, and passes that on less what it uses and loses."""
    knots = tables.knots
    for load in tables.loads:
        variable, hot, cold = (
            tables.points[load.hot].excess,
            tables.lp_sums + load.hot,
            tables.lp_sums + load.cold,
        )
        excess = get(box, variable)
        cells = cells_of(knots, load, excess)
        slope, rest = linearise(knots, load.flow_curve, cells, excess)
        flow = new_term(program, variable, slope, variable, 0.0, rest)
        intake, per_flow_k = _intake(tables, box, program, load, cells)
        slope, rest = linearise(knots, load.heat_curve, cells, excess)
        add_term(program, cold, new_term(program, variable, slope, variable, 0.0, rest), -1.0)
        add_term(program, hot, intake, -1.0)
        add_term(program, cold, intake, 1.0)
        add_term(program, hot, flow, -per_flow_k)
        add_term(program, cold, flow, per_flow_k)
        add_term(program, load.hot_balance, flow, -1.0)
        if load.cold_balance != NONE:
            add_term(program, load.cold_balance, flow, 1.0)
        if load.opened != NONE:
            add_entry(program, hot, load.opened, -load.held_k)
            add_entry(program, cold, load.opened, load.held_k)
            add_entry(program, load.hot_balance, load.opened, -1.0)
            if load.cold_balance != NONE:
                add_entry(program, load.cold_balance, load.opened, 1.0)


@kernel
def _write_directed_run(
    tables: Tables, program: Program, run: Record, inflow: Record, inlet: Range, sign: float
) -> Term:
    """It carries m θ away and loses θ g(m). The loss is exact where both are least, which is cheapest."""
    tail, head = (run.start, run.end) if sign > 0 else (run.end, run.start)
    variable = tables.points[tail].excess
    carried = product(program, run.flow, variable)
    add_term(program, tables.lp_sums + tail, carried, -sign)
    add_term(program, tables.lp_sums + head, carried, sign)
    # θ g = θ₀ g + g₀ θ − θ₀ g₀ + (θ − θ₀) (g − g₀), and g lies between its chord and its largest value.
    loss, excess, least_k = loss_of(inflow), get(program.ranges, variable), inlet.low
    width = inflow.high - inflow.low
    chord = min(max(inflow.loss_high - inflow.loss_low, 0.0) / max(width, TINY), 1.0)
    middle = loss_kg_s(run, tables.cooling_kg_s, inflow.low + width / 2)
    bulge = min(2 * middle - inflow.loss_low - inflow.loss_high, inflow.loss_high - inflow.loss_low)
    error = 4 * ROUNDING * loss.high
    above_chord = Range(-error, bulge + error) - Range(chord, chord) * inflow.low
    rest = above_chord * least_k + ((inlet if loss.low == 0 else excess) - least_k) * (loss - loss.low)
    lost = new_term(program, run.flow, sign * chord * least_k, variable, loss.low, rest)
    add_term(program, tables.lp_sums + head, lost, -1.0)
    return lost


@kernel
def _write_open_run(tables: Tables, box: Box, program: Program, run: Record, inflows: Records) -> Term:
    """Its direction is open, so its temperature is that of either end, and its loss falls on the other."""
    flow, ahead, back = get(box, run.flow), inflows[run.forward], inflows[run.backward]
    forward, backward = get(box, tables.ports[run.forward].inlet), get(box, tables.ports[run.backward].inlet)
    least = run.least_kg_s * (1 - ROUNDING) if must_flow(tables, run, inflows) else 0.0
    forward_loss = forward * Range(least, loss_of(ahead).high)
    backward_loss = backward * Range(least, loss_of(back).high)
    mean_k = (flow.high * (forward.low + forward.high) - flow.low * (backward.low + backward.high)) / 2
    mean_k /= flow.high - flow.low
    rest = hull(
        (forward - mean_k) * Range(0.0, flow.high), (backward - mean_k) * Range(flow.low, 0.0) + backward_loss
    )
    leaving_start = new_term(program, run.flow, mean_k, run.flow, 0.0, rest)
    add_term(program, tables.lp_sums + run.start, leaving_start, -1.0)
    add_term(program, tables.lp_sums + run.end, leaving_start, 1.0)
    lost = new_term(program, run.flow, 0.0, run.flow, 0.0, hull(forward_loss, backward_loss))
    add_term(program, tables.lp_sums + run.end, lost, -1.0)
    return lost


@kernel
def _write_pump(box: Box, program: Program, unit: Record, head: int) -> None:
    """flow · head, exact at the least flow and at the head that is cheapest."""
    flow, running = get(box, unit.pumped), common(get(box, head), Range(0.0, unit.max_dp_pa))
    head_pa = running.low if unit.pump_price >= 0 else running.high
    rest = (flow - flow.low) * ((running if flow.low == 0 else get(box, head)) - head_pa)
    work = new_term(program, unit.pumped, head_pa, head, flow.low, rest - Range(flow.low, flow.low) * head_pa)
    add_cost(program, work, unit.pump_price)


@kernel
def _write_stations(tables: Tables, box: Box, program: Program) -> None:
    """The points' rows hold only a station's net heat, as water may circle without limit through a tank."""
    first_station = tables.lp_sums + len(tables.points)
    for index in range(len(tables.stations)):
        station = tables.stations[index]
        add_entry(program, tables.lp_sums + station.hot, station.fed, 1.0)
        add_entry(program, tables.lp_sums + station.cold, station.fed, -1.0)
        add_entry(program, first_station + index, station.fed, -1.0)
    for index in range(len(tables.units)):
        unit = tables.units[index]
        station, row = (
            tables.stations[unit.station],
            first_station + len(tables.stations) + ROWS_OF_A_UNIT * index,
        )
        taken = product(program, unit.flow, inlet_of(tables, unit))
        add_entry(program, tables.lp_sums + station.cold, unit.heat, unit.sign)
        add_term(program, first_station + unit.station, taken, unit.sign)
        add_entry(program, first_station + unit.station, unit.heat, max(unit.sign, 0.0))
        flow, outlet = get(box, unit.flow), get(box, unit.outlet)
        # The heat that leaves the unit lies between its flow times the outlet's two ends.
        for end in range(2):
            add_term(program, row + end, taken, 1.0)
            add_entry(program, row + end, unit.heat, unit.sign)
            add_entry(program, row + end, unit.flow, -outlet[end])
            add_entry(
                program, row + end, new_column(program, flow * (outlet - outlet[end]), NONE, NONE), -1.0
            )
        unpumped = new_column(program, Range(0.0, flow.high), NONE, NONE)
        if unit.pumped != unit.flow:
            add_entry(program, row + 2, unit.flow, -1.0)
            add_entry(program, row + 2, unit.pumped, 1.0)
            add_entry(program, row + 2, unpumped, 1.0)
        program.cost[unit.heat] = unit.sign * unit.price
        program.cost[new_column(program, running_cost(unit, box), NONE, NONE)] = 1.0
        _write_pump(box, program, unit, station.head)


def relax(tables: Tables, box: Box, inflows: Records, program: Program) -> None:
    """Write the LP of a box that has just been contracted. Each column keeps its number from box to box."""
    start_program(program, box, tables.lp_variables)
    _write_hydraulics(tables, box, program)
    row = tables.lp_sums + len(tables.points) + len(tables.stations) + ROWS_OF_A_UNIT * len(tables.units)
    _write_loads(tables, box, program)
    open_loss = new_column(program, get(box, tables.open_loss), tables.open_loss, tables.open_loss)
    add_entry(program, row, open_loss, -1.0)
    for run in tables.runs:
        flow = get(box, run.flow)
        if flow.low < 0 < flow.high:
            lost = _write_open_run(tables, box, program, run, inflows)
        else:
            port, sign = (run.forward, 1.0) if flow.low >= 0 else (run.backward, -1.0)
            lost = _write_directed_run(
                tables, program, run, inflows[port], get(box, tables.ports[port].inlet), sign
            )
        if flow.low <= 0 <= flow.high:
            add_term(program, row, lost, 1.0)
    _write_stations(tables, box, program)
    write_boosters(tables, box, program)
    write_heat_pumps(tables, box, program, row + 1)
