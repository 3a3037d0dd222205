"""A program in the form that is solved and that bounds are proven on: min c · ξ + constant, A ξ = b, |ξ| ≤ 1.

Each ξ is its column's place between the ends of its range, and each row's largest entry is 1. So nothing here
depends on the units of the flows or of the prices.
"""

from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.bounds.kernels.intervals import ROUNDING, TINY, ULPS
from heatnet_ca.bounds.kernels.jit import kernel, summing_kernel
from heatnet_ca.bounds.kernels.vectors import clear
from heatnet_ca.bounds.set_points.lp.program import COLUMNS, ENTRIES, Program

UNLIMITED = 1e15  # a row with a column this wide is left out


class Scaled(NamedTuple):
    middle: Floats
    radius: Floats
    cost: Floats
    starts: Indices  # column j has the entries from starts[j] up to starts[j + 1]
    rows: Indices
    values: Floats
    right_side: Floats
    row_scale: Floats
    row_error: Floats  # covers the rounding of the row's entries and right side, and of any product with them

    @classmethod
    def with_room(cls, program: Program, rows: int) -> "Scaled":
        columns, entries = len(program.cost), len(program.entries)
        matrix = np.zeros(columns + 2, np.uint32), np.zeros(entries, np.uint32), np.zeros(entries)
        return cls(*np.zeros((3, columns)), *matrix, *np.zeros((3, rows)))  # type: ignore[arg-type,call-arg]


@kernel
def _scale_rows(program: Program, lp: Scaled) -> None:
    clear(lp.right_side)
    clear(lp.row_scale)
    clear(lp.row_error)
    for index in range(program.counts[ENTRIES]):
        entry = program.entries[index]
        middle, radius = lp.middle[entry.column], lp.radius[entry.column]
        lp.right_side[entry.row] -= entry.value * middle
        lp.row_scale[entry.row] = max(
            lp.row_scale[entry.row], abs(entry.value) * radius if radius < UNLIMITED else np.inf
        )
        lp.row_error[entry.row] += abs(entry.value) * (abs(middle) + radius)
    for row in range(len(lp.row_scale)):
        scale = 1 / max(lp.row_scale[row], 1e-6 * lp.row_error[row], TINY)
        lp.row_scale[row] = scale
        lp.right_side[row] *= scale
        lp.row_error[row] *= scale * ROUNDING


@kernel
def _sort_by_column(program: Program, lp: Scaled) -> None:
    starts = lp.starts
    for column in range(len(starts)):
        starts[column] = 0
    for index in range(program.counts[ENTRIES]):
        entry = program.entries[index]
        if lp.row_scale[entry.row] * lp.radius[entry.column] > 0:
            starts[entry.column + 2] += 1
    for column in range(2, len(starts)):
        starts[column] += starts[column - 1]
    for index in range(program.counts[ENTRIES]):
        entry = program.entries[index]
        if lp.row_scale[entry.row] * lp.radius[entry.column] > 0:
            place = starts[entry.column + 1]
            starts[entry.column + 1] += 1
            lp.rows[place] = entry.row
            lp.values[place] = entry.value * lp.row_scale[entry.row] * lp.radius[entry.column]


@kernel
def scale(program: Program, lp: Scaled) -> float:
    """Fill in `lp`, and return the constant of its cost, rounded down."""
    constant = size = 0.0
    for column in range(program.counts[COLUMNS]):
        low, high, cost = program.ranges[column, 0], program.ranges[column, 1], program.cost[column]
        lp.middle[column] = middle = (low + high) / 2
        lp.radius[column] = radius = max(high - middle, middle - low) * (1 + 2 * ULPS)
        lp.cost[column] = cost * radius if radius < UNLIMITED else 0.0
        least = cost * middle if radius < UNLIMITED else min(cost * low, cost * high)
        constant, size = constant + least, size + abs(least) + abs(lp.cost[column])
    _scale_rows(program, lp)
    _sort_by_column(program, lp)
    return constant - sum_error(lp) * size


@kernel
def sum_error(lp: Scaled) -> float:
    """The rounding of a sum over all rows and columns, as a share of the sum of its terms' sizes."""
    return ULPS * (16 + len(lp.cost) + len(lp.right_side))


@summing_kernel
def times_columns(lp: Scaled, multipliers: Floats, result: Floats) -> None:
    """Aᵀ y."""
    for column in range(len(result)):
        total = 0.0
        for place in range(lp.starts[column], lp.starts[column + 1]):
            total += lp.values[place] * multipliers[lp.rows[place]]
        result[column] = total


@kernel
def add_column(lp: Scaled, column: int, factor: float, result: Floats) -> None:
    for place in range(lp.starts[column], lp.starts[column + 1]):
        result[lp.rows[place]] += factor * lp.values[place]
