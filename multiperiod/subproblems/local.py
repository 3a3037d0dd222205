"""Local solves of a subproblem. They find points, and prove nothing."""

from dataclasses import replace

import numpy as np

from heatnet_ca.diagnosis.unbounded import reject_if_endless
from heatnet_ca.local import LocalSearch
from heatnet_ca.local.ipopt import Run
from heatnet_ca.local.mode import mode_of
from heatnet_ca.local.moves import opened
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import violations
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from multiperiod.model.pool import Optimum
from multiperiod.subproblems.beside import traded_to
from multiperiod.subproblems.subproblem import Answer, Task

_ITERATIONS = 24  # from near an optimum, IPOPT needs 4 to 15, and more only where a flow has to turn


def solve_locally(circuit: Circuit, task: Task, clock: Clock) -> tuple[Answer, Optimum | None]:
    box, depth = task.subproblem.box, task.subproblem.depth
    is_fixed = box.low == box.high and not task.is_borrowed
    if is_fixed:
        traded = (traded_to(circuit, start, np.array(box.low)) for start in task.starts)
        starts = [
            new if box.allows(new.supplier_flow_kg_s > 0) else old
            for new, old in zip(traded, task.starts, strict=True)
        ]
        task = replace(task, starts=tuple(starts))
    if depth == "local":
        search = LocalSearch(Incumbent(circuit, clock), task.seed)
        search.first_point()
        search.improve(clock)
        optima = _optima_of(search)[:1]
    elif not (optima := _follow_starts(circuit, task, clock)):
        if is_fixed and task.multipliers and not violations(circuit, task.starts[0]):
            return Answer(task.starts[:1]), None
        optima = search_locally(circuit, task, clock)
    for optimum in optima:
        reject_if_endless(circuit, optimum.state)
    return Answer(tuple(optimum.state for optimum in optima), timed_out=clock.expired), next(
        iter(optima), None
    )


def search_locally(circuit: Circuit, task: Task, clock: Clock) -> list[Optimum]:
    search = LocalSearch(Incumbent(circuit, clock), task.seed)
    for start in () if task.is_borrowed else task.starts:
        search.polish(start)
    search.first_point()
    tanks = circuit.tanks
    signs = np.array([point.mode.tanks for point in search.trials.points]).reshape(-1, len(tanks) or 1)
    untried = (tanks.max_heat_kw > 0) & ~(signs > 0).any(axis=0) | (tanks.min_heat_kw < 0) & ~(signs < 0).any(
        axis=0
    )
    if untried.any():
        search.reopen()
    if task.subproblem.depth == "descend":
        search.descend()
    for point in search.trials.points:
        reject_if_endless(circuit, point.state)
    return _optima_of(search)


def _optima_of(search: LocalSearch) -> list[Optimum]:
    """The best point found for each way in which the tanks can run, the cheapest first."""
    best: dict[tuple[int, ...], Optimum] = {}
    for point in sorted(search.trials.points, key=lambda point: point.cost):
        best.setdefault(tuple(point.mode.tanks), Optimum(point.state, point.run))
    return list(best.values())


def _follow_starts(circuit: Circuit, task: Task, clock: Clock) -> list[Optimum]:
    """None at all unless the best start leads to one."""
    optima: list[Optimum] = []
    for start in task.starts if task.multipliers else ():
        assert task.multipliers
        if found := _follow(circuit, start, task.multipliers, clock, is_own=not task.is_borrowed):
            optima.append(found)
        if not optima:
            break
    return optima


def _follow(circuit: Circuit, start: State, run: Run, clock: Clock, *, is_own: bool) -> Optimum | None:
    """Solve in the mode of `start`, with the multipliers of `run`. None if that mode does not suit.

    A start that is not the step's own is taken in its own step's units, which scales it to the load.
    """
    problem = StepProblem(circuit)
    mode = mode_of(circuit, start, problem.trace_kg_s, standby=opened(circuit))
    if mode is None or not mode.exact or len(run.x) != problem.size:
        return None
    first = replace(run, x=problem.to_vector(start)) if is_own else run
    if (found := problem.solve(mode, first, clock, _ITERATIONS, is_near=True)) is None:
        return None
    state, least_kg_s = problem.to_state(found.x), 10 * problem.trace_kg_s
    wants_to_turn = (np.abs(state.pipe_flow_kg_s) < least_kg_s) & (np.abs(start.pipe_flow_kg_s) >= least_kg_s)
    if found.iterations > _ITERATIONS or (wants_to_turn.any() and not is_own) or violations(circuit, state):
        return None
    return Optimum(state, found)
