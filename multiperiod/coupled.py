"""The paper's coupled model over all steps: locally with IPOPT, globally with SCIP."""

import numpy as np

from heatnet_ca.local.mode import Mode, mode_of
from heatnet_ca.local.moves import opened, rough_start
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.state import State
from heatnet_ca.solving.step import Method
from multiperiod.oracle import Oracle
from multiperiod.schedules import offer_states, solve_coupled


def solve_as_one(oracle: Oracle, method: Method) -> None:
    book, horizon = oracle.book, oracle.horizon
    book.begin("coupled IPOPT")
    idle = oracle.points_at(np.zeros(horizon.shape))
    book.offer(idle)
    starts = [
        point.state if point else rough_start(c) for point, c in zip(idle, horizon.circuits, strict=True)
    ]
    _solve_locally(oracle, [opened(circuit) for circuit in horizon.circuits], starts)
    if method == "global" and not book.clock.expired:
        from multiperiod.coupled_scip import solve_in_scip

        book.begin("coupled SCIP")
        if states := solve_in_scip(book):
            _solve_locally(oracle, _modes_of(oracle, states), states)


def _solve_locally(oracle: Oracle, modes: list[Mode | None], starts: list[State]) -> None:
    """Open directions are first solved for, and then fixed as they came out."""
    for _ in range(2):
        given = [mode for mode in modes if mode is not None]
        if len(given) < len(modes) or (solved := solve_coupled(oracle, given, starts)) is None:
            return
        if all(mode.exact for mode in given):
            if offer_states(oracle, solved.states) and solved.converged:
                oracle.book.prices = solved.prices
            return
        modes, starts = _modes_of(oracle, solved.states), solved.states


def _modes_of(oracle: Oracle, states: list[State]) -> list[Mode | None]:
    return [
        mode_of(circuit, state, StepProblem(circuit).trace_kg_s, standby=opened(circuit))
        for circuit, state in zip(oracle.horizon.circuits, states, strict=True)
    ]
