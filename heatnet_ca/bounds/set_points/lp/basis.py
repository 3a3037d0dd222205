"""A sparse LU factorisation of a basis, with updates in product form.

Each basic column is given a row, and solutions are indexed by those rows. A row that gets no column keeps its
own slack, so any set of columns will do, dependent or not.
"""

from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.bounds.kernels.jit import Records, kernel
from heatnet_ca.bounds.kernels.vectors import add_row, dot
from heatnet_ca.bounds.set_points.lp.scaled import Scaled
from heatnet_ca.bounds.set_points.tables import NONE

MOST_UPDATES = 24
LEAST_PIVOT = 1e-9
STEPS, UPDATES = 0, 1
# One step of the elimination: entries[first:middle] are its column of U, and entries[middle:end] that of L.
STEP = np.dtype(
    (np.record, [(name, np.uint32) for name in ("row", "first", "middle", "end")] + [("inverse", float)])
)


class Basis(NamedTuple):
    order: Indices  # of the columns, chosen to keep the factors sparse
    column_at: Indices  # by row; NONE for a slack
    row_of: Indices  # by column; NONE if it is not basic
    steps: Records
    step_of: Indices  # by row
    rows: Indices
    values: Floats
    updates: Floats
    update_rows: Indices
    counts: Indices
    dense: Floats  # the column under elimination, and the rows in which it is not zero
    filled: Indices

    @classmethod
    def with_room(cls, order: Indices, rows: int) -> "Basis":
        def indices(size: int) -> Indices:
            return np.zeros(size, np.intp)

        room = 80 * rows
        return cls(
            order=order,
            column_at=indices(rows),
            row_of=indices(len(order)),
            steps=np.zeros(rows, STEP),
            step_of=indices(rows),
            rows=np.zeros(room, np.uint32),  # type: ignore[arg-type]
            values=np.zeros(room),
            updates=np.zeros((MOST_UPDATES, rows)),
            update_rows=indices(MOST_UPDATES),
            counts=indices(2),
            dense=np.zeros(rows),
            filled=indices(rows),
        )


@kernel
def _add_entries(
    basis: Basis, rows: Indices, values: Floats, first: int, end: int, factor: float, count: int
) -> int:
    """Add to the dense column, and return the new number of its filled rows."""
    for place in range(first, end):
        row = rows[place]
        if basis.dense[row] == 0:
            basis.filled[count] = row
            count += 1
        total = basis.dense[row] + factor * values[place]
        basis.dense[row] = total if total != 0 else 1e-300  # zero marks a row that is not listed
    return count


@kernel
def _eliminate(lp: Scaled, basis: Basis, column: int, used: int) -> int:
    """Make one more step of the column, unless it depends on earlier ones. Returns the entries now used."""
    dense, filled, unpivoted = basis.dense, basis.filled, len(basis.dense)
    count = _add_entries(basis, lp.rows, lp.values, lp.starts[column], lp.starts[column + 1], 1.0, 0)
    end = used
    while count:  # apply the earlier steps that touch it, in their order
        next_place = 0
        for place in range(1, count):
            if basis.step_of[filled[place]] < basis.step_of[filled[next_place]]:
                next_place = place
        row = filled[next_place]
        if basis.step_of[row] == unpivoted:
            break
        value, step = dense[row], basis.steps[basis.step_of[row]]
        count -= 1
        dense[row], filled[next_place] = 0.0, filled[count]
        if abs(value) > 1e-15:
            basis.rows[end], basis.values[end] = row, value
            end += 1
            count = _add_entries(basis, basis.rows, basis.values, step.middle, step.end, -value, count)
    pivot, pivot_row, middle = LEAST_PIVOT, NONE, end
    for place in range(count):
        if abs(dense[filled[place]]) > abs(pivot):
            pivot, pivot_row = dense[filled[place]], filled[place]
    for place in range(count):
        row = filled[place]
        if row != pivot_row and abs(dense[row]) > 1e-15 * abs(pivot):
            basis.rows[end], basis.values[end] = row, dense[row] / pivot
            end += 1
        dense[row] = 0.0
    if pivot_row == NONE:
        return used
    step = basis.steps[basis.counts[STEPS]]
    step.row, step.first, step.middle, step.end, step.inverse = pivot_row, used, middle, end, 1 / pivot
    basis.step_of[pivot_row], basis.column_at[pivot_row], basis.row_of[column] = (
        basis.counts[STEPS],
        column,
        pivot_row,
    )
    basis.counts[STEPS] += 1
    return end


@kernel
def factorise(lp: Scaled, basis: Basis) -> None:
    """Of the columns whose `row_of` is set. Those that depend on others leave the basis."""
    rows, used = len(basis.dense), 0
    basis.counts[STEPS] = basis.counts[UPDATES] = 0
    for row in range(rows):
        basis.step_of[row], basis.column_at[row] = rows, NONE
    for column in basis.order:
        if basis.row_of[column] != NONE:
            basis.row_of[column] = NONE
            if used + rows <= len(basis.values):
                used = _eliminate(lp, basis, column, used)


@kernel
def solve(basis: Basis, vector: Floats) -> None:
    """B⁻¹ v, in place."""
    rows, values, count = basis.rows, basis.values, basis.counts[STEPS]
    for index in range(count):
        step = basis.steps[index]
        value = vector[step.row]
        if value != 0:
            for place in range(step.middle, step.end):
                vector[rows[place]] -= value * values[place]
    for index in range(count - 1, -1, -1):
        step = basis.steps[index]
        vector[step.row] = value = vector[step.row] * step.inverse
        if value != 0:
            for place in range(step.first, step.middle):
                vector[rows[place]] -= value * values[place]
    for update in range(basis.counts[UPDATES]):
        add_row(vector, basis.updates[update], vector[basis.update_rows[update]])


@kernel
def solve_transposed(basis: Basis, vector: Floats) -> None:
    """B⁻ᵀ v, in place."""
    rows, values, count = basis.rows, basis.values, basis.counts[STEPS]
    for update in range(basis.counts[UPDATES] - 1, -1, -1):
        vector[basis.update_rows[update]] += dot(basis.updates[update], vector)
    for index in range(count):
        step = basis.steps[index]
        value = vector[step.row]
        for place in range(step.first, step.middle):
            value -= values[place] * vector[rows[place]]
        vector[step.row] = value * step.inverse
    for index in range(count - 1, -1, -1):
        step = basis.steps[index]
        value = vector[step.row]
        for place in range(step.middle, step.end):
            value -= values[place] * vector[rows[place]]
        vector[step.row] = value


@kernel
def exchange(basis: Basis, row: int, entering: int, solved_column: Floats) -> None:
    """Put a column in the place of the one at `row`. The update is stored less the identity."""
    update, pivot = basis.updates[basis.counts[UPDATES]], solved_column[row]
    for index in range(len(update)):
        update[index] = solved_column[index] * (-1 / pivot)
    update[row] = 1 / pivot - 1
    basis.update_rows[basis.counts[UPDATES]] = row
    basis.counts[UPDATES] += 1
    if basis.column_at[row] != NONE:
        basis.row_of[basis.column_at[row]] = NONE
    basis.column_at[row], basis.row_of[entering] = entering, row
