"""Bound a step by the set-point search, from a point that is already good, and go on with it later."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Generic, TypeVar

from heatnet_ca.bounds.scope import NotApplicableError
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import ForegroundJob
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.provers import provers_for

Key = TypeVar("Key")

_FEWEST_BOXES = 12  # cost far less than laying out the step, and give most of the bound
_FIRST_REVIEW = 200  # boxes, which take about as long as IPOPT does
# From so many boxes on, the best point may be the culprit, and other modes get a tenth of the time.
_DESCENDS_FROM, _ITERATIONS_PER_BOX = 1600, 0.02
# A search has stalled if doubling its boxes, from this many on, has left this share of its gap.
_STALLS_FROM, _STALLED_SHARE = 3200, 0.9
_MOST_KEPT_BYTES = 600_000_000


class StepSearch:
    """Unlike a solve of one step, it runs IPOPT only once the boxes have failed to close the gap."""

    def __init__(self, circuit: Circuit, start: State, clock: Clock, seed: int) -> None:
        from heatnet_ca.solving.set_point_proof import SetPointProof  # numba loads slowly

        self.incumbent, self._seed = Incumbent(circuit, clock, gap=0), seed
        if provers_for(circuit)[0] != SetPointProof.name or not self.incumbent.offer(start):
            raise NotApplicableError("another method comes first")
        self._proof = SetPointProof(self.incumbent, ALL_TECHNIQUES)
        if not self._proof.wait_for_compiler(alone=False):
            raise NotApplicableError("it is not compiled yet")
        self.stalled = self._is_descending = False
        self._review_at, self._reviewed_gap = _FIRST_REVIEW, math.inf

    @property
    def nbytes(self) -> int:
        search = self._proof.search
        return 3 * search.layout.tables.knots.nbytes + sum(node.nbytes for node in search.nodes)

    def run(self, absolute_gap: float, clock: Clock, turn: Clock) -> None:
        """Until the gap is that small, the search has stalled, or its `turn` is over."""
        incumbent, proof, search = self.incumbent, self._proof, self._proof.search
        incumbent.clock, incumbent.absolute_gap = clock, absolute_gap

        def is_over() -> bool:
            return clock.expired or (turn.expired and search.boxes >= _FEWEST_BOXES)

        while not (incumbent.closed or self.stalled or is_over()):
            job = ForegroundJob(proof.name, incumbent, certified=True)
            proof.advance(job, 1, lambda: search.boxes >= self._review_at or is_over())
            if incumbent.closed or is_over():
                return
            cost = incumbent.cost
            if job.suggestions:
                proof.polish(self._local, job.suggestions.pop())
            has_ended = search.boxes < self._review_at
            if has_ended or search.boxes >= _DESCENDS_FROM:
                self._descend(math.inf if has_ended else _ITERATIONS_PER_BOX * search.boxes)
            gap = incumbent.cost - search.bound
            is_slow = search.boxes >= _STALLS_FROM and gap > _STALLED_SHARE * self._reviewed_gap
            has_ended &= incumbent.cost == cost
            self.stalled = is_slow or has_ended or incumbent.refutes(search.bound)
            if search.boxes >= self._review_at:
                self._review_at, self._reviewed_gap = 2 * search.boxes, gap

    def _descend(self, iterations: float) -> None:
        local = self._local
        self._is_descending = self._is_descending or local.first_point(self.incumbent.best)
        local.improve(self.incumbent.clock, iterations * local.trials.problem.size)

    @cached_property
    def _local(self) -> LocalSearch:
        return LocalSearch(self.incumbent, self._seed)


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
