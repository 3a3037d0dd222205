"""Solve one time step: a local search for a good point, then the proof of how good it is."""

from collections.abc import Callable, Sequence
from typing import Literal

from heatnet_ca.bounds.scope import BOUNDS
from heatnet_ca.diagnosis import require_bounded
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.outcome import Outcome, Progress
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES, Techniques
from heatnet_ca.solving.provers import Prover, prove, provers_for

Method = Literal["global", "bound", "local"]

HEAD_START = 100_000  # the local search's work before the proof starts


def solve_step(
    circuit: Circuit,
    clock: Clock,
    *,
    method: Method = "global",
    provers: Sequence[Prover] | None = None,
    gap: float = 1e-4,
    absolute_gap: float = 0.0,
    start: State | None = None,
    workers: int = 1,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    techniques: Techniques = ALL_TECHNIQUES,
) -> Outcome:
    """A `start` is taken to be good already: the proof then begins at once.

    Without `provers`, the circuit's structure chooses them.
    """
    incumbent = Incumbent(circuit, clock, gap, absolute_gap, progress)
    search = find_point(incumbent, seed, start)
    if method != "local" and (note := BOUNDS.note(circuit)):
        incumbent.notes.append(note)
        method = "local"
    if method == "local":
        search.improve(clock)
    elif not clock.expired:
        if start is None and not search.has_slow_moves:
            search.improve(clock, HEAD_START)
        chosen = [name for name in provers_for(circuit) if name != "scip" or method == "global"]
        prove(search, provers or chosen, workers, techniques)
    return incumbent.outcome()


def find_point(incumbent: Incumbent, seed: int, start: State | None = None) -> LocalSearch:
    incumbent.begin("local")
    search = LocalSearch(incumbent, seed)
    if search.first_point(start):
        assert incumbent.best is not None
        require_bounded(incumbent.circuit, incumbent.best, incumbent.clock)
    return search
