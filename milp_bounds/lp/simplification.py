"""Shrink a problem by what a box has decided: drop fixed switches and what is off, merge equal variables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from milp_bounds.arrays import Flags, Floats, Indices
from milp_bounds.modelling.problem import ALWAYS, NO_FOCUS, Box, Problem, Rows

GONE = -1


@dataclass(frozen=True, eq=False)
class Simplified:
    """A problem, and how the variables of the one that it came from map into it."""

    problem: Problem
    column: Indices  # GONE for a variable that became the constant beside it
    constant: Floats

    @classmethod
    def unchanged(cls, problem: Problem) -> Simplified:
        return cls(problem, np.arange(problem.size), np.zeros(problem.size))

    @property
    def origin(self) -> Indices:
        """For each variable, the first of those that it stands for."""
        columns, first = np.unique(self.column, return_index=True)
        return first[columns != GONE]

    def restrict(self, values: Floats) -> Floats:
        kept = self.column != GONE
        restricted = np.zeros(self.problem.size)
        restricted[self.column[kept]] = values[kept]
        return restricted

    def expand(self, values: Floats) -> Floats:
        return np.where(self.column == GONE, self.constant, values[self.column])

    def further(self, box: Box) -> Simplified:
        """Simplify again for a propagated box, which becomes the new problem's own."""
        current = replace(self, problem=replace(self.problem, box=box))
        while (step := _shrink(current.problem)) is not None:
            column = np.where(current.column == GONE, GONE, step.column[current.column])
            current = Simplified(step.problem, column, current.expand(step.constant))
        return current


def _shrink(problem: Problem) -> Simplified | None:
    box = problem.box
    decided = problem.binary & (box.width < 0.5)
    gone = decided | ~problem.may_be_on(box)
    switch = np.where(problem.is_on(box), ALWAYS, problem.switch)
    leader = np.arange(problem.size) if gone.any() else _leaders(problem)
    kept = ~gone & (leader == np.arange(problem.size))
    if kept.all():
        return None
    column = np.where(gone, GONE, np.cumsum(kept)[leader] - 1)
    constant = np.where(decided, box.lower, 0)

    def merged(values: NDArray[Any], combine: np.ufunc) -> NDArray[Any]:
        result = values[kept]
        combine.at(result, column[~gone], values[~gone])
        return result

    rows, useful = _substitute(problem.rows, column, constant)
    curves = np.flatnonzero(~gone[problem.curve_variables[:, 0]])
    parts = problem.parts[~gone[problem.parts[:, 0]]]
    parts = np.column_stack([column[parts[:, :2]], parts[:, 2:]])
    lower, upper = merged(box.lower, np.maximum), merged(box.upper, np.minimum)
    switch = np.where(switch == ALWAYS, ALWAYS, column[switch])[kept]
    # A split with one part left is an ordinary row, and tightening that part tightens the whole.
    lone = (np.bincount(parts[:, 2])[parts[:, 2]] == 1) & (switch[parts[:, 0]] == switch[parts[:, 1]])
    focus, (part, whole) = merged(problem.focus, np.minimum), parts[lone, :2].T
    handed_down = np.where(part == whole, NO_FOCUS, focus[whole])
    focus[whole[part != whole]] = NO_FOCUS
    np.minimum.at(focus, part, handed_down)
    smaller = Problem(
        names=tuple(problem.names[index] for index in np.flatnonzero(kept)),
        box=Box(np.minimum(lower, upper), np.maximum(lower, upper)),
        switch=switch,
        binary=problem.binary[kept],
        focus=focus,
        skeleton=merged(problem.skeleton, np.logical_or),
        redundant=merged(problem.redundant, np.logical_and),
        objective=int(column[problem.objective]),
        rows=rows[useful],
        implied=problem.implied[useful],
        products=np.unique(column[problem.products[~gone[problem.products[:, 0]]]], axis=0),
        curves=tuple(problem.curves[number] for number in curves),
        curve_variables=column[problem.curve_variables[curves]],
        parts=parts[~lone],
    )
    return Simplified(smaller, column, constant)


def _substitute(rows: Rows, column: Indices, constant: Floats) -> tuple[Rows, Flags]:
    """The rows in the new variables, and which of them still say something."""
    kept = np.flatnonzero(column != GONE)
    merge = csr_array((np.ones(len(kept)), (kept, column[kept])), shape=(len(column), column.max() + 1))
    matrix, shift = rows.matrix @ merge, rows.matrix @ constant
    matrix.eliminate_zeros()
    return Rows(matrix, rows.lower - shift, rows.upper - shift), np.diff(matrix.indptr) > 0


def _leaders(problem: Problem) -> Indices:
    """For each variable, the first one that rows of the form x − y = 0 tie it to."""
    rows, leader = problem.rows, np.arange(problem.size)
    starts = rows.matrix.indptr[:-1][
        (np.diff(rows.matrix.indptr) == 2) & (rows.lower == 0) & (rows.upper == 0)
    ]
    x, y = rows.matrix.indices[starts], rows.matrix.indices[starts + 1]
    alike = (problem.switch[x] == problem.switch[y]) & (problem.binary[x] == problem.binary[y])
    tied = alike & (rows.matrix.data[starts] == -rows.matrix.data[starts + 1])
    x, y = x[tied], y[tied]
    while np.any(leader[x] != leader[y]):
        first = np.minimum(leader[x], leader[y])
        np.minimum.at(leader, x, first)
        np.minimum.at(leader, y, first)
    return leader
