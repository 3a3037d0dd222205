"""A bounding method in a thread of its own, which can be kept waiting.

A solver cannot be stopped and resumed, but it can wait inside a callback. So each method asks its job for
the time that remains, and that question blocks while another method has the turn.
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
    """The client of one method. It holds the news for the main thread, which alone writes to the incumbent.

    The method sees all costs and bounds as multiples of `cost_unit`.
    """

    def __init__(
        self, name: str, incumbent: Incumbent, cost_unit: float = 1.0, *, certified: bool = False
    ) -> None:
        self.name, self.cost_unit, self.certified = name, cost_unit, certified
        self.done = False
        self.bound = self.collected = -math.inf
        self.used_s = 0.0
        self.suggestions: deque[Floats] = deque(maxlen=1)
        self.counts: Counter[str] = Counter()
        self._incumbent = incumbent
        self._trace: list[tuple[float, float]] = []
        self._go, self._waiting = threading.Event(), threading.Event()
        self._go.set()
        self._stopped = False
        self._thread: threading.Thread | None = None
        self._error: BaseException | None = None

    @property
    def remaining_s(self) -> float:
        if not self._go.is_set():
            self._waiting.set()
            self._go.wait()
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

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._trace.append((self.used_s, bound))

    def suggest(self, values: Floats) -> None:
        self.suggestions.append(values)

    def count(self, what: str, number: int = 1) -> None:
        self.counts[what] += number

    def resume(self, method: Callable[[BoundingJob], None], news: threading.Event) -> None:
        """Start the method, or let it go on. `news` is set when it ends."""

        def run() -> None:
            try:
                method(self)
            except BaseException as error:
                self._error = error
            self.done = True
            news.set()

        if not self._go.is_set():
            self._waiting.clear()
            self._go.set()
        if self._thread is None:
            self._thread = threading.Thread(target=run, name=self.name, daemon=True)
            self._thread.start()

    def pause(self) -> None:
        """The method runs on until it next asks for the time."""
        self._go.clear()

    @property
    def busy(self) -> bool:
        return self._thread is not None and not self.done and not self._waiting.is_set()

    def stop(self) -> None:
        self._stopped = True
        self._go.set()

    def join(self) -> None:
        if self._thread is not None:
            self._thread.join()
        if self._error is not None:
            raise self._error

    def forecast(self, horizon_s: float) -> float:
        """The bound after `horizon_s` more, if each doubling of the time shrinks the gap like the last."""
        earlier = [bound for at_s, bound in self._trace if at_s <= self.used_s / 2] or [
            b for _, b in self._trace[:1]
        ]
        if not earlier or not self.bound < self.cost < math.inf:
            return self.bound
        gap, doublings = self.cost - self.bound, math.log2(1 + horizon_s / max(self.used_s, 1e-3))
        return self.cost - gap * (gap / (self.cost - earlier[-1])) ** doublings


class ForegroundJob(BoundingJob):
    """For a method that runs in the main thread, whose bounds can go to the incumbent at once."""

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            super().prove(bound)
            self._incumbent.prove(self.bound_per_h, certified=self.certified)
