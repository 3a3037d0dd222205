"""Small linear programs over the horizon, in HiGHS."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import highspy
import numpy as np

from heatnet_ca.model.circuit import Floats, Indices
from multiperiod.horizon import Horizon

Terms = Iterable[tuple[int, float]]


@dataclass(frozen=True, eq=False)
class Solution:
    """`bound` is proven: the optimum of an LP, the dual bound of a MILP, or infinity if there is no point."""

    bound: float
    values: Floats | None = None
    duals: Floats | None = None


class Program:
    """Add variables and rows, then solve. After that only bounds may change, and solves start warm."""

    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float]] = []
        self._binaries: list[int] = []
        self._sides: list[tuple[float, float]] = []
        self._starts: list[int] = []
        self._terms: list[tuple[int, float]] = []
        self._highs: highspy.Highs | None = None

    def variable(self, cost: float = 0.0, low: float = -math.inf, high: float = math.inf) -> int:
        self._columns.append((cost, low, high))
        return len(self._columns) - 1

    def binary(self) -> int:
        self._binaries.append(self.variable(0, 0, 1))
        return self._binaries[-1]

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> int:
        self._starts.append(len(self._terms))
        self._terms.extend(terms)
        self._sides.append((low, high))
        return len(self._sides) - 1

    def tie_to_levels(self, horizon: Horizon, heat: list[list[Terms]]) -> Indices:
        """Let `heat[step][tank]` move the levels. The rows' duals, negated, are the value of a stored kWh."""
        rows = np.empty(horizon.shape, dtype=np.intp)
        for tank, initial_kwh in enumerate(horizon.initial_kwh):
            before = self.variable(0, initial_kwh, initial_kwh)
            for step, hours in enumerate(horizon.hours):
                level = self.variable(0, horizon.min_level_kwh[step, tank], horizon.max_level_kwh[step, tank])
                drawn = [(column, hours * factor) for column, factor in heat[step][tank]]
                rows[step, tank] = self.row(
                    [(level, 1), (before, -horizon.retained[step, tank]), *drawn], 0, 0
                )
                before = level
        return rows

    def rebound(self, columns: Indices, low: Floats, high: Floats) -> None:
        self._loaded().changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def solve(self, milp_seconds: float = math.inf) -> Solution:
        highs = self._loaded()
        if self._binaries:
            highs.setOptionValue("time_limit", milp_seconds)
        highs.run()
        status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Solution(math.inf)
        optimal = status == highspy.HighsModelStatus.kOptimal
        if self._binaries and (optimal or status == highspy.HighsModelStatus.kTimeLimit):
            return Solution(info.mip_dual_bound, np.array(found.col_value) if found.value_valid else None)
        if optimal:
            return Solution(
                info.objective_function_value, np.array(found.col_value), np.array(found.row_dual)
            )
        return Solution(-math.inf)

    def _loaded(self) -> highspy.Highs:
        if self._highs is None:
            self._highs = highs = highspy.Highs()
            highs.silent()
            # Presolve gains nothing on a chain of levels, and has been seen to cut off optima.
            options: dict[str, float | str] = {
                "presolve": "off",
                "threads": 1,
                "mip_rel_gap": 1e-8,
                "small_matrix_value": 1e-12,
            }
            for name, value in options.items():
                highs.setOptionValue(name, value)
            cost, low, high = np.array(self._columns, dtype=float).reshape(-1, 3).T
            highs.addVars(len(cost), low, high)
            highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
            low, high = np.array(self._sides, dtype=float).reshape(-1, 2).T
            columns, factors = np.array(self._terms, dtype=float).reshape(-1, 2).T
            starts = np.array(self._starts, dtype=np.int32)
            highs.addRows(len(low), low, high, len(factors), starts, columns.astype(np.int32), factors)
            for column in self._binaries:
                highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        return self._highs
