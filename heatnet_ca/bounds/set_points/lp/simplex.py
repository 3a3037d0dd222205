"""The dual simplex method with bound flipping.

Every column has two ends, so every basis is dual feasible: a box starts from its parent's, and the method may
stop at any time. Nothing here is trusted. It only finds multipliers, from which `duals` proves the bounds.
"""

from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.bounds.kernels.jit import kernel
from heatnet_ca.bounds.kernels.vectors import clear, copy, dot
from heatnet_ca.bounds.set_points.lp.basis import (
    MOST_UPDATES,
    UPDATES,
    Basis,
    exchange,
    factorise,
    solve,
    solve_transposed,
)
from heatnet_ca.bounds.set_points.lp.scaled import Scaled, add_column, times_columns
from heatnet_ca.bounds.set_points.tables import NONE

LEAST_ENTRY = 1e-9


class Simplex(NamedTuple):
    solution: Floats
    reduced_cost: Floats
    tableau_row: Floats
    ratios: Floats  # a list of breakpoints: where each lies, and what it weighs
    weights: Floats
    multipliers: Floats
    row_multipliers: Floats  # those that give `tableau_row`
    remaining: Floats  # b, less the columns that are not basic
    column: Floats
    norms: Floats  # estimates of the squared length of each tableau row
    candidates: Indices  # the column of each breakpoint

    @classmethod
    def with_room(cls, columns: int, rows: int) -> "Simplex":
        return cls(*np.zeros((5, columns)), *np.zeros((5, rows)), np.zeros(columns, np.intp))  # type: ignore[call-arg]


@kernel
def price(lp: Scaled, basis: Basis, work: Simplex) -> None:
    """The basis's multipliers y, and c − Aᵀ y."""
    for row in range(len(work.multipliers)):
        work.multipliers[row] = 0.0 if basis.column_at[row] == NONE else lp.cost[basis.column_at[row]]
    solve_transposed(basis, work.multipliers)
    times_columns(lp, work.multipliers, work.reduced_cost)
    for column in range(len(lp.cost)):
        work.reduced_cost[column] = lp.cost[column] - work.reduced_cost[column]


@kernel
def read_tableau_row(lp: Scaled, basis: Basis, work: Simplex, row: int) -> None:
    clear(work.row_multipliers)
    work.row_multipliers[row] = 1.0
    solve_transposed(basis, work.row_multipliers)
    times_columns(lp, work.row_multipliers, work.tableau_row)


@kernel
def pass_breakpoints(work: Simplex, count: int, budget: float) -> int:
    """Move the breakpoints of lowest ratio to the front, as many as the budget pays for. Returns how many.

    The next one is the first that is too heavy. This is quickselect, by weight instead of rank.
    """
    ratios, weights, candidates = work.ratios, work.weights, work.candidates
    first, end = 0, count
    while first < end:
        pivot, below, weight = (first + end) // 2, first, 0.0
        ratio, own_weight, candidate = ratios[pivot], weights[pivot], candidates[pivot]
        ratios[pivot], weights[pivot], candidates[pivot] = (
            ratios[end - 1],
            weights[end - 1],
            candidates[end - 1],
        )
        for index in range(first, end - 1):
            if ratios[index] < ratio or (ratios[index] == ratio and weights[index] < own_weight):
                weight += weights[index]
                ratios[index], ratios[below] = ratios[below], ratios[index]
                weights[index], weights[below] = weights[below], weights[index]
                candidates[index], candidates[below] = candidates[below], candidates[index]
                below += 1
        ratios[end - 1], weights[end - 1], candidates[end - 1] = (
            ratios[below],
            weights[below],
            candidates[below],
        )
        ratios[below], weights[below], candidates[below] = ratio, own_weight, candidate
        if weight >= budget and below > first:
            end = below
        elif weight + own_weight >= budget:
            return below
        else:
            first, budget = below + 1, budget - weight - own_weight
    return first


@kernel
def _restart(lp: Scaled, basis: Basis, work: Simplex, negligible: float) -> None:
    """Factorise, and put each column outside the basis at its cheaper end.

    One whose cost is negligible starts in the middle, where it is least likely to push others out of range.
    """
    factorise(lp, basis)
    price(lp, basis, work)
    for row in range(len(work.norms)):
        work.remaining[row], work.norms[row] = lp.right_side[row], 1.0
    for column in range(len(lp.cost)):
        if basis.row_of[column] == NONE:
            cost = work.reduced_cost[column]
            work.solution[column] = -1.0 if cost > negligible else 1.0 if cost < -negligible else 0.0
            add_column(lp, column, -work.solution[column], work.remaining)


@kernel
def _most_violated(basis: Basis, work: Simplex, tolerance: float) -> tuple[int, float]:
    """Solve for the basic columns. Returns the row of the one furthest out of range, and by how much."""
    copy(work.column, work.remaining)
    solve(basis, work.column)
    worst_row, worst, steepest = NONE, 0.0, 0.0
    for row in range(len(work.column)):
        value, column = work.column[row], basis.column_at[row]
        if column != NONE:
            work.solution[column] = value
        violation = abs(value) - (column != NONE)
        if violation > tolerance and violation * violation > steepest * work.norms[row]:
            worst_row, worst = row, violation if value > 0 else -violation
            steepest = violation * violation / work.norms[row]
    return worst_row, worst


@kernel
def _pivot(lp: Scaled, basis: Basis, work: Simplex, row: int, violation: float, negligible: float) -> bool:
    """Bring the column at `row` back to its range, in the cheapest way. False if nothing can."""
    read_tableau_row(lp, basis, work, row)
    sign, count = 1.0 if violation > 0 else -1.0, 0
    for column in range(len(lp.cost)):
        entry = sign * work.tableau_row[column]
        relief = abs(entry) - entry * work.solution[column]
        if relief > LEAST_ENTRY and basis.row_of[column] == NONE:
            work.ratios[count] = (abs(work.reduced_cost[column]) + negligible) / abs(entry)
            work.weights[count], work.candidates[count] = relief, column
            count += 1
    flips = pass_breakpoints(work, count, abs(violation))
    if flips == count:
        return False
    for index in range(flips):
        column = work.candidates[index]
        end = 1.0 if sign * work.tableau_row[column] > 0 else -1.0
        add_column(lp, column, work.solution[column] - end, work.remaining)
        work.solution[column] = end
    entering, leaving = work.candidates[flips], basis.column_at[row]
    step = work.reduced_cost[entering] / work.tableau_row[entering]
    for column in range(len(lp.cost)):
        work.reduced_cost[column] -= step * work.tableau_row[column]
    add_column(lp, entering, work.solution[entering], work.remaining)
    if leaving != NONE:
        work.solution[leaving] = sign
        add_column(lp, leaving, -sign, work.remaining)
    clear(work.column)
    add_column(lp, entering, 1.0, work.column)
    solve(basis, work.column)
    if abs(work.column[row]) < LEAST_ENTRY / 2:
        return False
    exchange(basis, row, entering, work.column)
    norm = dot(work.tableau_row, work.tableau_row) / work.column[row] ** 2
    for other in range(len(work.norms)):  # Devex
        work.norms[other] = max(work.norms[other], work.column[other] * work.column[other] * norm)
    work.norms[row] = max(norm, 1.0)
    return True


@kernel
def minimise(
    lp: Scaled,
    basis: Basis,
    work: Simplex,
    enough: float,
    most_pivots: int,
    tolerance: float,
    negligible: float,
) -> tuple[int, bool]:
    """Returns the number of pivots, and whether it ended at a row that seems impossible to meet."""
    for pivots in range(most_pivots):
        if pivots == 0 or basis.counts[UPDATES] == MOST_UPDATES:
            _restart(lp, basis, work, negligible)
        row, violation = _most_violated(basis, work, tolerance)
        if row == NONE or dot(lp.cost, work.solution) > enough:
            return pivots, False
        if not _pivot(lp, basis, work, row, violation, negligible):
            return pivots, True
    return most_pivots, False
