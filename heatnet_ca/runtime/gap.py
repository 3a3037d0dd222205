"""The best cost and the best proven bound of a running solve, and how they got there."""

import logging
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.outcome import Progress, Status

log = logging.getLogger(__name__)

# Both are shares of the cost's scale, so that the currency changes nothing.
# A checked point meets the equations only within tolerances, so it may undercut a true bound by this much.
COST_TOLERANCE = 1e-6
# No share of a cost of zero covers the outward rounding of its bound.
ROUNDING_AT_ZERO = 1e-9


def refutes(cost: float, bound: float, scale: float = 0.0) -> bool:
    """Whether a checked point shows that the bound is wrong. `scale` is the size of its cost's terms."""
    return bound > cost + COST_TOLERANCE * max(abs(cost), scale)


class GapTracker:
    """The best cost and the best dual bound of a running solve, with their history.

    Every stage reports here. A subclass checks the points, and a bound that one refutes is discarded.
    """

    def __init__(
        self,
        clock: Clock,
        gap: float = 1e-4,
        absolute_gap: float = 0.0,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.clock, self.gap, self.absolute_gap = clock, gap, absolute_gap
        self.cost = math.inf
        self.cost_scale = 0.0  # the size of the cost's terms, where a subclass knows it: they may cancel
        self.stage = "start"
        self.history: list[Progress] = []
        self.statistics: Counter[str] = Counter()
        self.notes: list[str] = []
        self._bounds = [-math.inf]  # rising
        self._certified = [-math.inf]  # the same for the bounds that rest on no solver's word
        self._progress = progress

    @property
    def bound(self) -> float:
        return self._reported(max(self._bounds[-1], self._certified[-1]))

    @property
    def certified_bound(self) -> float:
        """The best bound that rests on re-checked duals or on intervals alone."""
        return self._reported(self._certified[-1])

    @property
    def tolerance(self) -> float:
        """The distance between cost and bound that ends the solve."""
        return 0.0 if self.cost == math.inf else max(self.gap * abs(self.cost), self.absolute_gap)

    @property
    def target(self) -> float:
        """The bound that would end the solve."""
        return self.cost - self.tolerance

    @property
    def closed(self) -> bool:
        return self.bound >= self.target

    @property
    def finished(self) -> bool:
        return self.closed or self.clock.expired

    @property
    def status(self) -> Status:
        if self.cost == math.inf:
            return "infeasible" if self.closed else "unknown"
        return "optimal" if self.closed else "feasible"

    def refutes(self, bound: float) -> bool:
        return refutes(self.cost, bound, self.cost_scale)

    def prove(self, bound: float, *, certified: bool = False) -> None:
        """Take a dual bound on the cost; infinity proves that no operating point exists.

        It is `certified` if it rests on re-checked duals or on intervals, and not on a solver's word.
        """
        rising, before = self._certified if certified else self._bounds, self.bound
        if self.refutes(bound):
            self._discard(bound, certified)
        elif bound > rising[-1]:
            rising.append(bound)
            if self.bound > before:
                self.record()

    def withdraw_bounds(self, note: str) -> None:
        """Forget every bound so far, because something that they were built on has proven wrong."""
        self._bounds, self._certified = [-math.inf], [-math.inf]
        self.history = [replace(entry, lower_bound=None) for entry in self.history]
        self.notes.append(note)
        self.statistics["refuted_bounds"] += 1

    def begin(self, stage: str) -> None:
        """End the current stage with an entry in the history, and name the next."""
        if self.stage != "start":
            self.record()
        self.stage = stage
        self.announce(stage)

    def record(self) -> None:
        now = self._now(self.stage)
        # Within a stage, entries closer than 2 % in time replace each other, which keeps the history short.
        recent = self.history[-2:]
        crowded = len(recent) == 2 and all(entry.stage == now.stage for entry in recent)
        if crowded and now.seconds < 1.02 * recent[0].seconds:
            self.history.pop()
        self.history.append(now)
        log.debug("%s", now)
        self.announce(self.stage)

    def announce(self, stage: str) -> None:
        if self._progress:
            self._progress(self._now(stage))

    def _lower_cost(self, cost: float) -> None:
        self.cost = cost
        for highest, certified in ((self._certified[-1], True), (self._bounds[-1], False)):
            if self.refutes(highest):
                self._discard(highest, certified)
        self.record()

    def _reported(self, bound: float) -> float:
        """A bound that is still here exceeds the cost by `COST_TOLERANCE` at most."""
        if self.cost == 0 and bound >= -ROUNDING_AT_ZERO * self.cost_scale:
            return 0.0
        return min(bound, self.cost)

    def _discard(self, bound: float, certified: bool) -> None:
        if certified:
            self._certified = [earlier for earlier in self._certified if not self.refutes(earlier)]
        else:  # a solver that has lost one point may have lost cheaper ones, so its lower bounds go too
            self._bounds = [-math.inf]
        left = max(kept for kept in (*self._certified, *self._bounds) if not self.refutes(kept))
        for place, entry in enumerate(self.history):
            if entry.lower_bound is not None and entry.lower_bound > left:
                self.history[place] = replace(entry, lower_bound=left if left > -math.inf else None)
        if not self.statistics["refuted_bounds"]:
            note = f"A solver's bound of {bound:.9g} was discarded: a checked point costs {self.cost:.9g}."
            log.warning(note)
            self.notes.append(note)
        self.statistics["refuted_bounds"] += 1

    def _now(self, stage: str) -> Progress:
        cost, bound = (float(value) if math.isfinite(value) else None for value in (self.cost, self.bound))
        return Progress(stage, self.clock.elapsed_s, cost, bound)
