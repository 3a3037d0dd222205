"""The master problem: the nearby slope whose cut is highest at the query, as far as the pool knows."""

from heatnet_ca.bounds.kernels.jit import Record, Records, kernel
from heatnet_ca.bounds.nested_cuts.compiled.points import reduced_cost
from heatnet_ca.bounds.nested_cuts.compiled.simplex import end_row, minimise, start_lp
from heatnet_ca.bounds.nested_cuts.tables import (
    CHILL,
    DEFICIT,
    DROP,
    FIRST_LINK,
    HEAT,
    HUGE,
    NONE,
    PER_LINK,
    WARMTH,
)


@kernel
def _new_direction(work: Record, cell: Record, count: int, coordinate: int, radius: float) -> int:
    """Note a step along one coordinate, unless that is fixed in the cell.

    Returns the number of directions.
    """
    direction = work.directions[count]
    for other in range(cell.coordinates):
        direction[other] = radius if other == coordinate else 0.0
    return count + int(radius > 0 and cell.high[coordinate] - cell.low[coordinate] > 1e-7)


@kernel
def choose_directions(work: Record, cell: Record) -> int:
    """The trust region: the slope may move from `work.centre` by up to each direction, either way.

    It is small, since a cut of a very different slope is deep at the query and of no use beside it.
    """
    centre, query, count = work.centre, work.query, 0
    radius, growth = work.radius, work.growth
    for coordinate in range(min(FIRST_LINK, cell.coordinates) if work.prices_pressure else 0):
        count = _new_direction(
            work, cell, count, coordinate, work.pressure_radius + growth * abs(centre[coordinate])
        )
    for link in range(FIRST_LINK, cell.coordinates, PER_LINK):
        flow, warmth, chill = query[link], query[link + WARMTH], query[link + CHILL]
        by_flow = centre[link] + centre[link + HEAT] * warmth + centre[link + DEFICIT] * chill
        count = _new_direction(work, cell, count, link, 2 * radius + growth * abs(by_flow))
        for temperature, product in ((link + WARMTH, link + HEAT), (link + CHILL, link + DEFICIT)):
            by_temperature = centre[temperature] + flow * centre[product]
            step = 0.03 * (1 + flow) * radius + growth * abs(by_temperature)
            count = _new_direction(work, cell, count, temperature, step)
            if cell.coordinates == FIRST_LINK + PER_LINK:  # on wider interfaces it costs more than it gains
                # A twist about the query, which leaves the slopes at the query as they are.
                step, direction = 0.05 * radius + growth * abs(centre[product]), work.directions[count]
                count = _new_direction(work, cell, count, product, step)
                direction[link], direction[temperature] = -step * query[temperature], -step * flow
        count = _new_direction(
            work, cell, count, link + DROP, max(work.drop_radius, 0.5 * abs(centre[link + DROP]))
        )
    return count


@kernel
def start_master(lp: Record, work: Record, cell: Record, directions: int) -> None:
    """Its columns: how far the cut's value lies below the ceiling, and two steps for each direction."""
    start_lp(lp, 1 + 2 * directions)
    lp.offsets[0] = max(cell.ceiling, work.before) + 1
    lp.high[0] = 2 * (lp.offsets[0] - min(cell.floor, work.before)) + 1000
    for place in range(len(work.in_master)):
        work.in_master[place] = 0


@kernel
def solve_master(lp: Record, work: Record, cell: Record, points: Records) -> float:
    """Write the slope into `work.trial`, and the points that hold it down into `work.support`.

    Returns its value.
    """
    directions, size, row, offset = lp.columns // 2, cell.coordinates, work.row, work.offset
    at_query = 0.0
    for coordinate in range(size):
        at_query += work.centre[coordinate] * work.query[coordinate]
    for place in range(len(points)):
        point = points[place]
        if point.serial != 0 and not work.in_master[place]:
            work.in_master[place], row[0] = 1, -1.0
            for coordinate in range(size):
                offset[coordinate] = point.x[coordinate] - work.query[coordinate]
            for number in range(directions):
                direction, change = work.directions[number], 0.0
                for coordinate in range(size):
                    change += direction[coordinate] * offset[coordinate]
                row[1 + 2 * number], row[2 + 2 * number] = change, -change
            end_row(
                lp, work, -HUGE, reduced_cost(point, work.centre[:size]) + at_query - lp.offsets[0], place
            )
            work.effort += lp.columns
    for column in range(lp.columns):  # a step has a small cost, so that none is taken for nothing
        work.cost[column] = work.step_cost * work.tolerance if column else 1.0
    minimise(lp, work, HUGE)
    if not lp.solved:
        return -HUGE
    for coordinate in range(size):
        work.trial[coordinate] = work.centre[coordinate]
        for number in range(directions):
            step = work.solution[1 + 2 * number] - work.solution[2 + 2 * number]
            work.trial[coordinate] += step * work.directions[number, coordinate]
    work.supports = 0
    for place in range(lp.columns):
        active = lp.active[place]
        weight = abs(work.duals[place]) * lp.row_scales[active]
        if lp.labels[active] != NONE and weight > 1e-6:
            work.support[work.supports], work.weights[work.supports] = lp.labels[active], weight
            work.supports += 1
    return lp.offsets[0] - work.solution[0]
