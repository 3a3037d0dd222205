"""Reduce, relax and tighten, then close the gap with a portfolio of the tree, the MILP and SCIP."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from heatnet_ca.bounds.lifted import Formulation
from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.scale import Scale
from heatnet_ca.model.state import State
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob, ForegroundJob
from heatnet_ca.runtime.portfolio import PortfolioMember, run_portfolio
from heatnet_ca.runtime.techniques import PLAIN, Techniques
from milp_bounds.arrays import Floats
from milp_bounds.branch_and_bound.search import Tightener
from milp_bounds.branch_and_bound.tree import Tree
from milp_bounds.lp.region import Region
from milp_bounds.piecewise.adaptive import even_breakpoints, refine, solve_milp

# Shares of the time so far.
SEARCH_SHARE, RENEWED_SEARCH_SHARE, POLISH_SHARE = 0.25, 0.15, 0.05
# SCIP cannot be paused within an LP, and its first takes several times as long as our first relaxation.
# On a large core, it therefore waits for so many times that long.
SCIP_WAITS = 10
# A proof starts anew once the cost's scale has fallen by this factor: its units no longer fit.
OUTGROWN = 100
TECHNIQUE_OF_JOB = {"milp": "pieces", "scip": "scip"}  # of the methods that give no certificate


class Proof:
    """Raises the incumbent's bound. Its cost at this moment is the cutoff for the reductions.

    Its formulation and its methods work in the units of `scale`.
    """

    def __init__(self, incumbent: Incumbent, techniques: Techniques) -> None:
        self.incumbent, self.techniques = incumbent, techniques
        incumbent.begin("relaxation")
        self._cost_scale, started_s = incumbent.cost_scale, incumbent.clock.elapsed_s
        self.scale = scale = Scale.of(incumbent.circuit, incumbent.cost_scale)
        self._jobs: list[BoundingJob] = []
        job = self.job("relaxation", certified=True, kind=ForegroundJob)
        reduced = reduce_circuit(scale.similar(incumbent.circuit), job.cost, techniques, incumbent.clock)
        self.formulation = formulation = Formulation(reduced, techniques, scale.still_flow)
        anchor = None if incumbent.best is None else formulation.lift(scale.in_units(incumbent.best))
        root = Region.root_of(formulation.problem, job.cost, anchor)
        tightener = Tightener(techniques.tightening, techniques.skeleton, techniques.probing)
        self.tree = Tree(tightener.first_steps(root, job), tightener, techniques.tree)
        self._relaxing_s = incumbent.clock.elapsed_s - started_s
        incumbent.statistics["core_links"] = len(formulation.choices)
        job.prove(self.tree.root.bound)
        self._report_directions()

    def job(self, name: str, *, certified: bool, kind: type[BoundingJob] = BoundingJob) -> BoundingJob:
        """A client for one method. Its bounds are `certified` if they rest on no solver's word."""
        self._jobs.append(kind(name, self.incumbent, self.scale.cost_per_h, certified=certified))
        return self._jobs[-1]

    def guess(self, values: Floats) -> State:
        """The state of the incumbent's circuit that a method's values suggest."""
        return self.scale.restored(self.formulation.guess(values))

    def next_techniques(self) -> Techniques | None:
        """What another proof should use, if this one has ended with the gap open; None if nothing is left."""
        techniques, refuted = self.techniques, self._refuted_jobs()
        if self._outgrown():
            return techniques
        if refuted and not any(job.certified for job in refuted):
            return replace(techniques, **{TECHNIQUE_OF_JOB[job.name]: False for job in refuted})
        # With nothing left to try, the branches' bands are too wide as a rule.
        if self.formulation.reduced.core.branches and techniques.tree:
            return replace(techniques, branches=False)
        return PLAIN if refuted and techniques != PLAIN else None

    def _refuted_jobs(self) -> list[BoundingJob]:
        return [job for job in self._jobs if self.incumbent.refutes(job.bound_per_h)]

    def _outgrown(self) -> bool:
        return self.incumbent.cost_scale < self._cost_scale / OUTGROWN

    def close_gap(self, search: LocalSearch, workers: int, scip: bool) -> None:
        if self.incumbent.finished or self.tree.root.empty:
            return
        members = list(self._members(scip and self.techniques.scip))
        jobs = [member.job for member in members]
        jobs[0].prove(self.tree.root.bound)
        primal_work = _LocalWork(search, self.guess, jobs, renews=not self.formulation.tightening_pays)
        run_portfolio(
            members,
            self.incumbent,
            workers,
            primal_work,
            lambda: self._outgrown() or bool(self._refuted_jobs()),
        )
        primal_work.polish()
        for job in jobs:
            self.incumbent.statistics.update(job.counts)
        self._report_directions()

    def solve_with_pieces(self, pieces: int) -> None:
        root, job = self.tree.root, self.job("milp", certified=False, kind=ForegroundJob)
        if not root.empty and not self.incumbent.finished:
            solve_milp(root, even_breakpoints(root, pieces), job)

    def _members(self, scip: bool) -> Iterator[PortfolioMember]:
        tightening = self.job("tightening", certified=True)
        milp = self.job("milp", certified=False)
        yield PortfolioMember(
            tightening, self.tree.run, self._tree_turn, 0.08, exhaustive=self.techniques.tree
        )
        if scip:
            wait_s = 0.0 if self.formulation.tightening_pays else SCIP_WAITS * self._relaxing_s
            not_before_s = self.incumbent.clock.elapsed_s + wait_s
            yield PortfolioMember(
                self.job("scip", certified=False), self._run_scip, lambda: 0.12, 0.05, not_before_s
            )
        if self.techniques.pieces:
            yield PortfolioMember(milp, self._run_milps, partial(self._milp_turn, milp), 0.05)

    def _tree_turn(self) -> float:
        """Tightening starts slowly and then speeds up, if few sources drive the flows.

        And without any point, only the tree can end the solve: its LPs certify infeasibility.
        """
        pays_later = self.incumbent.best is None or (self.tree.at_root and self.formulation.tightening_pays)
        return 0.65 if pays_later else 0.04

    def _milp_turn(self, job: BoundingJob) -> float:
        """With many sources, the first MILP's bound stands still through its root and then jumps."""
        return 0.1 if self.formulation.tightening_pays or job.counts["milps"] else 0.35

    def _run_milps(self, job: BoundingJob) -> None:
        refine(lambda: self.tree.root, job, self.techniques.chosen_tangents)

    def _run_scip(self, job: BoundingJob) -> None:
        from heatnet_ca.bounds.scip.closing import close_gap

        close_gap(self.tree.root, job)

    def _report_directions(self) -> None:
        root = self.tree.root
        if not root.empty:
            possible = root.space.simplified.expand(root.box.upper)
            self.incumbent.fixed_directions = self.formulation.directions(possible)


class _LocalWork:
    """The rest of the local search, and IPOPT on what the relaxations suggest."""

    def __init__(
        self, search: LocalSearch, guess: Callable[[Floats], State], jobs: Sequence[BoundingJob], renews: bool
    ) -> None:
        self.search, self.guess, self.jobs, self.renews = search, guess, jobs, renews
        self._searched_s = self._polished_s = 0.0
        self._exhausted, self._search_share = False, SEARCH_SHARE

    def _wants_polish(self) -> bool:
        share = POLISH_SHARE if self.search.incumbent.best else SEARCH_SHARE
        return any(job.suggestions for job in self.jobs) and self._polished_s <= share * self._elapsed_s

    def _wants_search(self) -> bool:
        return not self._exhausted and self._searched_s <= self._search_share * self._elapsed_s

    @property
    def _elapsed_s(self) -> float:
        return self.search.incumbent.clock.elapsed_s

    def is_due(self) -> bool:
        return self._wants_polish() or self._wants_search()

    def run(self, seconds: float) -> None:
        started = time.monotonic()
        if self._wants_polish():
            self.polish()
            self._polished_s += time.monotonic() - started
        else:
            self._exhausted = self.search.improve(self.search.incumbent.clock.within(seconds))
            self._searched_s += time.monotonic() - started
            # Where the gap will stay open, the proof cannot be relied on to lead to the best point.
            if self._exhausted and self.renews and self.search.renew():
                self._exhausted, self._search_share = False, RENEWED_SEARCH_SHARE

    def polish(self) -> None:
        for job in self.jobs:
            if job.suggestions and not self.search.incumbent.finished:
                self._exhausted &= not self.search.polish(self.guess(job.suggestions.pop()))
