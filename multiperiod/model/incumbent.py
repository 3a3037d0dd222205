"""The best checked schedule of a running solve over many steps."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from heatnet_ca.model.circuit import Floats
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.gap import GapTracker
from heatnet_ca.runtime.outcome import Progress
from multiperiod.model.horizon import Box, Horizon
from multiperiod.model.pool import Point


class ScheduleIncumbent(GapTracker):
    """The best checked schedule and the best bound. Costs cover the whole horizon."""

    def __init__(
        self, horizon: Horizon, clock: Clock, gap: float, progress: Callable[[Progress], None] | None = None
    ) -> None:
        super().__init__(clock, gap, progress=progress)
        self.horizon, self.cost_scale = horizon, len(horizon) * horizon.scale.cost
        self.last_clock = clock  # for adding up the bounds, which goes on after the steps have stopped
        self.schedule: list[Point] | None = None
        self.prices: Floats | None = None  # the value of stored heat

    def offer(self, schedule: Sequence[Point | None]) -> bool:
        """Keep a schedule if it is whole, keeps the levels and is the cheapest so far."""
        points = [point for point in schedule if point is not None]
        if len(points) < len(self.horizon) or not self.horizon.keeps_levels([p.heat_kw for p in points]):
            return False
        cost = math.fsum(np.multiply(self.horizon.hours, [point.cost for point in points]))
        if plants := self.horizon.startable:
            cost += self.horizon.cost_of_starts([Box((), ()).committed(plants, p.running) for p in points])
        if cost >= self.cost:
            return False
        self.schedule = points
        self.cost_scale = math.fsum(np.multiply(self.horizon.hours, [point.cost_scale for point in points]))
        self._lower_cost(cost)
        return True
