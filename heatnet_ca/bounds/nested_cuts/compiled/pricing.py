"""The least of cost − slope · x over a cell's boxes.

That is the intercept of a valid cut, whatever the slope.
"""

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.jit import Record, Records, kernel
from heatnet_ca.bounds.nested_cuts.compiled.boxes import (
    copy_box,
    narrow_box,
    remember,
    remembered_bound,
    rounding_of,
)
from heatnet_ca.bounds.nested_cuts.compiled.points import keep_point, reduced_cost
from heatnet_ca.bounds.nested_cuts.compiled.relaxation import add_new_cuts, build_lp, set_cost
from heatnet_ca.bounds.nested_cuts.compiled.simplex import minimise
from heatnet_ca.bounds.nested_cuts.tables import HUGE, NONE, Contents, Equations, Shared

RESERVED_LPS = 2


@kernel
def _split_child(cells: Records, system: Record, own: Record) -> int:
    """A child whose cell has been split since the box was made.

    Empties the box if a child's cell is empty.
    """
    found = NONE
    for child in range(system.children):
        cell = cells[own.children[child]]
        if cell.empty:
            own.serial = 0
        elif cell.split_coordinate != NONE:
            found = child
    return found


@kernel
def _follow_split(cells: Records, cell: Record, contents: Contents, number: int, child: int) -> bool:
    """Replace the box by one for each half of the child's cell. False if there is no room."""
    copy = copy_box(cell, contents, number)
    if copy != NONE:
        halves = cells[contents.boxes[number].children[child]].halves
        contents.boxes[number].children[child], contents.boxes[copy].children[child] = halves[0], halves[1]
        contents.bounds[copy] = contents.bounds[number]
    return copy != NONE


@kernel
def _lowest(bounds: Floats, count: int) -> int:
    lowest, least = 0, bounds[0]
    for number in range(1, count):
        if bounds[number] < least:
            lowest, least = number, bounds[number]
    return lowest


@kernel
def _lp_of(equations: Equations, shared: Shared, contents: Contents, number: int) -> Record:
    """The box's LP with all its children's cuts, from the cache if it is still there."""
    lps, work, own = shared.lps, shared.work[0], contents.boxes[number]
    if lps[own.lp].serial != own.serial:
        own.lp = RESERVED_LPS + work.next_lp % (len(lps) - RESERVED_LPS)
        work.next_lp += 1
    lp = lps[own.lp]
    if lp.serial != own.serial or lp.spare_rows < 0:
        build_lp(lp, work, equations, shared.cells, own, contents.ranges[number], 0)
    add_new_cuts(lp, work, equations, shared.cells, own)
    return lp


@kernel
def price(
    equations: Equations, shared: Shared, cell: Record, contents: Contents, slope: Floats, tolerance: float
) -> float:
    """Solve the boxes, lowest bound first, until none can beat the best point by the tolerance.

    Better points go into the pool.
    """
    cells, work, boxes, bounds = shared.cells, shared.work[0], contents.boxes, contents.bounds
    best = least = HUGE
    for point in contents.points:
        if point.serial != 0:
            best = min(best, reduced_cost(point, slope))
    for number in range(cell.boxes):
        live = boxes[number].serial != 0
        bounds[number] = remembered_bound(boxes[number], contents.faces[number], slope) if live else HUGE
    work.effort += cell.boxes * len(slope) // 8
    number = _lowest(bounds, cell.boxes)
    while bounds[number] < best - tolerance:
        own = boxes[number]
        system = equations.systems[own.system]
        child = _split_child(cells, system, own)
        if own.serial == 0:
            bounds[number] = HUGE
        elif own.serial == NONE:
            narrow_box(equations, cells, work, cell, contents, number)
            bounds[number] = max(bounds[number], remembered_bound(own, contents.faces[number], slope))
        elif (
            child == NONE
            or shared.lps[own.lp].serial == own.serial
            or not _follow_split(cells, cell, contents, number, child)
        ):
            lp = _lp_of(equations, shared, contents, number)
            constant = set_cost(lp, work, equations, system, slope)
            value = minimise(lp, work, best - constant + tolerance) + constant
            bounds[number] = bound = HUGE if lp.infeasible else max(bounds[number], value)
            remember(cell, own, contents.faces[number], slope, bound)
            if lp.infeasible:
                own.serial = 0
            elif bound < best - tolerance and (
                child == NONE or not _follow_split(cells, cell, contents, number, child)
            ):
                place = (
                    keep_point(lp, work, equations, contents, number) if lp.solved and child == NONE else NONE
                )
                best = min(best, bound if place == NONE else reduced_cost(contents.points[place], slope))
                least, bounds[number] = min(least, bound), HUGE
        number = _lowest(bounds, cell.boxes)
    least = min(least, bounds[number])
    return least if least == HUGE else least - rounding_of(cell, slope, least)
