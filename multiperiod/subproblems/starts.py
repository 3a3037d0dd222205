"""Where the local solves of a subproblem begin."""

from dataclasses import replace

import numpy as np

from heatnet_ca.model.state import State
from multiperiod.model.pool import Point, StepPool
from multiperiod.subproblems.beside import pairs
from multiperiod.subproblems.subproblem import Subproblem, Task

_MOST_STARTS = 3
_CLOSE_SHARE = 0.003  # of the cost: a way of running that is this close to the best may overtake it


def with_starts(task: Task, known: StepPool, guess: State | None, lender: StepPool | None) -> Task:
    """Multipliers go with the starts if their modes are all that is worth trying."""
    if guess is not None:
        return replace(task, starts=(guess,))
    if lender is not None and lender.optimum is not None:
        return replace(task, starts=(lender.optimum.state,), multipliers=lender.optimum.run, is_borrowed=True)
    subproblem, ranked = task.subproblem, _best_of_each_way(known, task.subproblem)
    if subproblem.depth != "polish" or known.optimum is None or not _is_explored(known, subproblem):
        return replace(task, starts=tuple(point.state for point in ranked[:_MOST_STARTS]))
    if subproblem.box.low == subproblem.box.high:
        return replace(task, starts=(ranked[0].state,), multipliers=known.optimum.run)
    # No price moves a tank that stands idle.
    active = [point for point in ranked if point.state.tank_flow_kg_s.any()] or ranked
    most = subproblem.objective.at(active[0]) + _CLOSE_SHARE * active[0].cost_scale
    starts = tuple(point.state for point in active[:_MOST_STARTS] if subproblem.objective.at(point) <= most)
    return replace(task, starts=starts, multipliers=known.optimum.run)


def _committed_alike(known: StepPool, subproblem: Subproblem) -> list[Point]:
    return [point for point in known.points if subproblem.box.allows(point.running)]


def _is_explored(known: StepPool, subproblem: Subproblem) -> bool:
    """Whether each tank is known to run each way that it may, or could be made to by a trade."""
    if not (points := _committed_alike(known, subproblem)):
        return False
    low, high = np.array(subproblem.box.low), np.array(subproblem.box.high)
    flows = np.array([point.state.tank_flow_kg_s for point in points])
    has_run = ((high <= 0) | (flows > 0).any(axis=0)) & ((low >= 0) | (flows < 0).any(axis=0))
    trades = np.isin(np.arange(len(low)), [tank for tank, _ in pairs(known.circuit)])
    return bool(np.all(has_run | (trades & (low == high))))


def _best_of_each_way(known: StepPool, subproblem: Subproblem) -> list[Point]:
    """The best point for each way in which the tanks run; failing those, the nearest outside the box."""
    low, high = np.array(subproblem.box.low), np.array(subproblem.box.high)

    def rank(point: Point) -> tuple[bool, bool, float, float]:
        distance_kw = np.abs(np.clip(point.heat_kw, low, high) - point.heat_kw).sum()
        outside, signs = not known.is_in(point, subproblem.box), np.sign(point.state.tank_flow_kg_s)
        runs_wrongly = np.any((low > 0) & (signs <= 0) | (high < 0) & (signs >= 0))
        return outside, bool(runs_wrongly), outside * distance_kw, subproblem.objective.at(point)

    best: dict[tuple[float, ...], Point] = {}
    for point in sorted(_committed_alike(known, subproblem), key=rank):
        signs = np.sign(point.state.tank_flow_kg_s)
        if not best or not np.any((signs > 0) & (high <= 0) | (signs < 0) & (low >= 0) | (signs == 0)):
            best.setdefault(tuple(signs), point)
    return list(best.values())
