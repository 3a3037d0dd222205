"""A cell's pool of LP solutions. They steer the search, and no bound rests on them."""

import math

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import Box
from heatnet_ca.bounds.kernels.jit import Record, Records, kernel
from heatnet_ca.bounds.nested_cuts.compiled.bands import band_at
from heatnet_ca.bounds.nested_cuts.tables import (
    ABOVE,
    CURVE,
    HUGE,
    NONE,
    POWER,
    SUM,
    Contents,
    Equations,
)

FREE_PLACES = 24  # are made before each search for a cut
NARROWEST = 1e-5  # a narrower range is not split


@kernel
def _breadth(variable: Record, box: Box, number: int) -> float:
    return (box[number, 1] - box[number, 0]) / (variable.size + variable.growth * abs(box[number, 1]))


@kernel
def _error(relation: Record, knots: Records, values: Floats) -> float:
    result, x = values[relation.result], values[relation.x]
    if relation.kind == CURVE:
        low, high = band_at(knots[relation.first : relation.end], x)
    elif relation.kind == POWER:
        low = high = x * x if relation.y == 2 else x * x * x
    else:
        low = high = x * values[relation.y]
    return max(low - result, result - high if relation.sides & ABOVE else 0.0, 0.0)


@kernel
def _choose_split(
    lp: Record, work: Record, equations: Equations, system: Record, box: Box, values: Floats, point: Record
) -> None:
    """Weigh each relation's error by the duals of its rows, and blame it on the broader of its arguments."""
    variables = equations.variables[system.first_variable : system.end_variable]
    relations = equations.relations[system.first_relation : system.end_relation]
    prices, scores = work.prices, work.scores
    for number in range(max(len(relations), len(variables))):
        prices[number] = scores[number] = 0.0
    for place in range(lp.columns):
        row = lp.active[place]
        if lp.labels[row] != NONE:
            prices[lp.labels[row]] += abs(work.duals[place]) * lp.row_scales[row]
    point.error, worst = 0.0, 0
    for number in range(len(relations)):
        relation = relations[number]
        if relation.kind == SUM or not relation.sides or relation.importance < 0:
            continue
        x, y = relation.x, relation.y
        if relation.kind < POWER and _breadth(variables[y], box, y) > _breadth(variables[x], box, x):
            x = y
        blamed = variables[x].proxy
        if box[blamed, 1] - box[blamed, 0] > NARROWEST:
            error = _error(relation, equations.knots, values) * (prices[number] + relation.importance)
            point.error += error
            scores[blamed] += error
            worst = blamed if scores[blamed] > scores[worst] else worst
    low, high, variable = box[worst, 0], box[worst, 1], variables[worst]
    middle, shift = (low + high) / 2, 0.4 * variable.size
    if variable.growth > 0 and low >= 0:
        middle = math.sqrt((low + shift) * (high + shift)) - shift
    point.split_variable, point.split_at = worst, (middle + min(max(values[worst], low), high)) / 2


@kernel
def _update_cost(
    work: Record, cells: Records, system: Record, own: Record, values: Floats, point: Record
) -> None:
    """Raise the children's costs to their new cuts, or drop the point if a child's cell has gone."""
    point.cost, x = point.own_cost, work.offset
    for child in range(system.children):
        cell = cells[own.children[child]]
        if cell.empty or cell.split_coordinate != NONE:
            point.serial = 0
        elif cell.newest_cut > point.newest_cut:
            for coordinate in range(cell.coordinates):
                x[coordinate] = values[system.coordinates[child + 1, coordinate]]
            for cut in range(cell.cuts):
                if cell.cut_numbers[cut] > point.newest_cut:
                    point.child_costs[child] = max(point.child_costs[child], cut_at(cell, cut, x))
        point.cost += point.child_costs[child]
    point.newest_cut = work.cuts_made


@kernel
def cut_at(cell: Record, cut: int, x: Floats) -> float:
    value, slope = cell.intercepts[cut], cell.slopes[cut]
    for coordinate in range(cell.coordinates):
        value += slope[coordinate] * x[coordinate]
    return value


@kernel
def reduced_cost(point: Record, slope: Floats) -> float:
    value, x = point.cost, point.x
    for coordinate in range(len(slope)):
        value -= slope[coordinate] * x[coordinate]
    return value


@kernel
def keep_point(lp: Record, work: Record, equations: Equations, contents: Contents, number: int) -> int:
    """Put the solution of the box's LP into the pool. Returns its place, or NONE if the pool is full."""
    points, own, place = contents.points, contents.boxes[number], 0
    while points[place].serial != 0:
        place += 1
        if place == len(points):
            return NONE
    point, values, system = points[place], contents.values[place], equations.systems[own.system]
    point.serial, point.box, point.used, point.newest_cut = own.serial, number, work.searches, work.cuts_made
    point.own_cost = system.constant
    for index in range(system.end_variable - system.first_variable):
        variable = equations.variables[system.first_variable + index]
        value = variable.constant
        for term in equations.terms[variable.first : variable.end]:
            column = term.variable
            value += term.weight * (lp.offsets[column] + lp.scales[column] * work.solution[column])
        values[index] = value
        point.own_cost += variable.cost * value
    point.cost = point.own_cost
    for child in range(system.children):
        point.child_costs[child] = lp.offsets[system.columns + child] + work.solution[system.columns + child]
        point.cost += point.child_costs[child]
    for coordinate in range(contents.faces.shape[2]):
        point.x[coordinate] = values[system.coordinates[0, coordinate]]
    _choose_split(lp, work, equations, system, contents.ranges[number], values, point)
    return place


@kernel
def refresh_pool(work: Record, equations: Equations, cells: Records, contents: Contents) -> None:
    """Drop the points whose boxes have changed, and those unused for longest if room is short."""
    points, free = contents.points, 0
    for place in range(len(points)):
        point = points[place]
        own = contents.boxes[point.box]
        if point.serial != 0 and point.serial == own.serial:
            _update_cost(work, cells, equations.systems[own.system], own, contents.values[place], point)
        else:
            point.serial = 0
        free += point.serial == 0
    for _ in range(FREE_PLACES - free):
        oldest, used = 0, HUGE
        for place in range(len(points)):
            if points[place].serial != 0 and points[place].used < used:
                oldest, used = place, points[place].used
        points[oldest].serial = 0
