"""The best checked point of a running solve of one step."""

import math
from collections.abc import Callable

from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.scale import cost_scale_of
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.gap import GapTracker
from heatnet_ca.runtime.outcome import Outcome, Progress


class Incumbent(GapTracker):
    """The best point of one step so far, and the best bound. Points are checked on entry."""

    def __init__(
        self,
        circuit: Circuit,
        clock: Clock,
        gap: float = 1e-4,
        absolute_gap: float = 0.0,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        super().__init__(clock, gap, absolute_gap, progress)
        self.circuit, self.cost_scale = circuit, cost_scale_of(circuit)
        self.best: State | None = None
        self.fixed_directions: dict[tuple[str, str], int] = {}

    def offer(self, state: State) -> bool:
        """Keep `state` if it passes the check and is the cheapest so far."""
        cost = cost_per_h(self.circuit, state)
        if not cost < self.cost or violations(self.circuit, state):
            return False
        self.best, self.cost_scale = state, cost_scale_of(self.circuit, state)
        self._lower_cost(cost)
        return True

    def outcome(self) -> Outcome:
        self.record()
        return Outcome(
            status=self.status,
            state=self.best,
            cost=self.history[-1].cost,
            lower_bound=self.history[-1].lower_bound,
            history=tuple(self.history),
            fixed_directions=dict(self.fixed_directions),
            statistics=dict(self.statistics),
            notes=tuple(self.notes),
            certified_bound=float(self.certified_bound) if math.isfinite(self.certified_bound) else None,
        )
