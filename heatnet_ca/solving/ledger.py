"""The best checked point and the best proven bound of a running solve."""

import logging
import math
from collections import Counter
from collections.abc import Callable

from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.solving.clock import Clock
from heatnet_ca.solving.outcome import Outcome, Progress, Status

log = logging.getLogger(__name__)

# A checked point meets the equations only within tolerances, so it may undercut a true bound by this share.
COST_TOLERANCE = 1e-6
# No share of a cost of zero covers the outward rounding of its bound.
ROUNDING_AT_ZERO = 1e-9


class Ledger:
    """Every stage reports here. Points are checked on entry, and a bound that one refutes is struck out."""

    def __init__(
        self,
        circuit: Circuit,
        clock: Clock,
        gap: float = 1e-4,
        absolute_gap: float = 0.0,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.circuit, self.clock = circuit, clock
        self.gap, self.absolute_gap = gap, absolute_gap
        self.best: State | None = None
        self.cost = math.inf
        self.stage = "start"
        self.fixed_directions: dict[tuple[str, str], int] = {}
        self.statistics: Counter[str] = Counter()
        self.notes: list[str] = []
        self._bounds = [-math.inf]  # rising
        self._history: list[Progress] = []
        self._progress = progress

    @property
    def bound(self) -> float:
        if self.cost == 0 and self._bounds[-1] > -ROUNDING_AT_ZERO:
            return 0.0
        return min(self._bounds[-1], self.cost)

    @property
    def target(self) -> float:
        """The bound that would end the solve."""
        if self.best is None:
            return math.inf
        return self.cost - max(self.gap * abs(self.cost), self.absolute_gap)

    @property
    def closed(self) -> bool:
        return self.bound >= self.target

    @property
    def finished(self) -> bool:
        return self.closed or self.clock.expired

    def offer(self, state: State) -> bool:
        """Keep `state` if it passes the check and is the cheapest so far."""
        cost = cost_per_h(self.circuit, state)
        if not cost < self.cost or violations(self.circuit, state):
            return False
        self.best, self.cost = state, cost
        while self._refuted(self._bounds[-1]):
            self._doubt(self._bounds.pop())
        self._record()
        return True

    def prove(self, bound: float) -> None:
        """Take a dual bound on the cost; infinity proves that no operating point exists."""
        if self._refuted(bound):
            self._doubt(bound)
        elif bound > self._bounds[-1]:
            self._bounds.append(bound)
            self._record()

    def begin(self, stage: str) -> None:
        """End the current stage with an entry in the history, and name the next."""
        if self.stage != "start":
            self._record()
        self.stage = stage
        self._announce(self._now())

    def outcome(self) -> Outcome:
        self._record()
        status: Status
        if self.best is None:
            status = "infeasible" if self.bound == math.inf else "unknown"
        else:
            status = "optimal" if self.closed else "feasible"
        now = self._now()
        return Outcome(
            status=status,
            state=self.best,
            cost=now.cost,
            lower_bound=now.lower_bound,
            history=tuple(self._history),
            fixed_directions=dict(self.fixed_directions),
            statistics=dict(self.statistics),
            notes=tuple(self.notes),
        )

    def _refuted(self, bound: float) -> bool:
        return bound > self.cost + COST_TOLERANCE * (1 + abs(self.cost))

    def _doubt(self, bound: float) -> None:
        note = f"A solver's bound of {bound:.9g} was discarded: a checked point costs {self.cost:.9g}."
        log.warning(note)
        self.notes.append(note)
        self.statistics["refuted_bounds"] += 1

    def _now(self) -> Progress:
        cost, bound = (float(value) if math.isfinite(value) else None for value in (self.cost, self.bound))
        return Progress(self.stage, self.clock.elapsed_s, cost, bound)

    def _record(self) -> None:
        now = self._now()
        # Within a stage, entries closer than 2 % in time replace each other, which keeps the history short.
        recent = self._history[-2:]
        crowded = len(recent) == 2 and all(entry.stage == now.stage for entry in recent)
        if crowded and now.seconds < 1.02 * recent[0].seconds:
            self._history.pop()
        self._history.append(now)
        log.debug("%s", now)
        self._announce(now)

    def _announce(self, now: Progress) -> None:
        if self._progress:
            self._progress(now)
