"""What the provers with compiled kernels share: waiting for the compiler, and running until they stall."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from heatnet_ca.arrays import Floats
from heatnet_ca.local import LocalSearch
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob
from heatnet_ca.runtime.outcome import COMPILING
from heatnet_ca.runtime.portfolio import TURN, PortfolioMember, run_portfolio
from heatnet_ca.solving.local_share import LocalShare, Shares
from milp_bounds.lp.work import SECOND

if TYPE_CHECKING:
    from heatnet_ca.bounds.kernels.machine_code import MachineCode
    from heatnet_ca.bounds.lifted import KnownRanges

LONGEST_WAIT_S = 15.0


class Patience(NamedTuple):
    """A prover has stalled if doubling its work, from `first_review` on, has left this share of the gap."""

    first_review: float = 1 * SECOND
    stalled_share: float = 0.85


class CompiledProof(ABC):
    """A resumable proof of a certified bound. Creating it may raise `NotApplicableError`."""

    name: ClassVar[str]  # as `solve` takes it
    title: ClassVar[str]  # as a sentence names it
    patience = Patience()
    shares: ClassVar[Shares] = Shares()  # of the local search, while this proof leads
    code: MachineCode
    cost_unit = 1.0

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.ended = False  # whether more work cannot raise its bound
        self._jobs: list[BoundingJob] = []

    @abstractmethod
    def advance(self, job: BoundingJob, workers: int, pause: Callable[[], bool]) -> None:
        """Go on from where it stopped, until the job's target or time limit, or until `pause` says so."""

    @abstractmethod
    def polish(self, search: LocalSearch, suggestion: Floats) -> bool:
        """Run the local search from what was suggested to a job. True if that beat the incumbent."""

    def known_ranges(self) -> KnownRanges | None:
        return None

    def directions(self) -> dict[int, int]:
        """By pipe, the sign that its flow is proven to have."""
        return {}

    @property
    def refuted(self) -> bool:
        return any(self.incumbent.refutes(job.bound_per_h) for job in self._jobs)

    def wait_for_compiler(self, *, alone: bool) -> bool:
        """Unless it is to run alone, the wait leaves half of the time to the other methods."""
        incumbent, clock = self.incumbent, self.incumbent.clock
        if not self.code.ready:
            incumbent.begin(COMPILING)
            most_s = min(LONGEST_WAIT_S - self.code.compiling_for_s, clock.remaining_s / 2)
            before_s = clock.elapsed_s
            self.code.wait(clock if alone else clock.within(most_s))
            self.ended = not (self.code.compiling or self.code.ready)
            incumbent.notes.append(
                f"The compiler failed on {self.title}, which was left out: see {self.code.log}."
                if self.ended
                else f"This call waited {clock.elapsed_s - before_s:.0f} s for {self.title} to be compiled. "
                "The machine code is kept for later calls."
            )
        return self.code.ready

    def lead(self, search: LocalSearch, workers: int, *, alone: bool) -> None:
        """Take all the work that the local search leaves; unless `alone`, only until it stalls."""
        self.incumbent.begin(self.name)
        job = self.job()
        pause = (lambda: False) if alone else _StallTest(job, self.patience)
        member = PortfolioMember(job, lambda job: self._run(job, workers, pause), lambda: 1)
        local = LocalShare(search, {job: lambda values: self.polish(search, values)}, self.shares)
        run_portfolio([member], self.incumbent, 1, local, lambda: self.refuted)
        local.polish()
        self.report(job)

    def job(self) -> BoundingJob:
        self._jobs.append(BoundingJob(self.name, self.incumbent, self.cost_unit, certified=True))
        return self._jobs[-1]

    def run_beside(self, job: BoundingJob) -> None:
        """As one member of a portfolio. It passes its turns until its code is compiled."""
        while self.code.compiling and job.remaining_s > 0:
            time.sleep(0.01)
            job.spend(TURN)
        if self.code.ready:
            self._run(job, 1, lambda: False)

    def report(self, job: BoundingJob) -> None:
        self.incumbent.statistics.update(job.counts)
        if not self.refuted:
            pipes = self.incumbent.circuit.pipes
            signs = sorted(self.directions().items())
            self.incumbent.fixed_directions |= {(pipes.id[p], pipes.side[p]): sign for p, sign in signs}

    def _run(self, job: BoundingJob, workers: int, pause: Callable[[], bool]) -> None:
        self.advance(job, workers, pause)
        self.ended = job.remaining_s > 0 and not pause()


class _StallTest:
    def __init__(self, job: BoundingJob, patience: Patience) -> None:
        self._job, self._bound, self._stalled = job, -math.inf, False
        self._review_at, self._stalled_share = patience

    def __call__(self) -> bool:
        job = self._job
        if job.work >= self._review_at and not self._stalled:
            if job.target == math.inf:  # with no point there is no gap, and the other methods may find one
                self._stalled = True
            else:
                self._stalled = job.target - job.bound > self._stalled_share * (job.target - self._bound)
            self._review_at, self._bound = 2 * job.work, job.bound
        return self._stalled
