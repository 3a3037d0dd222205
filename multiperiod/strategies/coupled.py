"""The paper's coupled model over all steps: locally with IPOPT, globally with SCIP."""

import math

import numpy as np

from heatnet_ca.local.mode import Mode, mode_of
from heatnet_ca.local.moves import opened, rough_start
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.state import State
from heatnet_ca.runtime.gap import refutes
from heatnet_ca.solving.step import Method
from multiperiod.master.proof import prove
from multiperiod.model.incumbent import ScheduleIncumbent
from multiperiod.primal.schedules import offer_states, solve_coupled
from multiperiod.strategies.decomposition import solve_by_prices
from multiperiod.subproblems.step_solver import StepSolver


def solve_as_one(step_solver: StepSolver, method: Method) -> None:
    incumbent, horizon = step_solver.incumbent, step_solver.horizon
    incumbent.begin("coupled IPOPT")
    idle = step_solver.points_at(np.zeros(horizon.shape))
    incumbent.offer(idle)
    starts = [
        point.state if point else rough_start(c) for point, c in zip(idle, horizon.circuits, strict=True)
    ]
    _solve_locally(step_solver, [opened(circuit) for circuit in horizon.circuits], starts)
    if method == "global" and not incumbent.clock.expired:
        _solve_globally(step_solver)


def _solve_globally(step_solver: StepSolver) -> None:
    from multiperiod.strategies.coupled_scip import solve_in_scip

    incumbent = step_solver.incumbent
    incumbent.begin("coupled SCIP")
    verdict = solve_in_scip(incumbent)
    if verdict.states:
        _solve_locally(step_solver, _modes_of(step_solver, verdict.states), verdict.states)
    prove(step_solver)  # by merit order, which is certified
    if verdict.bound < math.inf:
        incumbent.prove(verdict.bound)
        _challenge(step_solver)
    elif incumbent.status != "infeasible":
        incumbent.notes.append(
            'SCIP called the model infeasible, which is no proof: the strategy "prices" took over.'
        )
        solve_by_prices(step_solver, "global")


def _challenge(step_solver: StepSolver) -> None:
    """SCIP gives no certificate, so its bound is held against the schedule that the prices find.

    That schedule is kept only if it refutes the bound, or meets it where SCIP's own point failed the check.
    """
    incumbent = step_solver.incumbent
    if incumbent.bound > incumbent.certified_bound and not incumbent.clock.expired:
        rival = ScheduleIncumbent(incumbent.horizon, incumbent.clock, incumbent.gap)
        solve_by_prices(StepSolver(rival, step_solver.resources), "local")
        meets = not incumbent.closed and rival.target <= incumbent.bound
        if rival.schedule is not None and (meets or refutes(rival.cost, incumbent.bound, rival.cost_scale)):
            incumbent.offer(rival.schedule)


def _solve_locally(step_solver: StepSolver, modes: list[Mode | None], starts: list[State]) -> None:
    """Open directions are first solved for, and then fixed as they came out."""
    for _ in range(2):
        given = [mode for mode in modes if mode is not None]
        if len(given) < len(modes) or (solved := solve_coupled(step_solver, given, starts)) is None:
            return
        if all(mode.exact for mode in given):
            if offer_states(step_solver, solved.states) and solved.converged:
                step_solver.incumbent.prices = solved.prices
            return
        modes, starts = _modes_of(step_solver, solved.states), solved.states


def _modes_of(step_solver: StepSolver, states: list[State]) -> list[Mode | None]:
    return [
        mode_of(circuit, state, StepProblem(circuit).trace_kg_s, standby=opened(circuit))
        for circuit, state in zip(step_solver.horizon.circuits, states, strict=True)
    ]
