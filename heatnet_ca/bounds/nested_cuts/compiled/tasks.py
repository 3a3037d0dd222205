"""What Python asks of the kernels. All tasks share one entry, so that what they share is compiled once."""

from heatnet_ca.bounds.kernels.jit import Record, kernel
from heatnet_ca.bounds.kernels.one_pass import in_one_pass
from heatnet_ca.bounds.nested_cuts.compiled.boxes import narrow_box, remembered_bound
from heatnet_ca.bounds.nested_cuts.compiled.cuts import find_cut, split_boxes
from heatnet_ca.bounds.nested_cuts.compiled.relaxation import add_new_cuts, add_term, build_lp, set_cost
from heatnet_ca.bounds.nested_cuts.compiled.simplex import end_row, minimise
from heatnet_ca.bounds.nested_cuts.tables import HUGE, NONE, Contents, Equations, Shared

NARROW, CUT, SPLIT_AND_CUT, FIND_CLOSE_BOX = range(4)


@kernel
def _is_close(
    equations: Equations, shared: Shared, contents: Contents, number: int, size: int, limit: float
) -> bool:
    """Whether cost − slope · x, plus a penalty for the distance from the query, can be below the limit."""
    work, lp, own, face = shared.work[0], shared.lps[1], contents.boxes[number], contents.faces[number]
    penalties, query, slope = work.penalties, work.query, work.slope[:size]
    bound, penalised = remembered_bound(own, face, slope), 0
    for coordinate in range(size):
        distance = max(face[0, coordinate] - query[coordinate], query[coordinate] - face[1, coordinate], 0.0)
        bound += penalties[coordinate] * distance
        penalised += penalties[coordinate] > 0
    if bound >= limit:
        return False
    system = equations.systems[own.system]
    build_lp(lp, work, equations, shared.cells, own, contents.ranges[number], penalised)
    add_new_cuts(lp, work, equations, shared.cells, own)
    column = lp.columns - penalised
    for coordinate in range(size):
        if penalties[coordinate] > 0:
            variable = equations.variables[system.first_variable + int(system.coordinates[0, coordinate])]
            lp.cost[column], lp.high[column] = 1.0, limit - work.intercept
            for weight in (penalties[coordinate], -penalties[coordinate]):
                work.row[column] = 1.0
                add_term(lp, work, variable, equations.terms, weight)
                end_row(lp, work, weight * query[coordinate], HUGE, NONE)
            column += 1
    limit -= set_cost(lp, work, equations, system, slope)
    return minimise(lp, work, limit) < limit and lp.solved != 0


@kernel
def _narrow_all(equations: Equations, shared: Shared, cell: Record, contents: Contents) -> None:
    for number in range(cell.boxes):
        if contents.boxes[number].serial == NONE:
            narrow_box(equations, shared.cells, shared.work[0], cell, contents, number)


@in_one_pass
def run_task(
    task: int, equations: Equations, shared: Shared, number: int, contents: Contents, limit: float
) -> bool:
    """On the cell of this number. True if boxes were split, or if a close box was found."""
    cell, work = shared.cells[number], shared.work[0]
    if task == NARROW:
        _narrow_all(equations, shared, cell, contents)
        return False
    if task == FIND_CLOSE_BOX:
        for box in range(cell.boxes):
            if contents.boxes[box].serial > 0 and _is_close(
                equations, shared, contents, box, cell.coordinates, limit
            ):
                return True
        return False
    before = HUGE
    for again in range(2):
        find_cut(equations, shared, cell, contents)
        work.before = before = min(before, work.before)
        if again or task == CUT or not split_boxes(work, cell, contents):
            return again > 0
    return False
