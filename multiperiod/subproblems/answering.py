"""What a worker does with a task, in any process."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from heatnet_ca.diagnosis.unbounded import require_bounded
from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import violations
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step
from heatnet_ca.runtime.clock import Clock
from multiperiod.model.horizon import Box, Horizon
from multiperiod.model.pool import Objective, Point
from multiperiod.model.scale import Scale
from multiperiod.subproblems.beside import furthest_trades
from multiperiod.subproblems.local import solve_locally
from multiperiod.subproblems.proving import prove
from multiperiod.subproblems.subproblem import Reply, Task, priced


def reply(task: Task, clock: Clock) -> Reply:
    subproblem = task.subproblem
    circuit, optimum = priced(task.circuit, subproblem.objective, subproblem.box), None
    with _naming(task.step):
        if subproblem.depth == "global" or subproblem.depth == "bound":
            answer = prove(circuit, task, subproblem.depth, clock)
        else:
            answer, optimum = solve_locally(circuit, task, clock.within(task.seconds))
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
