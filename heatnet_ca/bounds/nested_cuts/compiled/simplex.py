"""A dual simplex method for many small LPs that are solved again and again with new costs.

A basis is a set of as many active rows as there are columns. Every row has two ends, so every basis is dual
feasible. Nothing here is trusted but `_proven`, which holds for any multipliers.
"""

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.jit import Record, kernel, summing_kernel
from heatnet_ca.bounds.nested_cuts.tables import HUGE, MOST_ENTRIES, MOST_ROWS, NONE

# A row is loosened by this share of the sizes of its terms. That covers the rounding of the row itself, and
# that of any sum of at most a few hundred rows.
SLACK = 1e-12
FEASIBLE, LEAST_PIVOT, MOST_PIVOTS = 1e-7, 1e-9, 400


@kernel
def start_lp(lp: Record, columns: int) -> None:
    """An LP without rows, in which each column runs from 0 to 1."""
    lp.columns = lp.rows = columns
    lp.infeasible, lp.pivots = 0, MOST_PIVOTS + 1  # so that the first solve starts afresh
    starts, indices, entries, labels, low, high = (
        lp.starts,
        lp.indices,
        lp.entries,
        lp.labels,
        lp.low,
        lp.high,
    )
    for column in range(columns):
        starts[column + 1], indices[column], entries[column] = column + 1, column, 1.0
        labels[column], low[column], high[column] = NONE, 0.0, 1.0


@kernel
def end_row(lp: Record, work: Record, low: float, high: float, label: int) -> None:
    """Add low ≤ work.row · z + work.row_constant ≤ high, unless the columns' ranges imply it.

    Clear `work.row`.

    `work.row_size` is the sum of the sizes of the terms that went into the row.
    """
    row, widths, indices, entries = work.row, lp.high, lp.indices, lp.entries
    first = end = min(int(lp.starts[lp.rows]), MOST_ENTRIES - lp.columns)
    has_room = lp.rows < MOST_ROWS and first == lp.starts[lp.rows]
    least = most = squares = 0.0
    for column in range(lp.columns):
        entry, row[column] = row[column], 0.0
        if entry != 0 and has_room:
            indices[end], entries[end] = column, entry
            end += 1
            least += min(entry, 0.0) * widths[column]
            most += max(entry, 0.0) * widths[column]
            squares += entry * entry
    slack, constant = SLACK * (work.row_size + 1), work.row_constant
    work.row_size = work.row_constant = 0.0
    low, high = max(low - constant, least) - slack, min(high - constant, most) + slack
    if has_room and low > high:
        lp.infeasible = 1
    elif squares > 1e-18 and (low > least or high < most):
        scale, number = squares**-0.5, lp.rows
        for place in range(first, end):
            entries[place] *= scale
        lp.low[number], lp.high[number], lp.row_scales[number] = low * scale, high * scale, scale
        lp.labels[number], lp.starts[number + 1] = label, end
        lp.rows += 1


@kernel
def _stride(lp: Record) -> int:
    """Row j of the inverse says how z[j] follows from the active rows. Its length suits vector registers."""
    return (lp.columns + 3) // 4 * 4


@summing_kernel
def _add_inverse_row(target: Floats, inverse: Floats, row: int, stride: int, factor: float) -> None:
    source = inverse[row * stride :]
    for place in range(stride):
        target[place] += factor * source[place]


@kernel
def _start_basis(lp: Record, work: Record, afresh: bool) -> None:
    """Put each active row at its cheaper end, and solve for the columns."""
    columns, stride, inverse, active, at_high = lp.columns, _stride(lp), lp.inverse, lp.active, lp.at_high
    duals, ends, cost, solution = work.duals, work.tableau, work.cost, work.solution
    if afresh:
        lp.pivots = 0
        for place in range(columns * stride):
            inverse[place] = 0.0
        for column in range(columns):
            inverse[column * stride + column], active[column], at_high[column] = 1.0, column, 0
    for place in range(stride):
        duals[place] = 0.0
    for column in range(columns):  # slightly uneven costs break ties
        _add_inverse_row(duals, inverse, column, stride, cost[column] + 1e-9 * (1 + 0.37 * column % 1))
    for place in range(columns):
        if abs(duals[place]) > 1e-13:
            at_high[place] = duals[place] < 0
        ends[place] = lp.high[active[place]] if at_high[place] else lp.low[active[place]]
    for column in range(columns):
        solution[column] = _dot(inverse[column * stride :], ends, columns)


@summing_kernel
def _dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for place in range(count):
        total += first[place] * second[place]
    return total


@kernel
def _most_violated(lp: Record, work: Record, listed: int) -> tuple[int, float, int]:
    """Of the first `listed` rows in `work.violated`, or of all rows if that is 0.

    Returns the row, by how much its value must rise, and how many rows are still listed.
    """
    starts, indices, entries, low, high = lp.starts, lp.indices, lp.entries, lp.low, lp.high
    solution, violated = work.solution, work.violated
    worst_row, worst, count = NONE, 0.0, 0
    for position in range(listed if listed else lp.rows):
        row = int(violated[position]) if listed else position
        value = 0.0
        for place in range(starts[row], starts[row + 1]):
            value += entries[place] * solution[indices[place]]
        rise = min(max(value, low[row]), high[row]) - value
        if abs(rise) > FEASIBLE:
            violated[count] = row
            count += 1
            if abs(rise) > abs(worst):
                worst_row, worst = row, rise
    return worst_row, worst, count


@kernel
def _leaving(lp: Record, work: Record, rise: float) -> tuple[int, float]:
    """The ratio test.

    Rows that give too little go to their other end. Returns the place, and the rise left.
    """
    columns, stride, inverse, active, at_high = lp.columns, _stride(lp), lp.inverse, lp.active, lp.at_high
    tableau, duals, ratios, candidates, solution = (
        work.tableau,
        work.duals,
        work.ratios,
        work.candidates,
        work.solution,
    )
    count, sign = 0, 1.0 if rise > 0 else -1.0
    for place in range(columns):
        inwards = 1.0 - 2.0 * at_high[place]
        gain = sign * inwards * tableau[place]
        candidates[count], ratios[count] = (
            place,
            (max(inwards * duals[place], 0.0) + 1e-13) / max(gain, 1e-30),
        )
        count += gain > LEAST_PIVOT
    while count:
        best = 0
        for position in range(1, count):
            if ratios[position] < ratios[best]:
                best = position
        place = int(candidates[best])
        step = (lp.high[active[place]] - lp.low[active[place]]) * (1.0 - 2.0 * at_high[place])
        if abs(step * tableau[place]) >= abs(rise) - 1e-8:
            return place, rise
        rise -= step * tableau[place]
        at_high[place] = 1 - at_high[place]
        for column in range(columns):
            solution[column] += step * inverse[column * stride + place]
        count -= 1
        candidates[best], ratios[best] = candidates[count], ratios[count]
    return NONE, rise


@summing_kernel
def _exchange(lp: Record, work: Record, place: int, row: int, rise: float) -> None:
    stride, inverse, tableau, duals, solution = (
        _stride(lp),
        lp.inverse,
        work.tableau,
        work.duals,
        work.solution,
    )
    pivot = 1 / tableau[place]
    dual = duals[place] * pivot
    _add_inverse_row(duals, tableau, 0, stride, -dual)
    for column in range(lp.columns):
        own = inverse[column * stride :]
        factor = own[place] * pivot
        if factor != 0:
            solution[column] += rise * factor
            _add_inverse_row(own, tableau, 0, stride, -factor)
            own[place] = factor
    duals[place], lp.active[place], lp.at_high[place] = dual, row, rise < 0
    lp.pivots += 1


@kernel
def _proven(lp: Record, work: Record, multipliers: Floats, count: int, cost_weight: float) -> float:
    """A lower bound on cost_weight · cost · z, from multipliers for the first `count` active rows."""
    starts, indices, entries, reduced = lp.starts, lp.indices, lp.entries, work.ratios
    for column in range(lp.columns):
        reduced[column] = cost_weight * work.cost[column]
    bound = size = 0.0
    for position in range(count):
        row, multiplier = int(lp.active[position]), multipliers[position]
        if row >= lp.columns:
            bound += multiplier * (lp.low[row] if multiplier > 0 else lp.high[row])
            for place in range(starts[row], starts[row + 1]):
                reduced[indices[place]] -= multiplier * entries[place]
    for column in range(lp.columns):
        bound += min(reduced[column], 0.0) * lp.high[column]
        size += abs(work.cost[column]) * lp.high[column]
    return bound - SLACK * cost_weight * size


@kernel
def _iterate(lp: Record, work: Record, enough: float) -> None:
    """Pivot until the LP is `solved` or proven `infeasible`, or its cost is `enough`, or the method fails."""
    columns, stride, tableau, listed = lp.columns, _stride(lp), work.tableau, 0
    for _ in range(MOST_PIVOTS):
        if _dot(work.cost, work.solution, columns) > enough:
            return
        searched_all = listed == 0
        row, rise, listed = _most_violated(lp, work, listed)
        if row == NONE:
            if searched_all:
                lp.solved = 1
                return
            continue
        for place in range(stride):
            tableau[place] = 0.0
        for place in range(lp.starts[row], lp.starts[row + 1]):
            _add_inverse_row(tableau, lp.inverse, int(lp.indices[place]), stride, lp.entries[place])
        leaving, rise = _leaving(lp, work, rise)
        if leaving == NONE:
            lp.active[columns], tableau[columns] = row, -1.0
            for place in range(columns + 1):
                tableau[place] *= -rise
            lp.infeasible = _proven(lp, work, tableau, columns + 1, 0.0) > 0
            return
        _exchange(lp, work, leaving, row, rise)
        work.pivots += 1
        work.effort += columns + 10


@kernel
def minimise(lp: Record, work: Record, enough: float) -> float:
    """A proven lower bound on work.cost · z. If `lp.solved`, `work.solution` attains it."""
    work.solves += 1
    work.effort += 3 * lp.columns + lp.rows
    bound = -HUGE
    for attempt in range(2):  # the second starts from nothing, in case the inverse has drifted
        lp.solved = 0
        if not lp.infeasible:
            _start_basis(lp, work, attempt > 0 or lp.pivots > MOST_PIVOTS)
            _iterate(lp, work, enough)
        if lp.infeasible:
            return HUGE
        bound = max(bound, _proven(lp, work, work.duals, lp.columns, 1.0))
        reached = _dot(work.cost, work.solution, lp.columns)
        if bound > reached - 1e-5 and (lp.solved or reached > enough):
            break
    return bound
