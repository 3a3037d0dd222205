"""From the steps' cuts to the incumbent's bounds."""

import math

from heatnet_ca.bounds.scope import BOUNDS
from heatnet_ca.model.circuit import Floats
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.solving.step import Method
from multiperiod.master.relaxation import Cells, Relaxed, certify, relax
from multiperiod.model.horizon import Horizon
from multiperiod.subproblems.step_solver import StepSolver, at_prices

_FAILURE = (
    "HiGHS failed on the linear program that ties the steps together, so the schedule and the bound may be "
    "weaker than they could be. Look for a price, capacity or demand that is out of all proportion."
)


def out_of_scope(horizon: Horizon) -> str | None:
    """A note if the bounds cannot model some step."""
    return next(filter(None, map(BOUNDS.note, horizon.circuits)), None)


def consult_cuts(step_solver: StepSolver, cells: Cells | None = None) -> Relaxed:
    """Without `cells`, no step is divided."""
    incumbent = step_solver.incumbent
    cells = cells or _undivided(step_solver)
    relaxed = relax(step_solver.horizon, step_solver.pools, cells, *_time(step_solver))
    if relaxed.failed and _FAILURE not in incumbent.notes:
        incumbent.notes.append(_FAILURE)
    return relaxed


def prove(step_solver: StepSolver, cells: Cells | None = None) -> Relaxed:
    """Enter the bounds that the cuts give."""
    incumbent = step_solver.incumbent
    if step_solver.refuted_cuts > incumbent.statistics["refuted_step_bounds"]:
        incumbent.statistics["refuted_step_bounds"] = step_solver.refuted_cuts
        incumbent.withdraw_bounds(
            "A checked point refuted a step's bound: the total was proven anew without it."
        )
    cells = cells or _undivided(step_solver)
    relaxed = consult_cuts(step_solver, cells)
    is_linear = all(len(divided) == 1 for divided in cells)
    is_certified = is_linear and all(cut.certified for known in step_solver.pools for cut in known.cuts)
    incumbent.prove(relaxed.bound, certified=is_certified)
    if not is_certified:
        incumbent.prove(
            certify(step_solver.horizon, step_solver.pools, cells, *_time(step_solver)), certified=True
        )
    return relaxed


def prove_at(step_solver: StepSolver, prices: Floats, method: Method) -> None:
    """Bound each step once, at these prices."""
    incumbent, horizon = step_solver.incumbent, step_solver.horizon
    incumbent.begin("bound")
    gap_per_h = 0.5 * incumbent.tolerance / horizon.hours.sum()
    step_solver.ask(at_prices(prices, horizon.boxes()), method, absolute_gap=gap_per_h)
    prove(step_solver)


def reprove_if_refuted(step_solver: StepSolver, cells: Cells | None = None) -> None:
    """The horizon's bound falls with any step's bound that it added up, even if no schedule undercuts it."""
    incumbent = step_solver.incumbent
    if incumbent.bound > -math.inf and step_solver.refuted_cuts > incumbent.statistics["refuted_step_bounds"]:
        prove(step_solver, cells)


def _undivided(step_solver: StepSolver) -> Cells:
    return [[box] for box in step_solver.horizon.boxes()]


def _time(step_solver: StepSolver) -> tuple[float, Clock]:
    """The seconds for the choice among cells, and the clock for the linear programs."""
    return max(0.1 * step_solver.incumbent.clock.remaining_s, 0.2), step_solver.incumbent.last_clock
