"""The paper's coupled model over all steps: locally with IPOPT, globally with SCIP."""

import math

import numpy as np

from heatnet_ca.local.mode import Mode, mode_of
from heatnet_ca.local.moves import opened, rough_start
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.state import State
from heatnet_ca.solving.standing import refutes
from heatnet_ca.solving.step import Method
from multiperiod.book import Book
from multiperiod.decomposition import solve_by_prices
from multiperiod.oracle import Oracle
from multiperiod.proof import prove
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
        _solve_globally(oracle)


def _solve_globally(oracle: Oracle) -> None:
    from multiperiod.coupled_scip import solve_in_scip

    book = oracle.book
    book.begin("coupled SCIP")
    verdict = solve_in_scip(book)
    if verdict.states:
        _solve_locally(oracle, _modes_of(oracle, verdict.states), verdict.states)
    prove(oracle)  # by merit order, which is certified
    if verdict.bound < math.inf:
        book.prove(verdict.bound)
        _challenge(oracle)
    elif book.status != "infeasible":
        book.notes.append(
            'SCIP called the model infeasible, which is no proof: the strategy "prices" took over.'
        )
        solve_by_prices(oracle, "global")


def _challenge(oracle: Oracle) -> None:
    """SCIP gives no certificate, so its bound is held against the schedule that the prices find.

    That schedule is kept only if it refutes the bound, or meets it where SCIP's own point failed the check.
    """
    book = oracle.book
    if book.bound > book.certified_bound and not book.clock.expired:
        rival = Book(book.horizon, book.clock, book.gap)
        solve_by_prices(Oracle(rival, oracle.means), "local")
        meets = not book.closed and rival.target <= book.bound
        if rival.schedule is not None and (meets or refutes(rival.cost, book.bound, rival.cost_scale)):
            book.offer(rival.schedule)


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
