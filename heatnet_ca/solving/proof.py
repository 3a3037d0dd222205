"""Reduce, relax and tighten, then close the gap with a portfolio of the tree, the MILP and SCIP."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

from heatnet_ca.bounds.lifted import Formulation, KnownRanges
from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.bounds.scope import MILP
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.scale import Scale
from heatnet_ca.model.state import State
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob, ForegroundJob
from heatnet_ca.runtime.portfolio import PortfolioMember, run_portfolio
from heatnet_ca.runtime.techniques import PLAIN, Techniques
from heatnet_ca.solving.compiled import CompiledProof
from heatnet_ca.solving.local_share import LocalShare, Polisher, Shares
from milp_bounds.arrays import Floats
from milp_bounds.branch_and_bound.search import Tightener
from milp_bounds.branch_and_bound.tree import Tree
from milp_bounds.lp.region import Region
from milp_bounds.lp.work import SECOND
from milp_bounds.piecewise.adaptive import even_breakpoints, refine, solve_milp

LIFTED_METHODS = ("tightening", "milp", "scip")

FAVOURED = 8  # the favoured method does this many times the work of each other one
FIRST_MILP_WORK = 20 * SECOND  # for so long, a large core's first MILP is favoured whatever its bound
# A proof starts anew once the cost's scale has fallen by this factor: its units no longer fit.
OUTGROWN = 100


class Proof:
    """A lower bound on one step's cost from the lifted problem. Creating it solves the first LP.

    The incumbent's cost at that moment is the cutoff for the reductions. `known` narrows the problem for
    every method. The formulation and the methods work in the units of `scale`.
    """

    def __init__(
        self, incumbent: Incumbent, techniques: Techniques, known: KnownRanges | None = None
    ) -> None:
        self.incumbent, self.techniques = incumbent, techniques
        incumbent.begin("relaxation")
        self._cost_scale = incumbent.cost_scale
        self.scale = scale = Scale.of(incumbent.circuit, incumbent.cost_scale)
        self._jobs: list[BoundingJob] = []
        self._portfolio: dict[str, BoundingJob] = {}
        self._relaxation = job = self.job("relaxation", certified=True, kind=ForegroundJob)
        reduced = reduce_circuit(scale.similar(incumbent.circuit), job.cost, techniques, incumbent.clock)
        known = known.in_units(scale) if known and techniques.known_ranges else None
        self.formulation = formulation = Formulation(reduced, techniques, scale.still_flow, known)
        anchor = None if incumbent.best is None else formulation.lift(scale.in_units(incumbent.best))
        root = Region.root_of(formulation.problem, job.cost, anchor)
        tightener = Tightener(techniques.skeleton, techniques.probing)
        self.tree = Tree(tightener.first_steps(root, job), tightener)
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
            return replace(techniques, **{job.name: False for job in refuted})
        # With nothing left to try, the branches' bands are too wide as a rule.
        if self.formulation.reduced.core.branches:
            return replace(techniques, branches=False)
        return PLAIN if refuted and techniques != PLAIN else None

    def _refuted_jobs(self) -> list[BoundingJob]:
        return [job for job in self._jobs if self.incumbent.refutes(job.bound_per_h)]

    def _outgrown(self) -> bool:
        return self.incumbent.cost_scale < self._cost_scale / OUTGROWN

    def close_gap(
        self,
        search: LocalSearch,
        workers: int,
        methods: Collection[str] = LIFTED_METHODS,
        beside: Sequence[CompiledProof] = (),
    ) -> None:
        """Run `methods` and the proofs `beside` them in turns with the local search, `workers` at once."""
        if self.incumbent.finished or self.tree.root.empty:
            return
        if not (members := list(self._members(methods))):
            return
        jobs: dict[BoundingJob, Polisher] = {
            member.job: lambda values: search.polish(self.guess(values)) for member in members
        }
        others = {proof.job(): proof for proof in beside}
        for job, proof in others.items():
            members.append(PortfolioMember(job, proof.run_beside, partial(self._weight_beside, job)))
            jobs[job] = partial(proof.polish, search)
        local = LocalShare(
            search, jobs, Shares(renewed_search=0 if self.formulation.tightening_pays else 0.15)
        )
        run_portfolio(
            members, self.incumbent, workers, local, lambda: self._outgrown() or bool(self._refuted_jobs())
        )
        local.polish()
        for job in jobs.keys() - others.keys():
            self.incumbent.statistics.update(job.counts)
        self._report_directions()
        for job, proof in others.items():
            proof.report(job)

    def solve_with_pieces(self, pieces: int) -> None:
        """Solve one MILP with so many equal pieces for each curve."""
        root, job = self.tree.root, self.job("milp", certified=False, kind=ForegroundJob)
        if not root.empty and not self.incumbent.finished and self.trusts_milp():
            solve_milp(root, even_breakpoints(root, pieces), job)

    def trusts_milp(self) -> bool:
        """If not, the result says so."""
        if unknown := MILP.unknown(self.incumbent.circuit):
            note = f"The MILP was left out: HiGHS's bound is not reliable with {', '.join(unknown)}."
            self.incumbent.notes += [note] * (note not in self.incumbent.notes)
        return not unknown

    def _members(self, methods: Collection[str]) -> Iterator[PortfolioMember]:
        def member(name: str, run: Callable[[BoundingJob], None], entry_work: float = 0.0) -> PortfolioMember:
            is_tree = name == "tightening"
            job = self._portfolio[name] = self.job(name, certified=is_tree)
            return PortfolioMember(job, run, partial(self._weight, name), entry_work, exhaustive=is_tree)

        if "tightening" in methods:
            yield member("tightening", self.tree.run)
        if "milp" in methods and self.techniques.milp and self.trusts_milp():
            yield member("milp", self._run_milps)
        if "scip" in methods and self.techniques.scip:
            # SCIP cannot be paused within an LP, and on a large core its first takes longer than all of ours.
            yield member(
                "scip", self._run_scip, 0 if self.formulation.tightening_pays else self._relaxation.work
            )

    def _weight(self, name: str) -> float:
        """A method's share of the work, relative to the others'."""
        jobs, milp, small = self._portfolio, self._portfolio.get("milp"), self.formulation.tightening_pays
        if self.incumbent.best is None:  # only the tree's LPs can certify that there is no point
            favoured = "tightening"
        elif small and "tightening" in jobs and self.tree.at_root:
            return name == "tightening"  # each round speeds up the next, and the others gain by waiting
        elif small and "scip" in jobs:
            favoured = "scip"  # on narrow ranges, its nodes are by far the fastest
        elif not small and milp and not milp.counts["milps"] and milp.work < FIRST_MILP_WORK:
            favoured = "milp"  # the first MILP's bound stands still through its root node, and then jumps
        else:
            favoured = max(jobs, key=lambda other: jobs[other].bound)
        return FAVOURED if name == favoured else 1

    def _weight_beside(self, job: BoundingJob) -> float:
        """A proof that has stalled gets half of the work while it still has the best bound."""
        lifted = [other for other in self._portfolio.values() if not other.done]
        leads = all(job.bound_per_h >= other.bound_per_h for other in lifted)
        return (sum(self._weight(other.name) for other in lifted) or 1) / (1 if leads else FAVOURED)

    def _run_milps(self, job: BoundingJob) -> None:
        refine(lambda: self.tree.root, job, self.techniques.chosen_tangents)

    def _run_scip(self, job: BoundingJob) -> None:
        from heatnet_ca.bounds.scip.closing import close_gap

        close_gap(self.tree.root, job)

    def _report_directions(self) -> None:
        root = self.tree.root
        if not root.empty:
            possible = root.space.simplified.expand(root.box.upper)
            self.incumbent.fixed_directions |= self.formulation.directions(possible)
