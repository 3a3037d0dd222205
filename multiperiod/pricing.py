"""The search for prices of stored heat with local solves alone. It finds schedules, and proves nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.local.mode import mode_of
from heatnet_ca.local.moves import opened
from heatnet_ca.model.circuit import Floats
from heatnet_ca.solving.clock import Clock
from multiperiod.facts import Point
from multiperiod.horizon import Box
from multiperiod.mixing import Blend, Mixer, shortfall
from multiperiod.oracle import Oracle, at_prices
from multiperiod.query import Depth
from multiperiod.schedules import offer_states, solve_coupled

_ROUNDS = 25
_FINEST_GAP = 1e-7


@dataclass(frozen=True, eq=False)
class Mix:
    """The cheapest blends of the known points."""

    blends: list[Blend]
    cost: float


class Pricing:
    """`prices` are the best so far: by the known points, they would give the highest bound."""

    def __init__(self, oracle: Oracle, prices: Floats) -> None:
        self.oracle, self.book, self.horizon, self.prices = oracle, oracle.book, oracle.horizon, prices
        self._tried_modes: set[bytes] = set()

    def settle(self, cells: Sequence[Box], clock: Clock) -> Mix | None:
        """Move the prices until they agree with the cheapest blends. None if no blends keep the levels."""
        book, trial, realised_at = self.book, self.prices, math.inf
        for rounds_left in reversed(range(_ROUNDS)):
            self.oracle.ask(at_prices(trial, cells), "polish", clock=clock)
            if (mix := self.mix(cells) or self._find_any(cells)) is None:
                return None
            reached, goal = self._adopt_if_better(cells, trial), min(mix.cost, book.cost)
            slack = 0.1 * max(book.gap, _FINEST_GAP) * abs(mix.cost)
            is_last = goal - reached <= slack or clock.expired or not rounds_left
            # The coupled model is dear, so it waits until the blends promise twice what they did last time.
            promise, duals = book.cost - mix.cost, None
            is_due = realised_at == math.inf or promise > 2 * (book.cost - realised_at)
            if promise > slack and (is_due or is_last):
                duals, realised_at = self._realise(mix.blends), mix.cost
            if is_last or book.clock.expired:
                break
            trial = (
                self._mixer(cells, self.prices).prices_reaching((reached + goal) / 2)
                if duals is None
                else duals
            )
        return self.mix(cells)

    def mix(self, cells: Sequence[Box]) -> Mix | None:
        points = self._points(cells)
        blends = Mixer(self.horizon, points, self.prices).blends() if all(points) else None
        return (
            None
            if blends is None
            else Mix(blends, float(self.horizon.hours @ [blend.cost for blend in blends]))
        )

    def estimate(self, cells: Sequence[Box], prices: Floats) -> float:
        """The bound that these prices would give if no step had a better point than those known."""
        return self._mixer(cells, prices).estimate()

    def seek_blends(self, cells: Sequence[Box], depth: Depth) -> bool:
        """Ask for points that would let blends keep the levels. False if all that has been asked before."""
        points, questions = self._points(cells), at_prices(self.prices, cells)
        if not all(points):
            bare = {step: question for step, question in questions.items() if not points[step]}
            return self.oracle.ask(bare, depth, absolute_gap=math.inf)
        missing_kwh, rewards = shortfall(self.horizon, points)
        helping = {
            step: q for step, q in at_prices(rewards, cells, weight=0.0).items() if rewards[step].any()
        }
        return self.oracle.ask(helping, depth, absolute_gap=missing_kwh / (2 * self.horizon.hours.sum()))

    def _adopt_if_better(self, cells: Sequence[Box], trial: Floats) -> float:
        """Returns the estimate of the prices that are kept."""
        present, tried = self.estimate(cells, self.prices), self.estimate(cells, trial)
        if tried > present:
            self.prices = trial
        return max(present, tried)

    def _mixer(self, cells: Sequence[Box], prices: Floats) -> Mixer:
        return Mixer(self.horizon, self._points(cells), prices)

    def _find_any(self, cells: Sequence[Box]) -> Mix | None:
        for _ in range(_ROUNDS):
            if not (self.seek_blends(cells, "polish") or self.seek_blends(cells, "descend")):
                break
            if mix := self.mix(cells):
                return mix
        return None

    def _points(self, cells: Sequence[Box]) -> list[list[Point]]:
        return [known.points_in(cell) for known, cell in zip(self.oracle.facts, cells, strict=True)]

    def _realise(self, blends: Sequence[Blend]) -> Floats | None:
        """Make a schedule of blends. Returns the duals of the coupled model if that gave a better one."""
        oracle, heat_kw = self.oracle, np.array([blend.heat_kw for blend in blends])
        self.book.offer([blend.nearest for blend in blends])
        if not heat_kw.size:
            return None
        points = oracle.points_at(heat_kw)
        self.book.offer(points)
        starts = [(point or blend.nearest).state for point, blend in zip(points, blends, strict=True)]
        modes = [
            mode
            for circuit, start in zip(self.horizon.circuits, starts, strict=True)
            if (mode := mode_of(circuit, start, standby=opened(circuit)))
        ]
        key = b"".join(mode.key for mode in modes)
        if len(modes) < len(starts) or key in self._tried_modes:
            return None
        self._tried_modes.add(key)
        solved = solve_coupled(oracle, modes, starts, self.horizon.levels_kwh(heat_kw))
        return solved.prices if solved and offer_states(oracle, solved.states) and solved.converged else None
