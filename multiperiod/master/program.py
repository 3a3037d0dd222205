"""Small linear programs over the horizon. HiGHS gets them scaled, and its answers are checked."""

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import highspy
import numpy as np
from scipy.sparse import csr_array, diags_array

from heatnet_ca.model.circuit import Floats, Indices
from heatnet_ca.runtime.clock import Clock
from milp_bounds.lp.highs import Status, new_highs
from multiperiod.model.horizon import Horizon
from multiperiod.model.scale import ROUNDING

Terms = Iterable[tuple[int, float]]

_OPTIONS: dict[str, float | str] = {
    "presolve": "off",  # it gains nothing on a chain of levels, and has been seen to cut off optima
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 1e-8,
    "mip_abs_gap": 0.0,
}
# Nodes of our own branching: to certify a bound, and to confirm that a MILP has no point.
_BOUND_NODES, _EMPTY_NODES = 40, 500
_SLOW_ROWS = 3000


@dataclass(frozen=True, eq=False)
class Solution:
    """What HiGHS calls the optimum of an LP, which proves nothing."""

    objective: float
    values: Floats
    duals: Floats


@dataclass(frozen=True, eq=False)
class Bound:
    """A proven lower bound on an LP.

    No point costs less than `value`; if that is infinite, there is none. It is certified, unless it is the
    finite bound of a MILP. Only an LP has duals.
    """

    value: float
    values: Floats | None = None
    duals: Floats | None = None
    failed: bool = False  # HiGHS gave neither an answer nor a proof that there is none


class Program:
    """A linear program over the horizon.

    Add variables and rows, then solve. After that only bounds may change, and solves start warm. All that
    goes in and comes out is in the caller's units. A `unit` is the typical size of its quantity.
    A program that is large enough to take seconds stops with the `clock`, and then has no solution.
    """

    def __init__(self, objective_unit: float, clock: Clock | None = None) -> None:
        self._objective_unit, self._clock = objective_unit, clock or Clock()
        self._columns: list[tuple[float, float, float, float]] = []
        self._binaries: list[int] = []
        self._sides: list[tuple[float, float]] = []
        self._terms: list[tuple[int, int, float]] = []

    def variable(self, cost: float, low: float, high: float, unit: float) -> int:
        self._columns.append((cost, low, high, unit))
        return len(self._columns) - 1

    def binary(self) -> int:
        self._binaries.append(self.variable(0, 0, 1, 1))
        return self._binaries[-1]

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> int:
        self._terms.extend((len(self._sides), column, factor) for column, factor in terms)
        self._sides.append((low, high))
        return len(self._sides) - 1

    def tie_to_levels(self, horizon: Horizon, heat: list[list[Terms]]) -> Indices:
        """Let `heat[step][tank]` move the levels. The rows' duals, negated, are the value of a stored kWh."""
        rows, unit = np.empty(horizon.shape, dtype=np.intp), horizon.scale.level_kwh
        least_kwh, most_kwh = horizon.min_level_kwh, horizon.max_level_kwh
        for tank, initial_kwh in enumerate(horizon.initial_kwh):
            before = self.variable(0, initial_kwh, initial_kwh, unit)
            for step, hours in enumerate(horizon.hours):
                level = self.variable(0, least_kwh[step, tank], most_kwh[step, tank], unit)
                drawn = [(column, hours * factor) for column, factor in heat[step][tank]]
                rows[step, tank] = self.row(
                    [(level, 1), (before, -horizon.retained[step, tank]), *drawn], 0, 0
                )
                before = level
        return rows

    def pay_for_starts(self, horizon: Horizon, plant: int, running: Sequence[int]) -> None:
        """`running` holds a variable for each step, which is 1 while the plant runs and else 0."""
        initially = float(horizon.initially_on[plant])
        for before, now in pairwise([self.variable(0, initially, initially, 1), *running]):
            started = self.variable(float(horizon.start_cost[plant]), 0, 1, 1)
            self.row([(started, 1), (now, -1), (before, 1)], low=0)

    def rebound(self, columns: Indices, low: Floats, high: Floats) -> None:
        self._loaded.rebound(columns, low, high)

    def solve(self) -> Solution | None:
        """None if HiGHS finds no optimum, for whatever reason."""
        return self._loaded.solution() if self._loaded.highs.run() == Status.kOptimal else None

    def bound(self, milp_seconds: float = math.inf) -> Bound:
        """This, like `certified_bound`, is the last use of a program, and needs finite ranges."""
        relaxed = self._loaded.linear_bound()
        if not self._binaries or relaxed.value == math.inf:
            return relaxed
        return self._loaded.integral_bound(relaxed.value, milp_seconds)

    def certified_bound(self, seconds: float) -> float:
        """A bound that takes HiGHS's word for nothing, even with binaries."""
        return self._loaded.branch(_BOUND_NODES, Clock(seconds))

    @cached_property
    def _loaded(self) -> "_Loaded":
        rows, columns, factors = np.array(self._terms, dtype=float).reshape(-1, 3).T
        places = rows.astype(np.intp), columns.astype(np.intp)
        return _Loaded(
            csr_array((factors, places), shape=(len(self._sides), len(self._columns))),
            np.array(self._columns, dtype=float).reshape(-1, 4).T,
            np.array(self._sides, dtype=float).reshape(-1, 2).T,
            np.array(self._binaries, dtype=np.intp),
            self._objective_unit,
        ).stopped_by(self._clock)


class _Loaded:
    """A program as arrays, and its dimensionless copy in HiGHS."""

    def __init__(
        self, matrix: csr_array, columns: Floats, sides: Floats, binaries: Indices, objective_unit: float
    ) -> None:
        self.matrix, self.binaries, self.objective_unit = matrix, binaries, objective_unit
        (self.cost, self.low, self.high, self.unit), (self.row_low, self.row_high) = columns, sides
        # A binary's factor is a limit, which may be far larger than anything that its row really holds.
        sizes, owners = abs(matrix.data) * self.unit[matrix.indices], matrix.tocoo().row
        largest = np.zeros(matrix.shape[0])
        np.maximum.at(largest, owners, np.where(np.isin(matrix.indices, binaries), 0, sizes))
        self.row_unit = np.where(largest > 0, largest, 1.0)
        scaled = csr_array(diags_array(1 / self.row_unit) @ matrix @ diags_array(self.unit))
        self.highs = new_highs(**_OPTIONS)
        self.highs.passModel(
            *(*matrix.shape[::-1], scaled.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0),
            *(self.cost * self.unit / objective_unit, self.low / self.unit, self.high / self.unit),
            *(self.row_low / self.row_unit, self.row_high / self.row_unit),
            *(scaled.indptr.astype(np.int32), scaled.indices.astype(np.int32), scaled.data),
            np.zeros(len(self.cost), dtype=np.int32),
        )

    def stopped_by(self, clock: Clock) -> "_Loaded":
        if self.matrix.shape[0] > _SLOW_ROWS:
            for callback in (self.highs.cbSimplexInterrupt, self.highs.cbMipInterrupt):
                callback.subscribe(lambda event: event.interrupt(clock.expired))
        return self

    def rebound(self, columns: Indices, low: Floats, high: Floats) -> None:
        self.low[columns], self.high[columns], unit = low, high, self.unit[columns]
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), low / unit, high / unit)

    def solution(self) -> Solution:
        found = self.highs.getSolution()
        values, duals = np.array(found.col_value) * self.unit, np.array(found.row_dual) / self.row_unit
        return Solution(float(self.cost @ values), values, duals * self.objective_unit)

    def linear_bound(self) -> Bound:
        status = self.highs.run()
        if status == Status.kOptimal:
            found = self.solution()
            bound = self._dual_bound(self.cost, found.duals)
            return Bound(bound, found.values, found.duals)
        is_empty = status in (Status.kInfeasible, Status.kUnboundedOrInfeasible) and self._ray_holds()
        return Bound(math.inf) if is_empty else Bound(-math.inf, failed=status != Status.kInterrupt)

    def integral_bound(self, linear_bound: float, seconds: float) -> Bound:
        highs = self.highs
        self._set_binaries(highspy.HighsVarType.kInteger, seconds)
        status = highs.run()
        if status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
            bound = self.objective_unit * highs.getInfo().mip_dual_bound
            values = self.solution().values if highs.getSolution().value_valid else None
            return Bound(max(bound, linear_bound) if bound < math.inf else linear_bound, values)
        # HiGHS gives no certificate that a MILP has no point.
        self._set_binaries(highspy.HighsVarType.kContinuous, math.inf)
        bound = self.branch(_EMPTY_NODES, Clock(seconds))
        return Bound(bound, failed=bound < math.inf)

    def branch(self, most_nodes: int, clock: Clock) -> float:
        """Branch on the binaries, weakest bound first, and check each node's duals or ray."""
        waiting = [(-math.inf, 0, np.zeros(len(self.binaries)), np.ones(len(self.binaries)))]
        weakest_leaf = math.inf
        for node in range(most_nodes):
            inherited, _, low, high = heapq.heappop(waiting)
            self.rebound(self.binaries, low, high)
            found = self.linear_bound()
            bound = max(inherited, found.value)
            off = np.zeros(0) if found.values is None else 0.5 - abs(found.values[self.binaries] - 0.5)
            if off.max(initial=0) > 1e-6:
                chosen = np.arange(len(off)) == off.argmax()
                heapq.heappush(waiting, (bound, 2 * node + 1, low, np.where(chosen, 0.0, high)))
                heapq.heappush(waiting, (bound, 2 * node + 2, np.where(chosen, 1.0, low), high))
            else:
                weakest_leaf = min(weakest_leaf, bound)
            if not waiting or waiting[0][0] >= weakest_leaf or clock.expired:
                break
        return min(weakest_leaf, waiting[0][0]) if waiting else weakest_leaf

    def _set_binaries(self, kind: highspy.HighsVarType, seconds: float) -> None:
        self.highs.set_options(time_limit=seconds)
        for column in self.binaries.tolist():
            self.highs.changeColIntegrality(column, kind)

    def _ray_holds(self) -> bool:
        if (ray := self.highs.dual_ray()) is None:
            return False
        return any(self._dual_bound(0 * self.cost, sign * ray / self.row_unit) > 0 for sign in (1, -1))

    def _dual_bound(self, cost: Floats, duals: Floats) -> float:
        """A bound on cost · x that holds for any multipliers, and for data that is off by its rounding."""
        side = np.where(duals > 0, self.row_low, self.row_high)
        duals, side = (np.where(np.isfinite(side), values, 0) for values in (duals, side))
        reduced = cost - self.matrix.T @ duals
        doubt = ROUNDING * (abs(cost) + abs(self.matrix.T) @ abs(duals))
        with np.errstate(invalid="ignore"):  # no reduced cost on an infinite range
            at_ends = [reduced * end - doubt * abs(end) for end in (self.low, self.high)]
        terms = np.concatenate([duals * side, np.where(doubt > 0, np.minimum(*at_ends), 0)])
        bound = float(terms.sum() - ROUNDING * abs(terms).sum())
        return -math.inf if math.isnan(bound) else bound
