"""Solve one time step."""

from collections.abc import Callable
from typing import Literal

from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.solving.clock import Clock
from heatnet_ca.solving.ledger import Ledger
from heatnet_ca.solving.outcome import Outcome, Progress

Method = Literal["global", "bound", "local"]


def solve_step(
    circuit: Circuit,
    clock: Clock,
    *,
    method: Method = "global",
    gap: float = 1e-4,
    absolute_gap: float = 0.0,
    start: State | None = None,
    workers: int = 1,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Outcome:
    ledger = Ledger(circuit, clock, gap, absolute_gap, progress)
    ledger.begin("local")
    search = LocalSearch(ledger, seed)
    search.first_point(start)
    search.improve(clock)
    return ledger.outcome()
