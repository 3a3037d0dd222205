"""From the steps' cuts to the book's bounds."""

import math

from heatnet_ca.model.circuit import Floats
from heatnet_ca.solving.step import Method
from multiperiod.oracle import Oracle, at_prices
from multiperiod.relaxation import Cells, Relaxed, certify, relax

_FAILURE = (
    "HiGHS failed on the linear program that ties the steps together, so the schedule and the bound may be "
    "weaker than they could be. Look for a price, capacity or demand that is out of all proportion."
)


def consult_cuts(oracle: Oracle, cells: Cells | None = None) -> Relaxed:
    """Without `cells`, no step is divided."""
    book = oracle.book
    relaxed = relax(oracle.horizon, oracle.facts, cells or _undivided(oracle), _seconds(oracle))
    if relaxed.failed and _FAILURE not in book.notes:
        book.notes.append(_FAILURE)
    return relaxed


def prove(oracle: Oracle, cells: Cells | None = None) -> Relaxed:
    """Enter the bounds that the cuts give."""
    book = oracle.book
    if oracle.refuted_cuts > book.statistics["refuted_step_bounds"]:
        book.statistics["refuted_step_bounds"] = oracle.refuted_cuts
        book.withdraw_bounds("A checked point refuted a step's bound: the total was proven anew without it.")
    cells = cells or _undivided(oracle)
    relaxed = consult_cuts(oracle, cells)
    is_linear = all(len(divided) == 1 for divided in cells)
    is_certified = is_linear and all(cut.certified for known in oracle.facts for cut in known.cuts)
    book.prove(relaxed.bound, certified=is_certified)
    if not is_certified:
        book.prove(certify(oracle.horizon, oracle.facts, cells, _seconds(oracle)), certified=True)
    return relaxed


def prove_at(oracle: Oracle, prices: Floats, method: Method) -> None:
    """Bound each step once, at these prices."""
    book, horizon = oracle.book, oracle.horizon
    book.begin("bound")
    gap_per_h = 0.5 * book.tolerance / horizon.hours.sum()
    oracle.ask(at_prices(prices, horizon.boxes()), method, absolute_gap=gap_per_h)
    prove(oracle)


def reprove_if_refuted(oracle: Oracle, cells: Cells | None = None) -> None:
    """The horizon's bound falls with any step's bound that it added up, even if no schedule undercuts it."""
    book = oracle.book
    if book.bound > -math.inf and oracle.refuted_cuts > book.statistics["refuted_step_bounds"]:
        prove(oracle, cells)


def _undivided(oracle: Oracle) -> Cells:
    return [[box] for box in oracle.horizon.boxes()]


def _seconds(oracle: Oracle) -> float:
    return max(0.1 * oracle.book.clock.remaining_s, 0.2)
