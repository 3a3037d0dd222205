"""The local search's share of the work while a proof runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from heatnet_ca.local import LocalSearch
from heatnet_ca.local.trials import QUICK
from heatnet_ca.model.circuit import Floats
from heatnet_ca.runtime.job import BoundingJob

# An iteration of IPOPT in the units of `milp_bounds.lp.work`: a fixed part, and a part for each variable.
WORK_PER_ITERATION, WORK_PER_VARIABLE = 1400, 3

Polisher = Callable[[Floats], bool]


def work_per_iteration(variables: int) -> float:
    return WORK_PER_ITERATION + WORK_PER_VARIABLE * variables


class Shares(NamedTuple):
    """Of all the work since the portfolio began."""

    search: float = 0.25
    polish: float = 0.05
    renewed_search: float = 0.0  # once the search has ended and starts again


class LocalShare:
    """Continues the local search, and runs IPOPT from the solutions of the relaxations.

    Each job comes with a function that polishes its suggestions, and says whether that beat the incumbent.
    """

    def __init__(self, search: LocalSearch, jobs: Mapping[BoundingJob, Polisher], shares: Shares) -> None:
        self.search, self.jobs, self.shares = search, jobs, shares
        size = search.trials.problem.size
        self._rate = work_per_iteration(size) / size  # converts `LocalSearch.work`
        self._move_work = QUICK.iterations * work_per_iteration(size) if search.has_slow_moves else 0.0
        self._searched = self._polished = 0.0
        self._exhausted, self._search_share = False, shares.search

    def is_due(self) -> bool:
        return self._wants_polish() or self._wants_search()

    def run(self, work: float) -> None:
        before = self.search.work
        if self._wants_polish():
            self.polish()
            self._polished += self._work_since(before)
        else:
            self._exhausted = self.search.improve(self.search.incumbent.clock, work / self._rate)
            self._searched += self._work_since(before)
            # Where the gap will stay open, the proof cannot be relied on to lead to the best point.
            if self._exhausted and self.shares.renewed_search and self.search.renew():
                self._exhausted, self._search_share = False, self.shares.renewed_search

    def polish(self) -> None:
        for job, polish in self.jobs.items():
            if job.suggestions and not self.search.incumbent.finished:
                self._exhausted &= not polish(job.suggestions.pop())

    def _wants_polish(self) -> bool:
        share = self.shares.polish if self.search.incumbent.best else max(self.shares)
        return any(job.suggestions for job in self.jobs) and self._polished <= share * self._all_work()

    def _wants_search(self) -> bool:
        return (
            not self._exhausted and self._searched + self._move_work < self._search_share * self._all_work()
        )

    def _all_work(self) -> float:
        return self._searched + self._polished + sum(job.work for job in self.jobs)

    def _work_since(self, before: int) -> float:
        return max(self._rate * (self.search.work - before), WORK_PER_ITERATION)
