"""What multipliers prove. Each bound here holds for any multipliers, however they were found.

Since A ξ = b and |ξ| ≤ 1, any y gives c · ξ = y · b + (c − Aᵀ y) · ξ ≥ y · b − Σ |c − Aᵀ y|.
"""

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import Box, Range, narrow
from heatnet_ca.bounds.kernels.jit import kernel, summing_kernel
from heatnet_ca.bounds.set_points.lp.basis import Basis
from heatnet_ca.bounds.set_points.lp.program import Program
from heatnet_ca.bounds.set_points.lp.scaled import Scaled, scale, sum_error
from heatnet_ca.bounds.set_points.lp.simplex import (
    LEAST_ENTRY,
    Simplex,
    minimise,
    pass_breakpoints,
    price,
    read_tableau_row,
)
from heatnet_ca.bounds.set_points.tables import NONE

MOST_PIVOTS, FEASIBILITY = 1000, 1e-6


@summing_kernel
def _combined_rows(lp: Scaled, multipliers: Floats, rounding: float) -> Range:
    """y · A ξ, which is y · b but for rounding."""
    total = error = 0.0
    for row in range(len(multipliers)):
        total += multipliers[row] * lp.right_side[row]
        error += abs(multipliers[row]) * (lp.row_error[row] + rounding * abs(lp.right_side[row]))
    return Range(total - error, total + error)


@summing_kernel
def _reach(
    first: Floats, first_weight: float, second: Floats, second_weight: float, rounding: float
) -> float:
    """The most that (first_weight · first + second_weight · second) · ξ can be."""
    total = size = 0.0
    for column in range(len(first)):
        one, other = first_weight * first[column], second_weight * second[column]
        total += abs(one + other)
        size += abs(one) + abs(other)
    return total + rounding * size


@kernel
def proven_bound(lp: Scaled, work: Simplex) -> Range:
    """Its low end is a lower bound on c · ξ. The reduced costs must be fresh."""
    rounding = sum_error(lp)
    reach = _reach(work.reduced_cost, 1.0, work.reduced_cost, 0.0, rounding)
    return _combined_rows(lp, work.multipliers, rounding) - reach


@kernel
def proves_infeasible(lp: Scaled, work: Simplex) -> bool:
    """Whether no ξ meets the last row that was read from the tableau."""
    rounding = sum_error(lp)
    wanted = _combined_rows(lp, work.row_multipliers, rounding)
    return max(wanted.low, -wanted.high) > _reach(work.tableau_row, 1.0, work.tableau_row, 0.0, rounding)


def bound_program(
    program: Program, lp: Scaled, basis: Basis, work: Simplex, enough: float, negligible: float
) -> tuple[float, int]:
    """A proven lower bound, which is infinite if there is no solution, and the number of pivots."""
    constant = scale(program, lp)
    pivots, stuck = minimise(lp, basis, work, enough - constant, MOST_PIVOTS, FEASIBILITY, negligible)
    if stuck and proves_infeasible(lp, work):
        return np.inf, pivots
    price(lp, basis, work)
    return (proven_bound(lp, work) + constant).low, pivots


@kernel
def _narrow_scaled(lp: Scaled, box: Box, column: int, low: float, high: float) -> None:
    if low > -1 or high < 1:
        narrow(box, column, Range(low, high) * lp.radius[column] + lp.middle[column])


@kernel
def narrow_by_reduced_costs(lp: Scaled, work: Simplex, box: Box, variables: int, slack: float) -> None:
    """No column moves so far from its cheaper end that this alone would cost more than the slack."""
    for column in range(variables):
        cost = work.reduced_cost[column]
        if 2 * abs(cost) > slack:
            end = slack / abs(cost) - 1 + 1e-12
            _narrow_scaled(lp, box, column, -1.0 if cost > 0 else -end, end if cost > 0 else 1.0)


@kernel
def _highest(lp: Scaled, basis: Basis, work: Simplex, sign: float, slack: float) -> float:
    """The most that sign · (tableau_row · ξ) can be while the reduced costs add up to no more than the slack.

    That is a knapsack problem. Its multiplier is the gain per cost of the first column that does not fit.
    """
    count = 0
    for column in range(len(lp.cost)):
        gain, cost = sign * work.tableau_row[column], work.reduced_cost[column]
        gain, cost = gain if cost > 0 else -gain, abs(cost)
        if gain > LEAST_ENTRY and cost > 0 and basis.row_of[column] == NONE:
            work.ratios[count], work.weights[count] = -gain / cost, 2 * cost
            count += 1
    fitting = pass_breakpoints(work, count, slack)
    weight, rounding = -work.ratios[fitting] if fitting < count else 0.0, sum_error(lp)
    # reduced_cost · ξ is at most the slack less its reach.
    spare = Range(slack, slack) - _reach(work.reduced_cost, 1.0, work.reduced_cost, 0.0, -rounding)
    return (spare * weight + _reach(work.tableau_row, sign, work.reduced_cost, -weight, rounding)).high


@kernel
def narrow_by_tableau_row(
    lp: Scaled, basis: Basis, work: Simplex, box: Box, column: int, slack: float
) -> None:
    """Narrow a basic column to what the others allow within the slack."""
    read_tableau_row(lp, basis, work, basis.row_of[column])
    own, work.tableau_row[column] = work.tableau_row[column], 0.0
    if own > 0.5:
        others = Range(-_highest(lp, basis, work, -1.0, slack), _highest(lp, basis, work, 1.0, slack))
        low, high = (_combined_rows(lp, work.row_multipliers, sum_error(lp)) - others) * (1 / own)
        _narrow_scaled(lp, box, column, low - 1e-12, high + 1e-12)
