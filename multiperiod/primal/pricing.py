"""The search for prices of stored heat with local solves alone. It finds schedules, and proves nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.local.mode import mode_of
from heatnet_ca.local.moves import opened
from heatnet_ca.model.circuit import Floats
from heatnet_ca.runtime.clock import Clock
from multiperiod.master.restricted import Blend, RestrictedMaster, shortfall
from multiperiod.model.horizon import Box
from multiperiod.model.pool import Point
from multiperiod.primal.schedules import offer_states, solve_coupled
from multiperiod.subproblems.step_solver import StepSolver, at_prices
from multiperiod.subproblems.subproblem import Depth

_ROUNDS = 25
_FINEST_GAP = 1e-7


@dataclass(frozen=True, eq=False)
class Mix:
    """The cheapest blends of the known points."""

    blends: list[Blend]
    cost: float


class Pricing:
    """Column generation for the prices of stored heat.

    `prices` are the best so far: by the known points, they would give the highest bound.
    """

    def __init__(self, step_solver: StepSolver, prices: Floats) -> None:
        self.step_solver, self.incumbent, self.horizon, self.prices = (
            step_solver,
            step_solver.incumbent,
            step_solver.horizon,
            prices,
        )
        self._tried_modes: set[bytes] = set()

    def settle(self, cells: Sequence[Box], clock: Clock) -> Mix | None:
        """Move the prices until they agree with the cheapest blends. None if no blends keep the levels."""
        incumbent, trial, realised_at = self.incumbent, self.prices, math.inf
        for rounds_left in reversed(range(_ROUNDS)):
            self.step_solver.ask(at_prices(trial, cells), "polish", clock=clock)
            if (mix := self.mix(cells) or self._find_any(cells)) is None:
                return None
            reached, goal = self._adopt_if_better(cells, trial), min(mix.cost, incumbent.cost)
            slack = 0.1 * max(incumbent.gap, _FINEST_GAP) * abs(mix.cost)
            is_last = goal - reached <= slack or clock.expired or not rounds_left
            # The coupled model is dear, so it waits until the blends promise twice what they did last time.
            promise, duals = incumbent.cost - mix.cost, None
            is_due = realised_at == math.inf or promise > 2 * (incumbent.cost - realised_at)
            if promise > slack and (is_due or is_last):
                duals, realised_at = self._realise(mix.blends), mix.cost
            if is_last or incumbent.clock.expired:
                break
            trial = (
                self._master(cells, self.prices).prices_reaching((reached + goal) / 2)
                if duals is None
                else duals
            )
        return self.mix(cells)

    def mix(self, cells: Sequence[Box]) -> Mix | None:
        points = self._points(cells)
        blends = RestrictedMaster(self.horizon, points, self.prices).blends() if all(points) else None
        return (
            None
            if blends is None
            else Mix(blends, float(self.horizon.hours @ [blend.cost for blend in blends]))
        )

    def estimate(self, cells: Sequence[Box], prices: Floats) -> float:
        """The bound that these prices would give if no step had a better point than those known."""
        return self._master(cells, prices).estimate()

    def seek_blends(self, cells: Sequence[Box], depth: Depth) -> bool:
        """Ask for points that would let blends keep the levels. False if all that has been asked before."""
        points, questions = self._points(cells), at_prices(self.prices, cells)
        if not all(points):
            bare = {step: question for step, question in questions.items() if not points[step]}
            return self.step_solver.ask(bare, depth, absolute_gap=math.inf)
        missing_kwh, rewards = shortfall(self.horizon, points)
        helping = {
            step: q for step, q in at_prices(rewards, cells, weight=0.0).items() if rewards[step].any()
        }
        return self.step_solver.ask(helping, depth, absolute_gap=missing_kwh / (2 * self.horizon.hours.sum()))

    def _adopt_if_better(self, cells: Sequence[Box], trial: Floats) -> float:
        """Returns the estimate of the prices that are kept."""
        present, tried = self.estimate(cells, self.prices), self.estimate(cells, trial)
        if tried > present:
            self.prices = trial
        return max(present, tried)

    def _master(self, cells: Sequence[Box], prices: Floats) -> RestrictedMaster:
        return RestrictedMaster(self.horizon, self._points(cells), prices)

    def _find_any(self, cells: Sequence[Box]) -> Mix | None:
        for _ in range(_ROUNDS):
            if not (self.seek_blends(cells, "polish") or self.seek_blends(cells, "descend")):
                break
            if mix := self.mix(cells):
                return mix
        return None

    def _points(self, cells: Sequence[Box]) -> list[list[Point]]:
        return [known.points_in(cell) for known, cell in zip(self.step_solver.pools, cells, strict=True)]

    def _realise(self, blends: Sequence[Blend]) -> Floats | None:
        """Make a schedule of blends. Returns the duals of the coupled model if that gave a better one."""
        step_solver, heat_kw = self.step_solver, np.array([blend.heat_kw for blend in blends])
        self.incumbent.offer([blend.nearest for blend in blends])
        if not heat_kw.size:
            return None
        points = step_solver.points_at(heat_kw)
        self.incumbent.offer(points)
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
        solved = solve_coupled(step_solver, modes, starts, self.horizon.levels_kwh(heat_kw))
        return (
            solved.prices
            if solved and offer_states(step_solver, solved.states) and solved.converged
            else None
        )
