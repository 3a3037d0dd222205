"""A bounding method in a thread of its own, which runs in turns of a given amount of work.

A solver cannot be stopped and resumed, but it can wait inside a callback. So each method reports the work
that it does, and that report blocks at the end of a turn until the next one begins.
"""

from __future__ import annotations

import math
import threading
from collections import Counter, deque
from collections.abc import Callable

from heatnet_ca.model.circuit import Floats
from heatnet_ca.runtime.gap import COST_TOLERANCE
from heatnet_ca.runtime.incumbent import Incumbent

# Pruning against a slightly higher bound than the one asked for keeps rounding from reopening the gap.
SPARE_GAP = 0.01


class BoundingJob:
    """The `Client` of one method. It keeps the results for the main thread, which alone writes the incumbent.

    The method sees all costs and bounds as multiples of `cost_unit`.
    """

    def __init__(
        self, name: str, incumbent: Incumbent, cost_unit: float = 1.0, *, certified: bool = False
    ) -> None:
        self.name, self.cost_unit, self.certified = name, cost_unit, certified
        self.done = False
        self.bound = self.collected = -math.inf
        self.work = 0.0  # in the units of `milp_bounds.lp.work`
        self.turn_ends = math.inf  # the work at which the method is paused
        self.suggestions: deque[Floats] = deque(maxlen=1)
        self.counts: Counter[str] = Counter()
        self._incumbent = incumbent
        self._next_turn = threading.Semaphore(0)
        self._hand_back: Callable[[], None] = lambda: None
        self._stopped = False
        self._thread: threading.Thread | None = None
        self._error: BaseException | None = None

    @property
    def remaining_s(self) -> float:
        return 0.0 if self._stopped else self._incumbent.clock.remaining_s

    @property
    def cost(self) -> float:
        return (self._incumbent.cost + COST_TOLERANCE / 2 * self._incumbent.cost_scale) / self.cost_unit

    @property
    def target(self) -> float:
        cost, target = self._incumbent.cost, self._incumbent.target
        return (target + SPARE_GAP * (cost - target)) / self.cost_unit if cost < math.inf else math.inf

    @property
    def bound_per_h(self) -> float:
        return self.bound * self.cost_unit

    def spend(self, work: float) -> None:
        self.work += work
        if self.work >= self.turn_ends and not self._stopped:
            self._hand_back()
            self._next_turn.acquire()

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def suggest(self, values: Floats) -> None:
        self.suggestions.append(values)

    def count(self, what: str, number: int = 1) -> None:
        self.counts[what] += number

    def take_turn(
        self, method: Callable[[BoundingJob], None], work: float, hand_back: Callable[[], None]
    ) -> None:
        """Start or resume the method. Its thread calls `hand_back` after so much `work`, or when it ends."""

        def run() -> None:
            try:
                method(self)
            except BaseException as error:
                self._error = error
            self.done = True
            self._hand_back()

        self.turn_ends, self._hand_back = self.work + work, hand_back
        if self._thread is None:
            self._thread = threading.Thread(target=run, name=self.name, daemon=True)
            self._thread.start()
        else:
            self._next_turn.release()

    def stop(self) -> None:
        """From now on the method finds that its time is up."""
        self._stopped = True
        self._next_turn.release()

    def join(self) -> None:
        """Wait until the method has ended, and raise its exception if it had one."""
        if self._thread is not None:
            self._thread.join()
        if self._error is not None:
            raise self._error


class ForegroundJob(BoundingJob):
    """For a method that runs in the main thread, whose bounds can go to the incumbent at once."""

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            super().prove(bound)
            self._incumbent.prove(self.bound_per_h, certified=self.certified)
