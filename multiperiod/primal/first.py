"""A first operating point for every step, each found from that of the most similar step before it."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.local.merit import merit_order_kw
from multiperiod.model.horizon import Horizon
from multiperiod.model.pool import Point
from multiperiod.model.similarity import nearest
from multiperiod.subproblems.step_solver import StepSolver, exactly
from multiperiod.subproblems.subproblem import priced
from multiperiod.subproblems.tally import Tally

_CANDIDATES = 8
_LARGEST_WAVE = 200


def solve_with_idle_tanks(step_solver: StepSolver) -> Tally:
    """Solve each step with its tanks as idle as the levels allow.

    The steps go in waves that start only from earlier waves, so the workers' number and speed change nothing.
    """
    horizon, pools, clock = step_solver.horizon, step_solver.pools, step_solver.incumbent.clock
    idle_kw, tally = _idle_kw(horizon), Tally(len(horizon), clock)
    solved: list[int] = []

    @cache
    def dispatch(step: int) -> bytes:
        """Which units run in merit order. IPOPT would not start a plant whose pipes stand still."""
        circuit = priced(horizon.circuits[step], *exactly(idle_kw[step]))
        return (merit_order_kw(circuit) > 0).tobytes() + np.sign(idle_kw[step]).tobytes()

    for wave in _waves(len(horizon)):
        if clock.expired:
            break
        questions = {step: exactly(idle_kw[step]) for step in wave}
        lacking = {
            step: (objective, box)
            for step, (objective, box) in questions.items()
            if not clock.expired and not (pools[step].points_in(box) or pools[step].rules_out(box))
        }
        similar = nearest(horizon.features, wave, solved, _CANDIDATES).tolist() if solved else []
        lenders = {
            step: lender
            for step, candidates in zip(wave, similar, strict=False)
            if step in lacking
            for lender in [other for other in candidates if dispatch(other) == dispatch(step)][:1]
        }
        if not clock.expired:
            tally.pass_over(len(wave) - len(lacking))
            step_solver.ask(lacking, "polish", lenders=lenders, tally=tally)
            solved += [step for step in wave if pools[step].optimum]
    return tally


def idle_schedule(step_solver: StepSolver) -> list[Point | None]:
    steps = zip(step_solver.pools, _idle_kw(step_solver.horizon), strict=True)
    return [known.best(*exactly(heat_kw)) for known, heat_kw in steps]


def _idle_kw(horizon: Horizon) -> Floats:
    boxes = horizon.boxes()
    return np.clip(0.0, [box.low for box in boxes], [box.high for box in boxes])


def _waves(count: int) -> Iterator[list[int]]:
    """All steps, spread over the horizon, in groups that grow with what is done."""
    order, done = np.argsort(np.arange(count) * (np.sqrt(5) - 1) / 2 % 1).tolist(), 0
    while done < count:
        size = int(np.clip(done // 4, 2, _LARGEST_WAVE))
        yield order[done : done + size]
        done += size
