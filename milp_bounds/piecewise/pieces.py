"""Cut variables into pieces, each with a binary and its own copy of the terms that the variable enters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, vstack

from milp_bounds.modelling.problem import ALWAYS, NO_FOCUS, SWITCHES, Box, Problem, Rows

Breakpoints = Mapping[int, Sequence[float]]


def with_pieces(problem: Problem, box: Box, breakpoints: Breakpoints) -> Problem:
    """The same problem with more variables after its own. Its envelopes are piecewise linear."""
    pieces = _Pieces(problem, box)
    for variable, points in breakpoints.items():
        inside = sorted({point for point in points if box.lower[variable] < point < box.upper[variable]})
        if inside:
            pieces.cut(variable, [box.lower[variable], *inside, box.upper[variable]])
    return pieces.problem()


class _Pieces:
    def __init__(self, problem: Problem, box: Box) -> None:
        self.base, self.box = problem, box
        self.variables: list[tuple[float, float, int, bool]] = []  # lower, upper, switch, binary
        self.sums: list[tuple[list[int], int]] = []  # the variables that add up to another; to 1 for ALWAYS
        self.products, self.curves = problem.products.tolist(), list(problem.curves)
        self.curve_variables, self.parts = problem.curve_variables.tolist(), problem.parts.tolist()
        self._splits = int(problem.parts[:, 2].max(initial=0))

    def _add(self, lower: float, upper: float, switch: int, binary: bool = False) -> int:
        self.variables.append((lower, upper, switch, binary))
        return self.base.size + len(self.variables) - 1

    def _split(self, whole: int, switches: Sequence[int], ends: Sequence[float] = ()) -> list[int]:
        ranges = pairwise(ends) if ends else [(self.box.lower[whole], self.box.upper[whole])] * len(switches)
        parts = [self._add(*own, switch) for own, switch in zip(ranges, switches, strict=True)]
        self._splits += 1
        self.parts += [[part, whole, self._splits, 1] for part in parts]
        self.sums.append((parts, whole))
        return parts

    def cut(self, variable: int, ends: Sequence[float]) -> None:
        base = self.base
        switches = [self._add(0, 1, ALWAYS, binary=True) for _ in ends[1:]]
        self.sums.append((switches, int(base.switch[variable])))
        copies = {variable: self._split(variable, switches, ends)}

        def copied(whole: int) -> list[int]:
            if whole not in copies:
                copies[whole] = self._split(whole, switches)
            return copies[whole]

        for number in np.flatnonzero(base.curve_variables[:, 1] == variable):
            self.curves += [base.curves[number]] * len(switches)
            self.curve_variables += zip(
                copied(base.curve_variables[number, 0]), copies[variable], strict=True
            )
        for product in base.products[np.isin(base.products[:, 1:], list(copies)).any(axis=1)].tolist():
            self.products += zip(*map(copied, product), strict=True)

    def problem(self) -> Problem:
        base, count = self.base, len(self.variables)
        if not count:
            return replace(base, box=self.box)
        lower, upper, switch, binary = map(np.array, zip(*self.variables, strict=True))
        entries = [(row, part, 1.0) for row, (parts, _) in enumerate(self.sums) for part in parts]
        entries += [(row, whole, -1.0) for row, (_, whole) in enumerate(self.sums) if whole != ALWAYS]
        row, column, factor = zip(*entries, strict=True)
        size, old = base.size + count, base.rows.matrix
        sums = csr_array((factor, (row, column)), shape=(len(self.sums), size))
        widened = csr_array((old.data, old.indices, old.indptr), shape=(len(base.rows), size))
        totals = np.array([float(whole == ALWAYS) for _, whole in self.sums])
        return Problem(
            names=base.names + ("piece",) * count,
            box=Box(np.append(self.box.lower, lower), np.append(self.box.upper, upper)),
            switch=np.append(base.switch, switch),
            binary=np.append(base.binary, binary),
            focus=np.append(base.focus, np.where(binary, SWITCHES, NO_FOCUS)),
            skeleton=np.append(base.skeleton, np.zeros(count, bool)),
            redundant=np.append(base.redundant, np.ones(count, bool)),
            objective=base.objective,
            rows=Rows(
                vstack([widened, sums], format="csr"),
                np.append(base.rows.lower, totals),
                np.append(base.rows.upper, totals),
            ),
            implied=np.append(base.implied, np.zeros(len(totals), bool)),
            products=np.array(self.products, dtype=np.intp).reshape(-1, 3),
            curves=tuple(self.curves),
            curve_variables=np.array(self.curve_variables, dtype=np.intp).reshape(-1, 2),
            parts=np.array(self.parts, dtype=np.intp).reshape(-1, 4),
        )
