"""The search for the cheapest mode."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from heatnet_ca.local.mode import mode_of
from heatnet_ca.local.moves import opened, turns
from heatnet_ca.local.trials import TRACE, Point, Trials
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.estimate import estimate
from heatnet_ca.model.state import State
from heatnet_ca.solving.clock import Clock
from heatnet_ca.solving.ledger import Ledger


class LocalSearch:
    """Offers what it finds to the ledger. The moves depend on the seed alone, not on how the time is sliced."""

    def __init__(self, ledger: Ledger, seed: int = 0) -> None:
        self.ledger, self.circuit = ledger, ledger.circuit
        self.trials, self.random = Trials(ledger), np.random.default_rng(seed)
        self._moves = self._search()

    def first_point(self, start: State | None = None) -> bool:
        """Find some operating point, from `start` if there is one. True if the ledger then has a point."""
        if start is not None:
            self.ledger.offer(start)
            self.polish(start)
        for attempt in range(4):
            if self.trials.best is None:
                self._restart(attempt > 0)
        return self.ledger.best is not None

    def improve(self, clock: Clock) -> bool:
        """Search on until `clock` expires; a running IPOPT solve is finished. True when no move is left."""
        while not (clock.expired or self.ledger.clock.expired):
            if next(self._moves, True):
                return True
        return False

    def polish(self, guess: State) -> bool:
        """Run IPOPT in the mode of `guess`, whose values may be rough. True if that beat the incumbent."""
        cost, problem = self.ledger.cost, self.trials.problem
        self.trials.point(mode_of(self.circuit, guess, TRACE * problem.flow_unit), problem.to_vector(guess))
        return self.ledger.cost < cost

    def _restart(self, randomly: bool) -> Point | None:
        start = self.trials.problem.to_vector(_start(self.circuit, self.random if randomly else None))
        return self.trials.point(opened(self.circuit), start)

    def _search(self) -> Iterator[None]:
        yield from self._descend(self.trials.best)
        mode = opened(self.circuit)
        for _ in range(0 if mode is None or (mode.exact and self.trials.best) else 5):
            point = self._restart(True)
            yield
            yield from self._descend(point)

    def _descend(self, point: Point | None) -> Generator[None, None, None]:
        while point is not None:
            for mode in turns(self.trials.problem, point):
                found = self.trials.point(mode, point.run)
                yield
                if found and found.cost < point.cost - 1e-7 * abs(point.cost):
                    point = found
                    break
            else:
                return


def single_start(circuit: Circuit, seed: int = 0, clock: Clock | None = None) -> State | None:
    """The local optimum that one random start leads to, without any search; None if IPOPT fails."""
    search = LocalSearch(Ledger(circuit, clock or Clock()), seed)
    search._restart(True)
    return search.ledger.best


def _start(circuit: Circuit, random: np.random.Generator | None) -> State:
    def of_sources(name: str) -> Floats:
        return np.concatenate([getattr(circuit.suppliers, name), getattr(circuit.tanks, name)])

    share = np.clip(of_sources("max_heat_kw"), 0, circuit.consumers.demand_kw.sum())
    share[len(circuit.suppliers) :] *= 0.1
    if random is not None:
        share *= random.exponential(size=len(share))
    return estimate(circuit, of_sources("max_excess_k"), share)
