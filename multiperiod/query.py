"""A question about one step, and the task that answers it in any process."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from heatnet_ca.diagnosis import require_bounded
from heatnet_ca.errors import InputError
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.solving.clock import Clock
from heatnet_ca.solving.ledger import Ledger
from heatnet_ca.solving.step import Method, solve_step
from multiperiod.facts import Objective
from multiperiod.horizon import Box

# "polish" stays in the modes of the starts unless they leave a tank untried, and
# "descend" also tries their neighbours.
Depth = Literal["polish", "descend"] | Method


@dataclass(frozen=True)
class Query:
    """How low can `objective` go in a step of this kind, with the tanks' heat in `box`?"""

    kind: str
    objective: Objective
    box: Box
    depth: Depth


@dataclass(frozen=True, eq=False)
class Task:
    step: int  # one of its kind, for messages
    query: Query
    circuit: Circuit
    starts: tuple[State, ...]  # the best first
    absolute_gap: float
    seconds: float
    seed: int


@dataclass(frozen=True, eq=False)
class Answer:
    states: tuple[State, ...]
    bound: float = -math.inf
    timed_out: bool = False


def answer(task: Task, clock: Clock) -> Answer:
    try:
        return _answer(task, clock)
    except InputError as error:
        raise InputError([f"step {task.step}: {problem}" for problem in error.problems]) from None


def _answer(task: Task, clock: Clock) -> Answer:
    query, clock = task.query, clock.within(task.seconds)
    circuit = priced(task.circuit, query.objective, query.box)
    if query.depth == "polish" or query.depth == "descend":
        found = Answer(_search(circuit, task, clock), timed_out=clock.expired)
    else:
        outcome = solve_step(
            circuit,
            clock,
            method=query.depth,
            gap=0,
            absolute_gap=task.absolute_gap,
            start=task.starts[0] if task.starts else None,
            seed=task.seed,
        )
        unproven = math.inf if outcome.status == "infeasible" else -math.inf
        found = Answer(
            () if outcome.state is None else (outcome.state,),
            unproven if outcome.lower_bound is None else outcome.lower_bound,
            # A solver may hand back the last moments of its time, which are too few for a further stage.
            timed_out=outcome.status in ("feasible", "unknown") and clock.remaining_s < 0.2 * task.seconds,
        )
    for state in found.states:
        require_bounded(circuit, state)
    return found


def priced(circuit: Circuit, objective: Objective, box: Box) -> Circuit:
    """The circuit whose cost is `objective`."""
    suppliers, tanks, weight = circuit.suppliers, circuit.tanks, objective.weight
    return replace(
        circuit,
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


def _search(circuit: Circuit, task: Task, clock: Clock) -> tuple[State, ...]:
    """The best point found for each way in which the tanks can run."""
    search = LocalSearch(Ledger(circuit, clock), task.seed)
    for start in task.starts:
        search.polish(start)
    search.first_point()
    tanks = circuit.tanks
    signs = np.array([point.mode.tanks for point in search.trials.points]).reshape(-1, len(tanks) or 1)
    untried = (tanks.max_heat_kw > 0) & ~(signs > 0).any(axis=0) | (tanks.min_heat_kw < 0) & ~(signs < 0).any(
        axis=0
    )
    if untried.any():
        search.reopen()
    if task.query.depth == "descend":
        search.descend()
    dearest_first = sorted(search.trials.points, key=lambda point: -point.cost)
    return tuple({tuple(point.mode.tanks): point.state for point in dearest_first}.values())
