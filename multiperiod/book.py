"""The best checked schedule and the best proven bound of a running solve over many steps."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from heatnet_ca.model.circuit import Floats
from heatnet_ca.solving.clock import Clock
from heatnet_ca.solving.ledger import COST_TOLERANCE
from heatnet_ca.solving.outcome import Progress, Status
from multiperiod.facts import Point
from multiperiod.horizon import Horizon


class Book:
    """What a `Ledger` is to one step. Costs cover the whole horizon."""

    def __init__(
        self, horizon: Horizon, clock: Clock, gap: float, progress: Callable[[Progress], None] | None = None
    ) -> None:
        self.horizon, self.clock, self.gap = horizon, clock, gap
        self.schedule: list[Point] | None = None
        self.cost = math.inf
        self.prices: Floats | None = None  # the value of stored heat
        self.history: list[Progress] = []
        self.statistics: Counter[str] = Counter()
        self.notes: list[str] = []
        self._stage = "start"
        self._bounds = [-math.inf]  # rising
        self._progress = progress

    @property
    def bound(self) -> float:
        return min(self._bounds[-1], self.cost)

    @property
    def tolerance(self) -> float:
        """The distance between cost and bound that ends the solve."""
        return 0.0 if self.schedule is None else self.gap * abs(self.cost)

    @property
    def closed(self) -> bool:
        return self.bound >= self.cost - self.tolerance

    @property
    def finished(self) -> bool:
        return self.closed or self.clock.expired

    @property
    def status(self) -> Status:
        if self.schedule is None:
            return "infeasible" if self.closed else "unknown"
        return "optimal" if self.closed else "feasible"

    def offer(self, schedule: Sequence[Point | None]) -> bool:
        """Keep a schedule if it is whole, keeps the levels and is the cheapest so far."""
        points = [point for point in schedule if point is not None]
        if len(points) < len(self.horizon) or not self.horizon.keeps_levels([p.heat_kw for p in points]):
            return False
        cost = math.fsum(np.multiply(self.horizon.hours, [point.cost for point in points]))
        if cost >= self.cost:
            return False
        self.schedule, self.cost = points, cost
        while self._refuted(self._bounds[-1]):
            self._doubt(self._bounds.pop())
        self.record()
        return True

    def prove(self, bound: float) -> None:
        """Take a dual bound on the cost; infinity proves that no schedule exists."""
        if self._refuted(bound):
            self._doubt(bound)
        elif bound > self._bounds[-1]:
            self._bounds.append(bound)
            self.record()

    def begin(self, stage: str) -> None:
        if self._stage != "start":
            self.record()
        self._stage = stage

    def record(self) -> None:
        self.history.append(self._now(self._stage))
        if self._progress:
            self._progress(self.history[-1])

    def count_off(self, done: int, total: int) -> None:
        if self._progress:
            self._progress(self._now(f"{self._stage}: step {done} of {total}"))

    def _now(self, stage: str) -> Progress:
        cost, bound = (float(value) if math.isfinite(value) else None for value in (self.cost, self.bound))
        return Progress(stage, self.clock.elapsed_s, cost, bound)

    def _refuted(self, bound: float) -> bool:
        return bound > self.cost + COST_TOLERANCE * (1 + abs(self.cost))

    def _doubt(self, bound: float) -> None:
        if not self.statistics["refuted_bounds"]:
            self.notes.append(
                f"A bound of {bound:.9g} was discarded: a checked schedule costs {self.cost:.9g}."
            )
        self.statistics["refuted_bounds"] += 1
