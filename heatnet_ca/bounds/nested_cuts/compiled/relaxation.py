"""The LP of a box: an envelope for each relation, and the cuts of its children's cells."""

import math

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import ROUNDING, Box
from heatnet_ca.bounds.kernels.jit import Record, Records, kernel
from heatnet_ca.bounds.nested_cuts.compiled.bands import band_at, intercepts, segment_of
from heatnet_ca.bounds.nested_cuts.compiled.simplex import SLACK, end_row, start_lp
from heatnet_ca.bounds.nested_cuts.tables import (
    ABOVE,
    BELOW,
    CURVE,
    HUGE,
    HYPERBOLA,
    NONE,
    POWER,
    SUM,
    Equations,
)

STALE_ROWS = 32  # an LP is built anew once it holds so many cuts that their cells have dropped


@kernel
def add_term(lp: Record, work: Record, variable: Record, terms: Records, weight: float) -> None:
    """Add weight · variable to the row in `work`."""
    row, offsets, scales, widths = work.row, lp.offsets, lp.scales, lp.high
    constant = weight * variable.constant
    size = abs(constant)
    for term in terms[variable.first : variable.end]:
        column, factor = term.variable, weight * term.weight
        row[column] += factor * scales[column]
        constant += factor * offsets[column]
        size += abs(factor) * (abs(offsets[column]) + scales[column] * widths[column])
    work.row_constant += constant
    work.row_size += size


@kernel
def _plane(work: Record, count: int, x_slope: float, y_slope: float, low: float, high: float) -> int:
    """Note that low ≤ result − x_slope · x − y_slope · y ≤ high. Returns the number of such notes."""
    notes = work.scores[4 * count :]
    notes[0], notes[1], notes[2], notes[3] = x_slope, y_slope, low, high
    return count + 1


@kernel
def _product_planes(work: Record, relation: Record, box: Box) -> int:
    count = 0
    for corner in range(4):  # McCormick's
        x, y = box[relation.x, corner // 2], box[relation.y, corner % 2]
        if corner in (0, 3):
            count = _plane(work, count, y, x, -x * y, HUGE)
        elif relation.sides & ABOVE:
            count = _plane(work, count, y, x, -HUGE, -x * y)
    low, high = box[relation.x, 0], box[relation.x, 1]
    if relation.kind == HYPERBOLA and min(low, box[relation.y, 0], box[relation.result, 0]) >= 0:
        # For any t > 0, x / t + t y ≥ 2 √result, and the root lies above its chord.
        least, most = math.sqrt(box[relation.result, 0]), math.sqrt(box[relation.result, 1])
        root, low = (least + most) / 2, max(low, high / 100)
        tangents = 0 if root * high == 0 else 6 if high > 2 * low else 3 if high > 1.1 * low else 1
        for tangent in range(tangents):
            x = low * math.pow(high / low, (tangent + 0.5) / tangents)
            count = _plane(work, count, root * root / x, x, -HUGE, -least * most * (1 - ROUNDING))
    return count


@kernel
def _power_planes(work: Record, relation: Record, box: Box) -> int:
    low, high, exponent, count = box[relation.x, 0], box[relation.x, 1], relation.y, 0
    tangents = 4 if high > 2 * low else 3 if high > 1.1 * low else 2
    for tangent in range(tangents):
        share = tangent / (tangents - 1)
        x = low + (high - low) * (share * share if tangents == 4 else share)
        ratio = x if exponent == 2 else x * x
        count = _plane(work, count, exponent * ratio, 0.0, (1 - exponent) * ratio * x, HUGE)
    if relation.sides & ABOVE:  # only squares are held from above
        count = _plane(work, count, low + high, 0.0, -HUGE, -low * high)
    return count


@kernel
def _curve_planes(work: Record, relation: Record, box: Box, knots: Records) -> int:
    """The band along its chord, and along three of its segments on a side to which it bulges."""
    low, high = box[relation.x, 0], box[relation.x, 1]
    side = 0 if relation.sides & BELOW else 1
    left, right = band_at(knots, low)[side], band_at(knots, high)[side]
    chord = (right - left) / max(high - low, 1e-9)
    rest = intercepts(knots, low, high, chord)
    count = _plane(work, 0, chord, 0.0, rest.low, rest.high)
    first, last = segment_of(knots, low), segment_of(knots, high)
    bulge = band_at(knots, (low + high) / 2)[side] - (left + right) / 2
    if last > first + 1 and abs(bulge) > 1e-5 and relation.sides & (ABOVE if bulge > 0 else BELOW):
        for part in range(3):
            index = first + (last - first + 1) * (1 + 4 * part) // 10
            one, other = knots[index], knots[index + 1]
            slope = (other.high - one.high if bulge > 0 else other.low - one.low) / (other.x - one.x)
            rest = intercepts(knots, low, high, slope)
            count = _plane(work, count, slope, 0.0, -HUGE if bulge > 0 else rest.low, rest.high)
    return count


@kernel
def _add_relation(
    lp: Record, work: Record, equations: Equations, system: Record, box: Box, number: int
) -> None:
    relation, terms = equations.relations[system.first_relation + number], equations.terms
    variables = equations.variables[system.first_variable :]
    if relation.kind == SUM:
        for term in terms[relation.first : relation.end]:
            add_term(lp, work, variables[term.variable], terms, term.weight)
        end_row(lp, work, relation.low, relation.high, NONE)
        return
    if relation.kind == POWER:
        count = _power_planes(work, relation, box)
    elif relation.kind == CURVE:
        count = _curve_planes(work, relation, box, equations.knots[relation.first : relation.end])
    else:
        count = _product_planes(work, relation, box)
    for plane in range(count):
        notes = work.scores[4 * plane :]
        for variable, weight in ((relation.result, 1.0), (relation.x, -notes[0]), (relation.y, -notes[1])):
            if weight != 0:
                add_term(lp, work, variables[variable], terms, weight)
        end_row(lp, work, notes[2], notes[3], number)


@kernel
def build_lp(
    lp: Record, work: Record, equations: Equations, cells: Records, own: Record, box: Box, further: int
) -> None:
    """Without the children's cuts.

    Its columns: the system's, each child's cost, and `further` ones from 0 to 1.
    """
    system, terms = equations.systems[own.system], equations.terms
    variables = equations.variables[system.first_variable : system.end_variable]
    start_lp(lp, system.columns + system.children + further)
    lp.newest_cut, lp.serial = 0, own.serial
    for column in range(system.columns):
        low, high = box[column, 0], box[column, 1]
        lp.offsets[column], lp.scales[column] = low, max(high - low, 1e-9) * (1 + ROUNDING)
    work.row_constant, work.row_size = system.constant, abs(system.constant)
    for child in range(system.children):
        cell, column = cells[own.children[child]], system.columns + child
        lp.offsets[column], lp.high[column] = cell.floor, max(cell.ceiling - cell.floor, 0.0) * (1 + ROUNDING)
        work.row[column] = 1.0
        work.row_constant += cell.floor
        work.row_size += abs(cell.floor)
    for variable in variables:
        if variable.cost != 0:
            add_term(lp, work, variable, terms, variable.cost)
    for column in range(lp.columns):
        lp.cost[column], work.row[column] = work.row[column], 0.0
    lp.constant = work.row_constant - SLACK * work.row_size
    work.row_constant = work.row_size = 0.0
    for number in range(system.columns, len(variables)):
        if variables[number].in_lp:
            add_term(lp, work, variables[number], terms, 1.0)
            end_row(lp, work, box[number, 0], box[number, 1], NONE)
    for number in range(system.end_relation - system.first_relation):
        if equations.relations[system.first_relation + number].sides:
            _add_relation(lp, work, equations, system, box, number)
    lp.spare_rows = STALE_ROWS
    for child in range(system.children):
        lp.spare_rows += cells[own.children[child]].cuts
    work.effort += 10 * lp.rows


@kernel
def subtract_slope(
    lp: Record, work: Record, equations: Equations, system: Record, interface: int, slope: Floats
) -> None:
    """Add −slope · x to the row in `work`, where x is the system's own interface (0) or a child's."""
    variables, coordinates = equations.variables[system.first_variable :], system.coordinates[interface]
    for coordinate in range(len(slope)):
        if slope[coordinate] != 0:
            add_term(lp, work, variables[coordinates[coordinate]], equations.terms, -slope[coordinate])


@kernel
def add_new_cuts(lp: Record, work: Record, equations: Equations, cells: Records, own: Record) -> None:
    system, rows = equations.systems[own.system], lp.rows
    for child in range(system.children):
        cell, column = cells[own.children[child]], system.columns + child
        for cut in range(cell.cuts if cell.newest_cut > lp.newest_cut else 0):
            if cell.cut_numbers[cut] > lp.newest_cut:
                work.row[column], work.row_constant = 1.0, lp.offsets[column]
                work.row_size = abs(lp.offsets[column]) + lp.high[column]
                subtract_slope(lp, work, equations, system, child + 1, cell.slopes[cut, : cell.coordinates])
                end_row(lp, work, cell.intercepts[cut], HUGE, NONE)
    lp.newest_cut = work.cuts_made
    lp.spare_rows -= lp.rows - rows
    work.effort += 10 * (lp.rows - rows)


@kernel
def set_cost(lp: Record, work: Record, equations: Equations, system: Record, slope: Floats) -> float:
    """Make `work.cost` the subtree's cost less slope · x, and return the constant of that, rounded down."""
    subtract_slope(lp, work, equations, system, 0, slope)
    for column in range(lp.columns):
        work.cost[column], work.row[column] = lp.cost[column] + work.row[column], 0.0
    constant = lp.constant + work.row_constant - SLACK * work.row_size
    work.row_constant = work.row_size = 0.0
    return constant
