"""Give the cores to the bounding methods that promise the highest bound, and a share to the local search."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from heatnet_ca.solving.lane import Lane
from heatnet_ca.solving.ledger import Ledger

TICK_S = 0.05
TURN_S = 0.25
HORIZON_S = 60  # how far ahead the race looks at most, unless it has run for longer than that


@dataclass(frozen=True, eq=False)
class Runner:
    lane: Lane
    method: Callable[[Lane], None]
    first_turn: Callable[[], float]  # the share of the horizon that it gets before it is judged
    least_share: float  # of the time so far, in case its forecast is wrong
    not_before_s: float = 0.0  # until the clock shows this, it runs only on a core that nobody else wants
    exhaustive: bool = False  # whether its end means that no method can do better


class Errand(Protocol):
    """Work for the main thread."""

    def is_due(self) -> bool: ...

    def run(self, seconds: float) -> None: ...


def race(
    runners: Sequence[Runner], ledger: Ledger, workers: int, errand: Errand, outdated: Callable[[], bool]
) -> None:
    """Ends when the gap is closed, the time is up, no method has anything left, or it is `outdated`."""
    news, chosen, turn_ends = threading.Event(), list[Runner](), 0.0
    try:
        while not ledger.finished and (alive := [runner for runner in runners if not runner.lane.done]):
            if outdated() or any(runner.lane.done and runner.exhaustive for runner in runners):
                break
            started, errand_due = time.monotonic(), errand.is_due()
            if started > turn_ends or any(runner.lane.done for runner in chosen):
                chosen, turn_ends = _ranked(alive, ledger)[:workers], started + TURN_S
            _hand_over(alive, chosen[: workers - errand_due], workers, news)
            busy = [runner.lane for runner in alive if runner.lane.busy]
            if errand_due and len(busy) < workers:
                errand.run(TURN_S)
            else:
                news.wait(TICK_S)
                news.clear()
            for lane in busy:
                lane.used_s += time.monotonic() - started
            _collect(runners, ledger)
    finally:
        for runner in runners:
            runner.lane.stop()
        for runner in runners:
            runner.lane.join()
    _collect(runners, ledger)


def _ranked(runners: Sequence[Runner], ledger: Ledger) -> list[Runner]:
    clock, spent_s = ledger.clock, sum(runner.lane.used_s for runner in runners)
    horizon_s = max(HORIZON_S, clock.elapsed_s)

    def claim(runner: Runner) -> tuple[bool, bool, float]:
        lane = runner.lane
        if clock.elapsed_s < runner.not_before_s:
            return False, False, -math.inf
        if lane.used_s < runner.first_turn() * min(horizon_s, clock.limit_s):
            return True, True, 0.0  # in the order given
        return (
            False,
            lane.used_s < runner.least_share * spent_s,
            lane.forecast(min(horizon_s, clock.remaining_s)),
        )

    return sorted(runners, key=claim, reverse=True)


def _hand_over(
    alive: Sequence[Runner], chosen: Sequence[Runner], workers: int, news: threading.Event
) -> None:
    for runner in alive:
        if runner not in chosen:
            runner.lane.pause()
    for runner in chosen:
        if runner.lane.busy or sum(other.lane.busy for other in alive) < workers:
            runner.lane.resume(runner.method, news)


def _collect(runners: Sequence[Runner], ledger: Ledger) -> None:
    for lane in (runner.lane for runner in runners):
        # A method whose bound was struck out is not heard again.
        if (bound := lane.bound_per_h) > lane.collected and not ledger.refutes(lane.collected):
            lane.collected = bound
            if lane.collected > ledger.bound and lane.name != ledger.stage:
                ledger.begin(lane.name)
            ledger.prove(lane.collected, certified=lane.certified)
