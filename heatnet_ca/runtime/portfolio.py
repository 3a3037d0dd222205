"""Give the cores to the bounding methods that promise the highest bound, and a share to the local search."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob

TICK_S = 0.05
TURN_S = 0.25
HORIZON_S = 60  # how far ahead the portfolio looks at most, unless it has run for longer than that


@dataclass(frozen=True, eq=False)
class PortfolioMember:
    job: BoundingJob
    method: Callable[[BoundingJob], None]
    first_turn: Callable[[], float]  # the share of the horizon that it gets before it is judged
    least_share: float  # of the time so far, in case its forecast is wrong
    not_before_s: float = 0.0  # until the clock shows this, it runs only on a core that nobody else wants
    exhaustive: bool = False  # whether its end means that no method can do better


class PrimalWork(Protocol):
    """Work for the main thread."""

    def is_due(self) -> bool: ...

    def run(self, seconds: float) -> None: ...


def run_portfolio(
    members: Sequence[PortfolioMember],
    incumbent: Incumbent,
    workers: int,
    primal_work: PrimalWork,
    outdated: Callable[[], bool],
) -> None:
    """Ends when the gap is closed, the time is up, no method has anything left, or it is `outdated`."""
    news, chosen, turn_ends = threading.Event(), list[PortfolioMember](), 0.0
    try:
        while not incumbent.finished and (alive := [member for member in members if not member.job.done]):
            if outdated() or any(member.job.done and member.exhaustive for member in members):
                break
            started, primal_due = time.monotonic(), primal_work.is_due()
            if started > turn_ends or any(member.job.done for member in chosen):
                chosen, turn_ends = _ranked(alive, incumbent)[:workers], started + TURN_S
            _hand_over(alive, chosen[: workers - primal_due], workers, news)
            busy = [member.job for member in alive if member.job.busy]
            if primal_due and len(busy) < workers:
                primal_work.run(TURN_S)
            else:
                news.wait(TICK_S)
                news.clear()
            for job in busy:
                job.used_s += time.monotonic() - started
            _collect(members, incumbent)
    finally:
        for member in members:
            member.job.stop()
        for member in members:
            member.job.join()
    _collect(members, incumbent)


def _ranked(members: Sequence[PortfolioMember], incumbent: Incumbent) -> list[PortfolioMember]:
    clock, spent_s = incumbent.clock, sum(member.job.used_s for member in members)
    horizon_s = max(HORIZON_S, clock.elapsed_s)

    def claim(member: PortfolioMember) -> tuple[bool, bool, float]:
        job = member.job
        if clock.elapsed_s < member.not_before_s:
            return False, False, -math.inf
        if job.used_s < member.first_turn() * min(horizon_s, clock.limit_s):
            return True, True, 0.0  # in the order given
        return (
            False,
            job.used_s < member.least_share * spent_s,
            job.forecast(min(horizon_s, clock.remaining_s)),
        )

    return sorted(members, key=claim, reverse=True)


def _hand_over(
    alive: Sequence[PortfolioMember], chosen: Sequence[PortfolioMember], workers: int, news: threading.Event
) -> None:
    for member in alive:
        if member not in chosen:
            member.job.pause()
    for member in chosen:
        if member.job.busy or sum(other.job.busy for other in alive) < workers:
            member.job.resume(member.method, news)


def _collect(members: Sequence[PortfolioMember], incumbent: Incumbent) -> None:
    for job in (member.job for member in members):
        # A method whose bound was discarded is not heard again.
        if (bound := job.bound_per_h) > job.collected and not incumbent.refutes(job.collected):
            job.collected = bound
            if job.collected > incumbent.bound and job.name != incumbent.stage:
                incumbent.begin(job.name)
            incumbent.prove(job.collected, certified=job.certified)
