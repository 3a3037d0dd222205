"""Run several bounding methods and the local search in turns, each with a share of the work.

Work is counted, not timed, and the clock only ends the run. So with one worker, every machine takes the
same turns in the same order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Protocol

from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob
from milp_bounds.lp.work import SECOND

TURN = 0.1 * SECOND


@dataclass(frozen=True, eq=False)
class PortfolioMember:
    """A bounding method, and its claim to the cores."""

    job: BoundingJob
    method: Callable[[BoundingJob], None]
    weight: Callable[[], float]  # its work is kept in proportion to this; with 0, it gets only an idle core
    entry_work: float = 0.0  # counted as done before its first turn, which puts that turn off
    exhaustive: bool = False  # whether its end means that no method can do better

    def weighted_work(self) -> float:
        """The member for which this is least has the next turn."""
        weight = self.weight()
        return (self.entry_work + self.job.work) / weight if weight else math.inf


class PrimalWork(Protocol):
    """The search for better points, which runs in the main thread."""

    def is_due(self) -> bool: ...

    def run(self, work: float) -> None: ...


def run_portfolio(
    members: Sequence[PortfolioMember],
    incumbent: Incumbent,
    workers: int,
    primal_work: PrimalWork,
    outdated: Callable[[], bool],
) -> None:
    """Ends when the gap is closed, the time is up, no method has anything left, or it is `outdated`."""
    running, handed_back = set[PortfolioMember](), SimpleQueue[PortfolioMember]()
    try:
        while not (incumbent.finished or outdated() or _exhausted(members)):
            primal_due = primal_work.is_due()
            waiting = [member for member in members if member not in running and not member.job.done]
            free = max(workers - primal_due - len(running), 0)
            for member in sorted(waiting, key=PortfolioMember.weighted_work)[:free]:
                running.add(member)
                member.job.take_turn(member.method, TURN, partial(handed_back.put, member))
            if primal_due and len(running) < workers:
                _run_beside(primal_work, [member.job for member in running])
            elif running:
                running.remove(handed_back.get())
            while not handed_back.empty():
                running.remove(handed_back.get())
            _collect(members, incumbent)
    finally:
        for member in members:
            member.job.stop()
        for member in members:
            member.job.join()
    _collect(members, incumbent)


def _exhausted(members: Sequence[PortfolioMember]) -> bool:
    ended = [member for member in members if member.job.done]
    return len(ended) == len(members) or any(member.exhaustive for member in ended)


def _run_beside(primal_work: PrimalWork, running: Sequence[BoundingJob]) -> None:
    """The main thread can start no turn meanwhile, so the running jobs' turns last until it is back."""
    for job in running:
        job.turn_ends = math.inf
    primal_work.run(TURN)
    for job in running:
        job.turn_ends = job.work


def _collect(members: Sequence[PortfolioMember], incumbent: Incumbent) -> None:
    for job in (member.job for member in members):
        # A method whose bound was discarded is not heard again.
        if (bound := job.bound_per_h) > job.collected and not incumbent.refutes(job.collected):
            job.collected = bound
            if job.collected > incumbent.bound and job.name != incumbent.stage:
                incumbent.begin(job.name)
            incumbent.prove(job.collected, certified=job.certified)
