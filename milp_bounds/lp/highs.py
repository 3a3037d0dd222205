"""The interface to HiGHS. An LP's bound is recomputed from its duals, and its infeasibility from its ray."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy.sparse import diags_array

from milp_bounds.arrays import HUGE, Flags, Floats, Indices
from milp_bounds.lp import work
from milp_bounds.lp.envelopes import Relaxation
from milp_bounds.lp.work import Budget
from milp_bounds.modelling.problem import Box, Rows

log = logging.getLogger(__name__)

Status = highspy.HighsModelStatus
ERROR = highspy.HighsStatus.kError
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
SLOW_ROWS = 6_000  # an LP this large can take seconds, so it listens for Ctrl-C
INTERIOR_POINT_ROWS = 11_000  # from here on, that method is the faster from a cold start
# Only the bound is wanted: IPOPT finds better points than these heuristics do.
MIP_OPTIONS: dict[str, float | str] = {
    "presolve": "off",  # it cuts off optima of these programs, however they are scaled
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 2,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}
# A narrow piece's envelope is thinner than HiGHS's tolerance of 1e-6, so HiGHS may take it for empty.
# So a MILP's inequalities, scaled to a largest factor of 1, are loosened by more than that tolerance.
MIP_SLACK = 2e-6
OVERHEAD_PIVOTS = 15  # what a solve costs beyond its pivots
NEGLIGIBLE_COST = 1e-9  # the reduced cost that counts as zero on an unbounded variable


class CheckedHighs:
    """Has the methods of `highspy.Highs`, but reads the status of each call and shares no threads.

    HiGHS keeps one pool of workers for each calling thread, and refuses to run if that pool was started with
    another number of them. So the pool is dropped before our runs, and again after them for the next user.
    """

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()  # its stubs lack some of its methods
        self._intact = True  # false once HiGHS has refused a part of the model

    def set_options(self, **options: float | str) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == ERROR:
                raise ValueError(f"HiGHS {self._highs.version()} refuses the option {name} = {value!r}")

    def run(self) -> highspy.HighsModelStatus:
        """The model's status. After `kSolveError`, nothing that HiGHS reports may be used."""
        if self._intact and self._with_own_pool(self._highs.run) != ERROR:
            return self._highs.getModelStatus()
        log.debug(
            "HiGHS failed: %s", self._highs.getModelStatus() if self._intact else "it refused the model"
        )
        return Status.kSolveError

    def dual_ray(self) -> Floats | None:
        """Multipliers that should show an infeasible LP to be so."""
        status, exists, ray = self._with_own_pool(self._highs.getDualRay)  # which may solve again
        return np.array(ray) if status != ERROR and exists and np.any(ray) else None

    def try_basis(self, basis: highspy.HighsBasis) -> bool:
        return self._highs.setBasis(basis) != ERROR

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._highs, name)
        if not callable(member):
            return member

        def checked(*arguments: Any) -> Any:
            result = member(*arguments)
            self._intact &= not (isinstance(result, highspy.HighsStatus) and result == ERROR)
            return result

        return checked

    @staticmethod
    def _with_own_pool(call: Callable[[], Any]) -> Any:
        highspy.Highs.resetGlobalScheduler(True)
        try:
            return call()
        finally:
            highspy.Highs.resetGlobalScheduler(True)


def new_highs(**options: float | str) -> CheckedHighs:
    """A silent HiGHS on one core, which is safe beside the user's own. Every use of HiGHS starts here."""
    highs = CheckedHighs()
    highs.set_options(**{"output_flag": False, "threads": 1, "small_matrix_value": 1e-12, **options})
    return highs


@dataclass(frozen=True, eq=False)
class Answer:
    """A proven bound (infinite if there is no point, minus infinity if nothing is known), and a minimiser."""

    bound: float
    values: Floats | None = None
    duals: Floats | None = None


@dataclass(frozen=True, eq=False)
class Basis:
    """A simplex basis for a warm start. `keys` identify its rows in the next LP."""

    keys: Indices
    rows: Any
    columns: Any


class LinearProgram:
    """A relaxation loaded into HiGHS, to be minimised in one direction after another."""

    def __init__(
        self, relaxation: Relaxation, basis: Basis | None = None, integral: Flags | None = None
    ) -> None:
        self.relaxation = relaxation
        bounds, rows = relaxation.bounds, relaxation.rows
        self._unit = np.where(bounds.width < HUGE, np.clip(bounds.width, 1e-3, 1e3), 1.0)
        matrix = rows.matrix @ diags_array(self._unit)
        self._weight = 1 / np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1e-9)
        self._rows = Rows(
            diags_array(self._weight) @ matrix, rows.lower * self._weight, rows.upper * self._weight
        )
        self._transposed = self._rows.matrix.T.tocsr()
        self._bounds = Box(bounds.lower / self._unit, bounds.upper / self._unit)
        self._target = self.nodes = 0
        self.pivots = 0  # a measure of the work done that does not depend on the machine
        self.highs = self._load(np.zeros(len(self._unit), bool) if integral is None else integral)
        self._warm = basis is not None and self._start_from(basis)

    def _load(self, integral: Flags) -> CheckedHighs:
        highs, matrix = new_highs(), self._rows.matrix
        if not integral.any():
            highs.set_options(simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=1)
        shape = (*matrix.shape[::-1], matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0)
        slack = MIP_SLACK * integral.any() * (self._rows.lower < self._rows.upper)
        limits = (self._bounds.lower, self._bounds.upper, self._rows.lower - slack, self._rows.upper + slack)
        entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
        highs.passModel(*shape, np.zeros(len(integral)), *limits, *entries, integral.astype(np.int32))
        return highs

    def basis(self) -> Basis | None:
        basis = self.highs.getBasis()
        if not basis.valid:
            return None
        return Basis(self.relaxation.keys, np.fromiter(basis.row_status, object), basis.col_status)

    def _start_from(self, old: Basis) -> bool:
        keys = self.relaxation.keys
        place = np.minimum(np.searchsorted(old.keys, keys), len(old.keys) - 1)
        rows = old.rows[place]
        rows[old.keys[place] != keys] = highspy.HighsBasisStatus.kBasic
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status, basis.alien = old.columns, rows.tolist(), True
        return self.highs.try_basis(basis)

    def set_bounds(self, variable: int, lower: float, upper: float) -> None:
        scaled = lower / self._unit[variable], upper / self._unit[variable]
        self._bounds.lower[variable], self._bounds.upper[variable] = scaled
        self.highs.changeColBounds(variable, *scaled)

    def _aim(self, variable: int, sign: float) -> None:
        self.highs.changeColCost(self._target, 0.0)
        self.highs.changeColCost(variable, sign)
        self._target = variable

    def minimise(self, budget: Budget, variable: int, sign: float = 1.0, *, primal: bool = False) -> Answer:
        """Minimise sign · variable. The primal simplex suits a new direction, the dual one new bounds."""
        highs, unit, size = self.highs, self._unit[variable], len(self._rows)
        first = not self.pivots
        self._aim(variable, sign)
        highs.set_options(
            solver="simplex" if self._warm or size < INTERIOR_POINT_ROWS else "ipm",
            simplex_strategy=PRIMAL_SIMPLEX if primal else DUAL_SIMPLEX,
            # The primal simplex can stall for minutes; whatever duals it has by then still give a bound.
            simplex_iteration_limit=200 + (size if primal else 20 * size),
        )
        status = self._run(
            budget, [highs.cbSimplexInterrupt, highs.cbIpmInterrupt] if size > SLOW_ROWS else []
        )
        info = highs.getInfo()
        self.pivots += (pivots := max(info.simplex_iteration_count, 0) + OVERHEAD_PIVOTS)
        budget.spend(work.of_lp(pivots, max(info.ipm_iteration_count, 0), size, first=first))
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return Answer(np.inf if self._is_empty() else -np.inf)
        solution = highs.getSolution()
        if status == Status.kSolveError or not solution.dual_valid:
            return Answer(-np.inf)
        cost, duals = np.zeros(len(self._unit)), np.array(solution.row_dual)
        cost[variable] = sign
        bound = unit * self._dual_bound(cost, duals)
        if status != Status.kOptimal:
            return Answer(bound)
        return Answer(bound, np.array(solution.col_value) * self._unit, duals * self._weight * unit)

    def _run(self, budget: Budget, interrupts: Sequence[Any]) -> highspy.HighsModelStatus:
        def stop_if_due(event: Any) -> None:
            event.interrupt(budget.remaining_s <= 0)

        # The limit of an LP counts all earlier runs too.
        self.highs.set_options(time_limit=self.highs.getRunTime() + budget.remaining_s)
        for interrupt in interrupts:
            interrupt.subscribe(stop_if_due)
        status = self.highs.run()
        for interrupt in interrupts:
            interrupt.unsubscribe(stop_if_due)
        self._warm = True
        return status

    def branch_and_bound(
        self, budget: Budget, enough: float, gap: float, report: Callable[[float], None]
    ) -> Answer:
        """Minimise the objective of a program with integral variables, until the bound is `enough`.

        HiGHS gives no certificate here. So the program should hold a known point, and its verdict
        "infeasible" is not passed on.
        """
        highs, objective = self.highs, self.relaxation.objective
        unit, proven = self._unit[objective], -np.inf

        def watch(event: Any) -> None:
            nonlocal proven
            # Just before it says "infeasible", HiGHS shows an infinite bound.
            if (bound := unit * event.data_out.mip_dual_bound) < np.inf:
                proven = max(proven, bound)
                report(proven)
            if proven < enough:
                at_root = not event.data_out.mip_node_count
                budget.spend(work.of_milp_callback(len(self._rows), at_root=at_root))
            event.interrupt(proven >= enough or budget.remaining_s <= 0)

        self._aim(objective, 1.0)
        highs.set_options(**MIP_OPTIONS, mip_rel_gap=0.0, mip_abs_gap=gap / unit)
        highs.cbMipInterrupt.subscribe(watch)
        status, info = self._run(budget, []), highs.getInfo()
        self.nodes = info.mip_node_count
        if (
            status not in (Status.kOptimal, Status.kInterrupt, Status.kTimeLimit)
            or info.mip_dual_bound == np.inf
        ):
            return Answer(-np.inf)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return Answer(
            unit * info.mip_dual_bound,
            np.array(highs.getSolution().col_value) * self._unit if found else None,
        )

    def _is_empty(self) -> bool:
        if (ray := self.highs.dual_ray()) is None:
            return False
        ray, cost = ray / np.abs(ray).max(), np.zeros(len(self._unit))
        return max(self._dual_bound(cost, ray), self._dual_bound(cost, -ray)) > 0

    def _dual_bound(self, cost: Floats, duals: Floats) -> float:
        """A bound on cost · x that holds for any multipliers, however wrong they are."""
        side = np.where(duals > 0, self._rows.lower, self._rows.upper)
        duals = np.where(np.isfinite(side), duals, 0)
        reduced = cost - self._transposed @ duals
        end = np.where(reduced > 0, self._bounds.lower, self._bounds.upper)
        matters = np.isfinite(end) | (np.abs(reduced) > NEGLIGIBLE_COST)
        terms = np.concatenate([duals[duals != 0] * side[duals != 0], reduced[matters] * end[matters]])
        bound = terms.sum() - 1e-13 * np.abs(terms).sum()
        return -np.inf if np.isnan(bound) else float(bound)
