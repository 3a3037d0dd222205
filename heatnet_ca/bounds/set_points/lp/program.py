"""A linear program over ranges, min c · x with A x = 0, and how a nonlinear term is written into it.

A term is a linear function of at most two variables, plus a *remainder*: a column of its own, whose range
covers the term's distance from that function. Remainders shrink with the square of the variables' ranges.
"""

from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.bounds.kernels.intervals import Box, Range, get
from heatnet_ca.bounds.kernels.jit import Records, kernel
from heatnet_ca.bounds.set_points.tables import NONE, record_type

ENTRY = record_type("row column", "value")
ENTRIES, COLUMNS = 0, 1


class Program(NamedTuple):
    ranges: Box  # of the columns: the variables of a box, then the remainders
    cost: Floats
    entries: Records  # several for one place add up
    causes: Indices  # for each remainder, the two variables whose ranges make it wide
    counts: Indices  # of the entries and the columns so far

    @classmethod
    def with_room(cls, columns: int, entries: int) -> "Program":
        causes, counts = np.zeros((columns, 2), np.intp), np.zeros(2, np.intp)
        return cls(np.zeros((columns, 2)), np.zeros(columns), np.zeros(entries, ENTRY), causes, counts)


class Term(NamedTuple):
    """first_slope · x[first] + second_slope · x[second] + x[remainder]."""

    first: int
    first_slope: float
    second: int
    second_slope: float
    remainder: int


@kernel
def start_program(program: Program, box: Box, variables: int) -> None:
    program.counts[ENTRIES] = program.counts[COLUMNS] = 0
    for variable in range(variables):
        new_column(program, get(box, variable), NONE, NONE)


@kernel
def new_column(program: Program, values: Range, first_cause: int, second_cause: int) -> int:
    column = program.counts[COLUMNS]
    program.counts[COLUMNS] += 1
    program.ranges[column, 0], program.ranges[column, 1] = values
    program.causes[column, 0], program.causes[column, 1] = first_cause, second_cause
    program.cost[column] = 0.0
    return column


@kernel
def new_term(
    program: Program, first: int, first_slope: float, second: int, second_slope: float, rest: Range
) -> Term:
    return Term(first, first_slope, second, second_slope, new_column(program, rest, first, second))


@kernel
def product(program: Program, first: int, second: int) -> Term:
    """x y = y₀ x + x₀ y − x₀ y₀ + (x − x₀) (y − y₀), about the middles x₀ and y₀."""
    x, y = get(program.ranges, first), get(program.ranges, second)
    x0, y0 = (x.low + x.high) / 2, (y.low + y.high) / 2
    return new_term(program, first, y0, second, x0, (x - x0) * (y - y0) - Range(x0, x0) * y0)


@kernel
def add_entry(program: Program, row: int, column: int, value: float) -> None:
    if value != 0:
        entry = program.entries[program.counts[ENTRIES]]
        program.counts[ENTRIES] += 1
        entry.row, entry.column, entry.value = row, column, value


@kernel
def add_term(program: Program, row: int, term: Term, weight: float) -> None:
    add_entry(program, row, term.first, weight * term.first_slope)
    add_entry(program, row, term.second, weight * term.second_slope)
    add_entry(program, row, term.remainder, weight)


@kernel
def add_cost(program: Program, term: Term, price: float) -> None:
    program.cost[term.first] += price * term.first_slope
    program.cost[term.second] += price * term.second_slope
    program.cost[term.remainder] += price
