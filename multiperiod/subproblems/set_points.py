"""Bound a step by the set-point search, from a point that is already good, and go on with it later."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from heatnet_ca.bounds.scope import NotApplicableError
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import ForegroundJob
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.local_share import work_per_iteration
from heatnet_ca.solving.provers import provers_for
from multiperiod.model.horizon import Box
from multiperiod.model.scale import ROUNDING

Key = TypeVar("Key")

_FEWEST_BOXES = 12  # cost far less than laying out the step, and give most of the bound
_FIRST_REVIEW = 200  # boxes
# IPOPT gets this share of the boxes' work, once that pays for so many iterations.
_LOCAL_SHARE, _LEAST_ITERATIONS = 0.1, 30
# A search has stalled if doubling its boxes, from this many on, has left this share of its gap.
_STALLS_FROM, _STALLED_SHARE = 3200, 0.9
_MOST_KEPT_BYTES = 1_200_000_000


class StepSearch:
    """Unlike a solve of one step, it runs IPOPT only once the boxes have failed to close the gap.

    What `box` says of the suppliers goes into the root's ranges, and the costs are without any reward.
    """

    def __init__(self, circuit: Circuit, box: Box, start: State, clock: Clock, seed: int) -> None:
        from heatnet_ca.solving.set_point_proof import SetPointProof  # numba loads slowly

        self.incumbent, self._points = (
            Incumbent(_undecided(circuit, box), clock, gap=0),
            Incumbent(circuit, clock),
        )
        self._box, self._seed = box, seed
        self._points.offer(start)
        if provers_for(circuit)[0] != SetPointProof.name or not self._take_best_point():
            raise NotApplicableError("another method comes first")
        self._proof = SetPointProof(self.incumbent, ALL_TECHNIQUES)
        layout, per_kw = self._proof.search.layout, 1 / circuit.heat_capacity_kj_per_kg_k
        for source, flow, heat in layout.tables.units[["source", "flow", "heat"]].tolist():
            if source in box.on:
                least = circuit.suppliers.min_heat_kw[source] * per_kw * (1 - ROUNDING)
                layout.root[heat, 0] = max(layout.root[heat, 0], least)
            elif source in box.off:
                layout.root[[flow, heat]] = 0.0
        if not self._proof.wait_for_compiler(alone=False):
            raise NotApplicableError("it is not compiled yet")
        self.stalled = self._is_descending = False
        self._review_at, self._reviewed_gap = _FIRST_REVIEW, math.inf
        self._iteration_work = work_per_iteration(sum(map(np.size, vars(start).values())))
        self._spare_iterations = 0.0  # that IPOPT may still make

    @property
    def nbytes(self) -> int:
        search = self._proof.search
        return 3 * search.layout.tables.knots.nbytes + sum(node.nbytes for node in search.nodes)

    def run(self, absolute_gap: float, clock: Clock, turn: Clock) -> None:
        """Until the gap is that small, the search has stalled, or its `turn` is over."""
        incumbent, proof, search = self.incumbent, self._proof, self._proof.search
        incumbent.clock, self._points.clock, incumbent.absolute_gap = clock, clock, absolute_gap

        def is_over() -> bool:
            return clock.expired or (turn.expired and search.boxes >= _FEWEST_BOXES)

        while not (incumbent.closed or self.stalled or is_over()):
            job = ForegroundJob(proof.name, incumbent, certified=True)
            proof.advance(job, 1, lambda: search.boxes >= self._review_at or is_over())
            self._spare_iterations += _LOCAL_SHARE * job.work / self._iteration_work
            if incumbent.closed or is_over():
                return
            cost, has_ended = incumbent.cost, search.boxes < self._review_at
            if has_ended or self._spare_iterations >= _LEAST_ITERATIONS:
                self._improve(job, to_the_end=has_ended)
            self._take_best_point()
            gap = incumbent.cost - search.bound
            is_slow = search.boxes >= _STALLS_FROM and gap > _STALLED_SHARE * self._reviewed_gap
            has_ended &= incumbent.cost == cost
            self.stalled = is_slow or has_ended or incumbent.refutes(search.bound)
            if search.boxes >= self._review_at:
                self._review_at, self._reviewed_gap = 2 * search.boxes, gap

    def _take_best_point(self) -> bool:
        best = self._points.best
        return bool(
            best and self._box.allows(best.supplier_flow_kg_s >= STILL_KG_S) and self.incumbent.offer(best)
        )

    def _improve(self, job: ForegroundJob, *, to_the_end: bool) -> None:
        """Polish what the lowest box suggests, and spend what is left on other modes."""
        local, trials = self._local, self._local.trials
        allowed = trials.iterations + self._spare_iterations
        if job.suggestions:
            self._proof.polish(local, job.suggestions.pop())
        if to_the_end or allowed - trials.iterations >= _LEAST_ITERATIONS:
            self._is_descending = self._is_descending or local.first_point(self._points.best)
            iterations = math.inf if to_the_end else allowed - trials.iterations
            local.improve(self.incumbent.clock, iterations * trials.problem.size)
        self._spare_iterations = allowed - trials.iterations

    @cached_property
    def _local(self) -> LocalSearch:
        return LocalSearch(self._points, self._seed)


def _undecided(circuit: Circuit, box: Box) -> Circuit:
    """A relaxation in which the suppliers that `box` decides are free to run at any load."""
    if not (decided := np.isin(np.arange(len(circuit.suppliers)), box.on + box.off)).any():
        return circuit
    suppliers, off = circuit.suppliers, np.isin(np.arange(len(decided)), box.off)
    freed = replace(
        suppliers,
        running_price_per_h=np.zeros(len(suppliers)),
        min_heat_kw=np.where(decided, -np.inf, suppliers.min_heat_kw),
        min_excess_k=np.where(off, -np.inf, suppliers.min_excess_k),
        max_flow_kg_s=np.where(off, np.inf, suppliers.max_flow_kg_s),
    )
    return replace(circuit, suppliers=freed)


class OpenSearches(Generic[Key]):
    """The searches whose turn ended with their gap open. They stay in this process."""

    def __init__(self) -> None:
        self._kept: dict[Key, tuple[StepSearch, int]] = {}

    def __iter__(self) -> Iterator[Key]:
        return iter(self._kept)

    def take(self, key: Key) -> StepSearch | None:
        return self._kept.pop(key, (None, 0))[0]

    def keep(self, key: Key, search: StepSearch) -> bool:
        """False if there is no room for it."""
        size = search.nbytes
        if has_room := size + sum(other for _, other in self._kept.values()) <= _MOST_KEPT_BYTES:
            self._kept[key] = search, size
        return has_room
