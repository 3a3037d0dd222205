"""The subproblem of one step, and the task that solves it in any process."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from heatnet_ca.diagnosis.unbounded import reject_if_endless, require_bounded
from heatnet_ca.errors import InputError
from heatnet_ca.local import LocalSearch
from heatnet_ca.local.ipopt import Run
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.outcome import Outcome
from heatnet_ca.solving.step import Method, solve_step
from multiperiod.model.horizon import Box, Horizon
from multiperiod.model.pool import Objective, Optimum, Point
from multiperiod.model.scale import Scale
from multiperiod.subproblems.beside import furthest_trades, traded_to
from multiperiod.subproblems.following import follow

# "polish" stays in the modes of the starts unless they leave a tank untried, and
# "descend" also tries their neighbours.
Depth = Literal["polish", "descend"] | Method

_MOST_DIVIDED_TANKS = 2  # each doubles the solves


@dataclass(frozen=True)
class Subproblem:
    """A Lagrangian subproblem.

    How low can `objective` go in a step of this kind, with the tanks' heat in `box`?
    """

    kind: str
    objective: Objective
    box: Box
    depth: Depth


@dataclass(frozen=True, eq=False)
class Task:
    """A subproblem with all that a worker needs to solve it."""

    step: int  # one of its kind, for messages
    subproblem: Subproblem
    circuit: Circuit
    scale: Scale
    reach: Box  # of the heat in any point that is worth keeping
    starts: tuple[State, ...] = ()  # the best first
    multipliers: Run | None = None  # if given, the starts' modes are likely to be the right ones
    is_borrowed: bool = False  # whether the starts are those of another step
    absolute_gap: float = 0.0
    seconds: float = math.inf
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Answer:
    """The points and the bound that solving a subproblem gave."""

    states: tuple[State, ...]
    bound: float = -math.inf
    timed_out: bool = False
    certified_bound: float = -math.inf


@dataclass(frozen=True, eq=False)
class Reply:
    """An answer, and what is made of it where it was found."""

    answer: Answer
    points: list[Point]
    optimum: Optimum | None = None


def reply(task: Task, clock: Clock) -> Reply:
    with _naming(task.step):
        answer, optimum = _answer(task, clock)
    return Reply(answer, with_trades(task.circuit, answer.states, task.scale, task.reach), optimum)


def with_trades(circuit: Circuit, checked: Sequence[State], scale: Scale, reach: Box) -> list[Point]:
    """The points of these states, and then those in which a tank trades with the plant beside it."""
    traded = [other for state in checked for other in furthest_trades(circuit, state, reach)]
    valid = [*checked, *(state for state in traded if not violations(circuit, state))]
    return [Point.of(circuit, state, scale) for state in valid]


def require_floors(network: Network, horizon: Horizon, clock: Clock) -> None:
    """Raise an InputError if the cost of some step has no floor. Only a pump that is paid can cause that."""
    unpriced, seen, boxes = Objective((0.0,) * horizon.shape[1]), set(), horizon.boxes()
    pumps = [record for record in network.records() if hasattr(record, "power_price_per_kwh")]
    prices = by_step(network, [p for p in pumps if np.min(p.power_price_per_kwh) < 0], "power_price_per_kwh")
    for step in np.flatnonzero((prices < 0).any(axis=1)).tolist():
        if not clock.expired and (key := (horizon.kinds[step], boxes[step])) not in seen:
            seen.add(key)
            with _naming(step):
                require_bounded(priced(horizon.circuits[step], unpriced, boxes[step]), clock=clock)


@contextmanager
def _naming(step: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError([f"step {step}: {problem}" for problem in error.problems]) from None


def _answer(task: Task, clock: Clock) -> tuple[Answer, Optimum | None]:
    subproblem, clock = task.subproblem, clock.within(task.seconds)
    circuit = priced(task.circuit, subproblem.objective, subproblem.box)
    if subproblem.depth == "global" or subproblem.depth == "bound":
        return _prove(circuit, task, subproblem.depth, clock), None
    if subproblem.box.low == subproblem.box.high and not task.is_borrowed:
        heat_kw = np.array(subproblem.box.low)
        task = replace(task, starts=tuple(traded_to(circuit, start, heat_kw) for start in task.starts))
    if subproblem.depth == "local":
        search = LocalSearch(Incumbent(circuit, clock), task.seed)
        search.first_point()
        search.improve(clock)
        optima = _optima_of(search)[:1]
    else:
        optima = _follow(circuit, task, clock)
    states = [optimum.state for optimum in optima]
    if not optima and subproblem.depth != "local":
        states = [] if task.is_borrowed else [s for s in task.starts[:1] if not violations(circuit, s)]
        if not (states and subproblem.box.low == subproblem.box.high):
            optima = _search(circuit, task, clock)
            states = [optimum.state for optimum in optima]
    for state in states:
        reject_if_endless(circuit, state)
    return Answer(tuple(states), timed_out=clock.expired), next(iter(optima), None)


def _follow(circuit: Circuit, task: Task, clock: Clock) -> list[Optimum]:
    """None at all unless the best start leads to one."""
    optima: list[Optimum] = []
    for start in task.starts if task.multipliers else ():
        assert task.multipliers
        if found := follow(circuit, start, task.multipliers, clock, is_own=not task.is_borrowed):
            optima.append(found)
        if not optima:
            break
    return optima


def _prove(circuit: Circuit, task: Task, method: Method, clock: Clock) -> Answer:
    """A tank that may run either way leaves many pipes undecided, so each way is bounded on its own."""
    ways = ways_of_running(circuit)
    found = (
        [task.starts[:1]]
        if len(ways) == 1
        else [[o.state for o in _search(way, task, clock)] for way in ways]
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
        min(_bound(outcome, outcome.lower_bound) for outcome in outcomes),
        certified_bound=min(_bound(outcome, outcome.certified_bound) for outcome in outcomes),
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


def priced(circuit: Circuit, objective: Objective, box: Box) -> Circuit:
    """The circuit whose cost is `objective`."""
    suppliers, tanks, weight = circuit.suppliers, circuit.tanks, objective.weight
    return replace(
        circuit,
        pipes=replace(circuit.pipes, power_price_per_kwh=weight * circuit.pipes.power_price_per_kwh),
        suppliers=replace(
            suppliers,
            heat_price_per_kwh=weight * suppliers.heat_price_per_kwh,
            power_price_per_kwh=weight * suppliers.power_price_per_kwh,
        ),
        tanks=replace(
            tanks,
            heat_price_per_kwh=np.array(objective.price, dtype=float),
            power_price_per_kwh=weight * tanks.power_price_per_kwh,
            min_heat_kw=np.array(box.low, dtype=float),
            max_heat_kw=np.array(box.high, dtype=float),
        ),
    )


def _search(circuit: Circuit, task: Task, clock: Clock) -> list[Optimum]:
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
