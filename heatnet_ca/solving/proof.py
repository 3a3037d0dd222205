"""Reduce, relax and tighten, then let the tree, the MILP and SCIP race to close the gap."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from heatnet_ca.lifted import Formulation
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.scale import Scale
from heatnet_ca.model.state import State
from heatnet_ca.reductions import reduce_circuit
from heatnet_ca.solving.lane import Foreground, Lane
from heatnet_ca.solving.ledger import Ledger
from heatnet_ca.solving.race import Runner, race
from heatnet_ca.solving.techniques import PLAIN, Techniques
from milp_bounds.adaptive import even_breakpoints, refine, solve_milp
from milp_bounds.arrays import Floats
from milp_bounds.region import Region
from milp_bounds.search import Tightener
from milp_bounds.tree import Tree

# Shares of the time so far.
SEARCH_SHARE, RENEWED_SEARCH_SHARE, POLISH_SHARE = 0.25, 0.15, 0.05
# SCIP cannot be paused within an LP, and its first takes several times as long as our first relaxation.
# On a large core, it therefore waits for so many times that long.
SCIP_WAITS = 10
# A proof starts anew once the cost's scale has fallen by this factor: its units no longer fit.
OUTGROWN = 100
TECHNIQUE_OF_LANE = {"milp": "pieces", "scip": "scip"}  # of the methods that give no certificate


class Proof:
    """Raises the ledger's bound. Its cost at this moment is the cutoff for the reductions.

    Its formulation and its methods work in the units of `scale`.
    """

    def __init__(self, ledger: Ledger, techniques: Techniques) -> None:
        self.ledger, self.techniques = ledger, techniques
        ledger.begin("relaxation")
        self._cost_scale, started_s = ledger.cost_scale, ledger.clock.elapsed_s
        self.scale = scale = Scale.of(ledger.circuit, ledger.cost_scale)
        self._lanes: list[Lane] = []
        lane = self.lane("relaxation", certified=True, kind=Foreground)
        reduced = reduce_circuit(scale.similar(ledger.circuit), lane.cost, techniques, ledger.clock)
        self.formulation = formulation = Formulation(reduced, techniques, scale.still_flow)
        anchor = None if ledger.best is None else formulation.lift(scale.in_units(ledger.best))
        root = Region.root_of(formulation.problem, lane.cost, anchor)
        tightener = Tightener(techniques.tightening, techniques.skeleton, techniques.probing)
        self.tree = Tree(tightener.first_steps(root, lane), tightener, techniques.tree)
        self._relaxing_s = ledger.clock.elapsed_s - started_s
        ledger.statistics["core_links"] = len(formulation.choices)
        lane.prove(self.tree.root.bound)
        self._report_directions()

    def lane(self, name: str, *, certified: bool, kind: type[Lane] = Lane) -> Lane:
        """A client for one method. Its bounds are `certified` if they rest on no solver's word."""
        self._lanes.append(kind(name, self.ledger, self.scale.cost_per_h, certified=certified))
        return self._lanes[-1]

    def guess(self, values: Floats) -> State:
        """The state of the ledger's circuit that a method's values suggest."""
        return self.scale.restored(self.formulation.guess(values))

    def next_techniques(self) -> Techniques | None:
        """What another proof should use, if this one has ended with the gap open; None if nothing is left."""
        techniques, refuted = self.techniques, self._refuted_lanes()
        if self._outgrown():
            return techniques
        if refuted and not any(lane.certified for lane in refuted):
            return replace(techniques, **{TECHNIQUE_OF_LANE[lane.name]: False for lane in refuted})
        # With nothing left to try, the branches' bands are too wide as a rule.
        if self.formulation.reduced.core.branches and techniques.tree:
            return replace(techniques, branches=False)
        return PLAIN if refuted and techniques != PLAIN else None

    def _refuted_lanes(self) -> list[Lane]:
        return [lane for lane in self._lanes if self.ledger.refutes(lane.bound_per_h)]

    def _outgrown(self) -> bool:
        return self.ledger.cost_scale < self._cost_scale / OUTGROWN

    def close_gap(self, search: LocalSearch, workers: int, scip: bool) -> None:
        if self.ledger.finished or self.tree.root.empty:
            return
        runners = list(self._runners(scip and self.techniques.scip))
        lanes = [runner.lane for runner in runners]
        lanes[0].prove(self.tree.root.bound)
        errand = _LocalWork(search, self.guess, lanes, renews=not self.formulation.snowballs)
        race(runners, self.ledger, workers, errand, lambda: self._outgrown() or bool(self._refuted_lanes()))
        errand.polish()
        for lane in lanes:
            self.ledger.statistics.update(lane.counts)
        self._report_directions()

    def solve_with_pieces(self, pieces: int) -> None:
        root, lane = self.tree.root, self.lane("milp", certified=False, kind=Foreground)
        if not root.empty and not self.ledger.finished:
            solve_milp(root, even_breakpoints(root, pieces), lane)

    def _runners(self, scip: bool) -> Iterator[Runner]:
        tightening = self.lane("tightening", certified=True)
        milp = self.lane("milp", certified=False)
        yield Runner(tightening, self.tree.run, self._tree_turn, 0.08, exhaustive=self.techniques.tree)
        if scip:
            wait_s = 0.0 if self.formulation.snowballs else SCIP_WAITS * self._relaxing_s
            not_before_s = self.ledger.clock.elapsed_s + wait_s
            yield Runner(self.lane("scip", certified=False), self._run_scip, lambda: 0.12, 0.05, not_before_s)
        if self.techniques.pieces:
            yield Runner(milp, self._run_milps, partial(self._milp_turn, milp), 0.05)

    def _tree_turn(self) -> float:
        """Tightening starts slowly and then snowballs, if few sources drive the flows.

        And without any point, only the tree can end the solve: its LPs certify infeasibility.
        """
        pays_later = self.ledger.best is None or (self.tree.at_root and self.formulation.snowballs)
        return 0.65 if pays_later else 0.04

    def _milp_turn(self, lane: Lane) -> float:
        """With many sources, the first MILP's bound stands still through its root and then jumps."""
        return 0.1 if self.formulation.snowballs or lane.counts["milps"] else 0.35

    def _run_milps(self, lane: Lane) -> None:
        refine(lambda: self.tree.root, lane, self.techniques.chosen_tangents)

    def _run_scip(self, lane: Lane) -> None:
        from heatnet_ca.scip.closing import close_gap

        close_gap(self.tree.root, lane)

    def _report_directions(self) -> None:
        root = self.tree.root
        if not root.empty:
            possible = root.space.simplified.expand(root.box.upper)
            self.ledger.fixed_directions = self.formulation.directions(possible)


class _LocalWork:
    """The rest of the local search, and IPOPT on what the relaxations suggest."""

    def __init__(
        self, search: LocalSearch, guess: Callable[[Floats], State], lanes: Sequence[Lane], renews: bool
    ) -> None:
        self.search, self.guess, self.lanes, self.renews = search, guess, lanes, renews
        self._searched_s = self._polished_s = 0.0
        self._exhausted, self._search_share = False, SEARCH_SHARE

    def _wants_polish(self) -> bool:
        share = POLISH_SHARE if self.search.ledger.best else SEARCH_SHARE
        return any(lane.suggestions for lane in self.lanes) and self._polished_s <= share * self._elapsed_s

    def _wants_search(self) -> bool:
        return not self._exhausted and self._searched_s <= self._search_share * self._elapsed_s

    @property
    def _elapsed_s(self) -> float:
        return self.search.ledger.clock.elapsed_s

    def is_due(self) -> bool:
        return self._wants_polish() or self._wants_search()

    def run(self, seconds: float) -> None:
        started = time.monotonic()
        if self._wants_polish():
            self.polish()
            self._polished_s += time.monotonic() - started
        else:
            self._exhausted = self.search.improve(self.search.ledger.clock.within(seconds))
            self._searched_s += time.monotonic() - started
            # Where the gap will stay open, the proof cannot be relied on to lead to the best point.
            if self._exhausted and self.renews and self.search.renew():
                self._exhausted, self._search_share = False, RENEWED_SEARCH_SHARE

    def polish(self) -> None:
        for lane in self.lanes:
            if lane.suggestions and not self.search.ledger.finished:
                self._exhausted &= not self.search.polish(self.guess(lane.suggestions.pop()))
