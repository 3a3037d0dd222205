"""Bound a subproblem: by the set-point search where that works, and else by all methods of one step."""

import itertools
import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from heatnet_ca.bounds.scope import NotApplicableError
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.outcome import Outcome
from heatnet_ca.solving.step import Method, solve_step
from multiperiod.subproblems.local import search_locally
from multiperiod.subproblems.set_points import StepSearch
from multiperiod.subproblems.subproblem import Answer, Task, reward_per_h

_MOST_DIVIDED_TANKS = 2  # each doubles the solves
_FIRST_TURN = 0.2  # of its time, for a search that can go on later: every step's cheap bound comes first
_LEAST_S = 0.5  # for the other methods, which start afresh each time


def prove(circuit: Circuit, task: Task, method: Method, clock: Clock) -> Answer:
    kept, turn = task.open_searches, clock.within(task.seconds)
    search = None if kept is None else kept.take(task.subproblem)
    first_turn = clock.within(_FIRST_TURN * task.seconds) if kept is not None and not search else turn
    if search is None and task.starts and task.subproblem.objective.weight:
        with suppress(NotApplicableError):
            search = StepSearch(circuit, task.subproblem.box, task.starts[0], clock, task.seed)
    if search is None:
        return _by_all_methods(circuit, task, method, clock.within(max(turn.remaining_s, _LEAST_S)))
    search.run(task.absolute_gap, clock, first_turn)
    incumbent = search.incumbent
    assert incumbent.best is not None
    is_new = not (task.starts and incumbent.best is task.starts[0])
    states, bound = (incumbent.best,) * is_new, incumbent.certified_bound
    if incumbent.closed or not search.stalled or turn.remaining_s < _LEAST_S:
        goes_on = (
            not (incumbent.closed or search.stalled)
            and kept is not None
            and kept.keep(task.subproblem, search)
        )
        return Answer(states, bound, not incumbent.closed, bound, goes_on)
    other = _by_all_methods(circuit, replace(task, starts=(*states, *task.starts)), method, turn)
    certified_bound = max(bound, other.certified_bound)
    return Answer((*states, *other.states), max(bound, other.bound), other.timed_out, certified_bound)


def _by_all_methods(circuit: Circuit, task: Task, method: Method, clock: Clock) -> Answer:
    """A tank that may run either way leaves many pipes undecided, so each way is bounded on its own."""
    ways = ways_of_running(circuit)
    found = (
        [task.starts[:1]]
        if len(ways) == 1
        else [[o.state for o in search_locally(way, task, clock)] for way in ways]
    )
    starts = [min(states, key=partial(cost_per_h, circuit), default=None) for states in found]
    costs = [math.inf if start is None else cost_per_h(circuit, start) for start in starts]
    outcomes: list[Outcome] = []
    # A dearer way need only be proven no better than the best, so it goes first and leaves its time over.
    for way in sorted(range(len(ways)), key=lambda way: -costs[way]):
        lead = costs[way] - min(costs) if costs[way] < math.inf else 0.0
        own_clock = clock.within(clock.remaining_s / (len(ways) - len(outcomes)))
        solve = partial(solve_step, method=method, gap=0, seed=task.seed)
        outcomes.append(solve(ways[way], own_clock, absolute_gap=task.absolute_gap + lead, start=starts[way]))
    is_open = any(outcome.status in ("feasible", "unknown") for outcome in outcomes)
    return Answer(
        tuple(outcome.state for outcome in outcomes if outcome.state is not None),
        reward_per_h(circuit) + min(_bound(outcome, outcome.lower_bound) for outcome in outcomes),
        certified_bound=reward_per_h(circuit)
        + min(_bound(outcome, outcome.certified_bound) for outcome in outcomes),
        # Without SCIP a solve may end early with its gap open, and more time would then not help.
        timed_out=is_open and (method == "global" or clock.remaining_s < 0.2 * task.seconds),
    )


def ways_of_running(circuit: Circuit) -> list[Circuit]:
    """Circuits in which the first few tanks each have one direction, and which cover this one together."""
    tanks = circuit.tanks
    if len({*circuit.suppliers.hot, *tanks.hot}) == 1:  # the tanks then decide no pipe's direction
        return [circuit]
    undecided = np.flatnonzero((tanks.min_heat_kw <= 0) & (tanks.max_heat_kw >= 0))[:_MOST_DIVIDED_TANKS]
    ways = []
    for signs in itertools.product((-1, 1), repeat=len(undecided)):
        direction = np.zeros(len(tanks), dtype=np.intp)
        direction[undecided] = signs
        least_kw = np.where(direction > 0, 0.0, tanks.min_heat_kw)
        most_kw = np.where(direction < 0, 0.0, tanks.max_heat_kw)
        way = replace(tanks, direction=direction, min_heat_kw=least_kw, max_heat_kw=most_kw)
        ways.append(replace(circuit, tanks=way))
    return ways


def _bound(outcome: Outcome, bound: float | None) -> float:
    if outcome.status == "infeasible":
        return math.inf
    return -math.inf if bound is None else bound
