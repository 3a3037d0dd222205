"""The skeleton of a problem: a small relaxation, of the rows and terms in its marked variables alone."""

from __future__ import annotations

import numpy as np

from milp_bounds.arrays import Indices
from milp_bounds.modelling.problem import ALWAYS, Box, Problem, Rows


def skeleton_of(problem: Problem) -> tuple[Problem, Indices]:
    """A relaxation whose objective is in no row, and the numbers of its variables in `problem`."""
    inside = problem.skeleton.copy()
    splits = problem.parts[inside[problem.parts[:, 1]]]
    inside[splits[:, 0]] = True
    inside[problem.switch[inside & (problem.switch != ALWAYS)]] = True
    rows = np.flatnonzero(abs(problem.rows.matrix) @ ~inside == 0)
    inside[problem.objective] = True
    kept, column = np.flatnonzero(inside), np.cumsum(inside) - 1
    curves = np.flatnonzero(inside[problem.curve_variables].all(axis=1))
    own = problem.rows[rows]
    smaller = Problem(
        names=tuple(problem.names[index] for index in kept),
        box=Box(problem.box.lower[kept], problem.box.upper[kept]),
        switch=np.where(problem.switch == ALWAYS, ALWAYS, column[problem.switch])[kept],
        binary=problem.binary[kept],
        focus=problem.focus[kept],
        skeleton=np.zeros(len(kept), bool),
        redundant=problem.redundant[kept],
        objective=int(column[problem.objective]),
        rows=Rows(own.matrix[:, kept], own.lower, own.upper),
        implied=problem.implied[rows],
        products=column[problem.products[inside[problem.products].all(axis=1)]],
        curves=tuple(problem.curves[number] for number in curves),
        curve_variables=column[problem.curve_variables[curves]],
        parts=np.column_stack([column[splits[:, :2]], splits[:, 2:]]),
    )
    return smaller, kept
