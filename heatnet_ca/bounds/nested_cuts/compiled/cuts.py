"""The deepest cut at a query, by column generation, and the splitting of the boxes that hold it down."""

from heatnet_ca.bounds.kernels.jit import Record, kernel
from heatnet_ca.bounds.kernels.vectors import copy, dot
from heatnet_ca.bounds.nested_cuts.compiled.boxes import copy_box
from heatnet_ca.bounds.nested_cuts.compiled.master import choose_directions, solve_master, start_master
from heatnet_ca.bounds.nested_cuts.compiled.points import cut_at, refresh_pool
from heatnet_ca.bounds.nested_cuts.compiled.pricing import price
from heatnet_ca.bounds.nested_cuts.tables import HUGE, NONE, Contents, Equations, Shared

MOST_ROUNDS = 25


@kernel
def _start_at_highest_cut(work: Record, cell: Record) -> None:
    """Make that cut the answer so far, and the centre of the trust region."""
    work.before, work.intercept, size = cell.floor, cell.floor, cell.coordinates
    highest, height = NONE, -HUGE
    for cut in range(cell.cuts):
        value = cut_at(cell, cut, work.query)
        if value > height:
            highest, height = cut, value
    for coordinate in range(size):
        work.centre[coordinate] = 0.0 if highest == NONE else cell.slopes[highest, coordinate]
    if highest != NONE:
        work.before, work.intercept, cell.cut_used[highest] = height, cell.intercepts[highest], work.searches
    copy(work.slope, work.centre[:size])
    work.after = work.before


@kernel
def _add_cut(work: Record, cell: Record) -> None:
    """It replaces a cut of the same slope or, in a full cell, the one unused for longest."""
    place = cell.cuts
    for cut in range(cell.cuts):
        same = True
        for coordinate in range(cell.coordinates):
            same &= cell.slopes[cut, coordinate] == work.slope[coordinate]
        if same:
            place = cut
            break
        if cell.cuts == cell.most_cuts and (cut == 0 or cell.cut_used[cut] < cell.cut_used[place]):
            place = cut
    work.cuts_made += 1
    cell.cuts, cell.newest_cut = max(cell.cuts, place + 1), work.cuts_made
    cell.intercepts[place], cell.cut_numbers[place] = work.intercept, work.cuts_made
    cell.cut_used[place] = work.searches
    copy(cell.slopes[place], work.slope[: cell.coordinates])


@kernel
def _support_cheapest(work: Record, contents: Contents) -> int:
    """Make the cheapest point the only support. Returns the number of points."""
    count, least = 0, HUGE
    for place in range(len(contents.points)):
        point = contents.points[place]
        count += point.serial != 0
        if point.serial != 0 and point.cost < least:
            least, work.support[0], work.weights[0] = point.cost, place, 1.0
    work.supports = min(count, 1)
    return count


@kernel
def find_cut(equations: Equations, shared: Shared, cell: Record, contents: Contents) -> None:
    """The value of the cuts at `work.query` rises from `work.before` to `work.after`."""
    work, master, size = shared.work[0], shared.lps[0], cell.coordinates
    work.searches += 1
    refresh_pool(work, equations, shared.cells, contents)
    _start_at_highest_cut(work, cell)
    directions = choose_directions(work, cell) if cell.cuts else 0
    start_master(master, work, cell, directions)
    copy(work.trial, work.centre[:size])
    trial, tolerance = work.trial[:size], 0.1 * work.tolerance
    for _ in range(MOST_ROUNDS):
        points = _support_cheapest(work, contents)
        if directions and points:
            hope = solve_master(master, work, cell, contents.points)
            enough = max(0.3 * work.tolerance, work.hope_share * (hope - work.before))
            if hope > -HUGE and hope - work.after < enough:
                break
            tolerance = 0.4 * enough
        intercept = price(equations, shared, cell, contents, trial, tolerance)
        if intercept == HUGE:
            cell.empty, work.supports = 1, 0
            return
        value = intercept + dot(trial, work.query)
        if value > work.after or not cell.cuts:
            work.after, work.intercept = value, intercept
            copy(work.slope, trial)
        if not directions:
            _support_cheapest(work, contents)
            break
        if _count_points(contents) == points:
            break
    for support in range(work.supports):
        contents.points[work.support[support]].used = work.searches
    if work.after > work.before + 0.02 * work.tolerance or not cell.cuts:
        _add_cut(work, cell)


@kernel
def _count_points(contents: Contents) -> int:
    count = 0
    for point in contents.points:
        count += point.serial != 0
    return count


@kernel
def split_boxes(work: Record, cell: Record, contents: Contents) -> bool:
    """Split the boxes of the supports that err most, if all their errors exceed the tolerance."""
    total = largest = 0.0
    for support in range(work.supports):
        error = work.weights[support] * contents.points[work.support[support]].error
        total, largest = total + error, max(largest, error)
    if total < work.tolerance:
        return False
    for support in range(work.supports):
        point = contents.points[work.support[support]]
        if (
            work.weights[support] * point.error > 0.3 * largest
            and contents.boxes[point.box].serial == point.serial
        ):
            upper = copy_box(cell, contents, point.box)
            if upper != NONE:
                contents.ranges[point.box, point.split_variable, 1] = point.split_at
                contents.ranges[upper, point.split_variable, 0] = point.split_at
    return True
