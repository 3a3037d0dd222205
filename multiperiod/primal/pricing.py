"""The search for prices of stored heat with local solves alone. It finds schedules, and proves nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.local.mode import mode_of
from heatnet_ca.local.moves import opened
from heatnet_ca.model.circuit import Floats
from heatnet_ca.runtime.clock import Clock
from multiperiod.master.relaxation import floors
from multiperiod.master.restricted import Blend, RestrictedMaster, estimate, least_use, shortfall
from multiperiod.model.horizon import Box
from multiperiod.model.pool import Point
from multiperiod.primal.schedules import WINDOW, offer_states, solve_coupled
from multiperiod.subproblems.beside import pairs, traded_to
from multiperiod.subproblems.step_solver import StepSolver, at_prices, exactly
from multiperiod.subproblems.subproblem import Depth

_ROUNDS = 25
_FINEST_GAP = 1e-7
_SMALL_STACK, _LARGEST_STACK = 100, 3000  # in points of all steps


@dataclass(frozen=True, eq=False)
class Mix:
    """The cheapest blends of the known points."""

    cells: Sequence[Box]
    blends: list[Blend]
    cost: float
    master: RestrictedMaster

    def prices_reaching(self, estimate: float) -> Floats:
        return self.master.prices_reaching(estimate - self.master.horizon.cost_of_starts(self.cells))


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

    def first_schedule(self, cells: Sequence[Box], clock: Clock) -> None:
        """From the steps' first points. Where all tanks can trade, those also tell the prices well."""
        if (mix := self.mix(cells)) is not None:
            self._realise(mix, may_stack=False)
            circuit = self.horizon.circuits[0]
            if not clock.expired and len({tank for tank, _ in pairs(circuit)}) == len(circuit.tanks) > 0:
                self.prices = mix.prices_reaching(mix.cost - self._slack(mix) / 2)
        elif (heat_kw := least_use(self.horizon, cells, clock)) is not None:
            self.incumbent.offer(self.step_solver.points_at(heat_kw, cells=cells))

    def settle(self, cells: Sequence[Box], clock: Clock) -> Mix | None:
        """Move the prices until they agree with the cheapest blends. None if no blends keep the levels."""
        incumbent, trial, realised_at, hoped = self.incumbent, self.prices, math.inf, -math.inf
        for rounds_left in reversed(range(_ROUNDS)):
            self._ask_at(trial, cells, clock)
            if incumbent.clock.expired or not (all(self._points(cells)) or self._find_any(cells)):
                return None
            reached = self._adopt_if_better(cells, trial)
            if (mix := self.mix(cells) or self._find_any(cells)) is None:
                return None
            goal, slack = min(mix.cost, incumbent.cost), self._slack(mix)
            is_last = goal - reached <= slack or clock.expired or not rounds_left
            # A schedule takes solves, so it waits until blends promise twice what they last failed to give.
            promise, duals = incumbent.cost - mix.cost, None
            is_due = realised_at == math.inf or promise > 2 * (incumbent.cost - realised_at)
            if promise > slack and (is_due or is_last):
                duals, realised_at = self._realise(mix), mix.cost
            if is_last or incumbent.clock.expired:
                break
            # While the steps have no surprises in store, the prices may go nearly all the way.
            level = goal - (goal - reached) * (0.05 if reached >= hoped else 0.5)
            trial, hoped = (
                mix.prices_reaching(level) if duals is None else duals,
                (reached + level) / 2,
            )
        return self.mix(cells)

    def mix(self, cells: Sequence[Box]) -> Mix | None:
        if self.incumbent.clock.expired or not all(points := self._points(cells)):
            return None
        master = RestrictedMaster(self.horizon, points, self.prices, self.incumbent.clock)
        if (blends := master.blends()) is None:
            return None
        cost = float(self.horizon.hours @ [blend.cost for blend in blends])
        return Mix(cells, blends, cost + self.horizon.cost_of_starts(cells), master)

    def estimate(self, cells: Sequence[Box], prices: Floats) -> float:
        return estimate(self.horizon, self._points(cells), prices) + self.horizon.cost_of_starts(cells)

    def seek_blends(self, cells: Sequence[Box], depth: Depth) -> bool:
        """Ask for points that would let blends keep the levels. False if all that has been asked before."""
        points, questions = self._points(cells), at_prices(self.prices, cells)
        if not all(points):
            bare = {step: question for step, question in questions.items() if not points[step]}
            return self.step_solver.ask(bare, depth, absolute_gap=math.inf)
        missing_kwh, rewards = shortfall(self.horizon, points, self.incumbent.clock)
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

    def _slack(self, mix: Mix) -> float:
        return 0.1 * max(self.incumbent.gap, _FINEST_GAP) * abs(mix.cost)

    def _ask_at(self, prices: Floats, cells: Sequence[Box], clock: Clock) -> None:
        """Leave out the steps where earlier solves suggest that, all together, they would gain a trifle."""
        if clock.expired:
            return
        questions, pools = at_prices(prices, cells), self.step_solver.pools
        objectives = [objective for objective, _ in questions.values()]
        hopeful = [replace(known, cuts=known.cuts + known.estimates) for known in pools]
        best = [
            min(map(o.at, own), default=math.inf)
            for o, own in zip(objectives, self._points(cells), strict=True)
        ]
        gains = self.horizon.hours * np.maximum(best - floors(hopeful, cells, objectives, clock), 0)
        order = np.argsort(gains, kind="stable")
        trifle = 0.03 * max(self.incumbent.gap, _FINEST_GAP) * self.incumbent.cost_scale
        worthwhile = order[np.cumsum(gains[order]) > trifle][::-1].tolist()
        self.step_solver.ask({step: questions[step] for step in worthwhile}, "polish", clock=clock)

    def _find_any(self, cells: Sequence[Box]) -> Mix | None:
        for _ in range(_ROUNDS):
            if not (self.seek_blends(cells, "polish") or self.seek_blends(cells, "descend")):
                break
            if mix := self.mix(cells):
                return mix
        return None

    def _points(self, cells: Sequence[Box]) -> list[list[Point]]:
        return [known.points_in(cell) for known, cell in zip(self.step_solver.pools, cells, strict=True)]

    def _realise(self, mix: Mix, *, may_stack: bool = True) -> Floats | None:
        """Make a schedule of blends. Returns the duals of the coupled model if that gave a better one."""
        blends = mix.blends
        step_solver, heat_kw = self.step_solver, np.array([blend.heat_kw for blend in blends])
        self.incumbent.offer([blend.nearest for blend in blends])
        if not heat_kw.size:
            return None
        self._trade_for(mix)
        points = step_solver.points_at(heat_kw, cells=mix.cells)
        self.incumbent.offer(points)
        if not may_stack or self.incumbent.clock.expired or not self._is_worth_stacking(mix):
            return None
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

    def _trade_for(self, mix: Mix) -> None:
        """Points that differ only by trades blend into one more such point, with no solver."""
        for known, blend, cell in zip(self.step_solver.pools, mix.blends, mix.cells, strict=True):
            first, *others = (point.state for point in blend.points)
            alike = all(np.array_equal(first.pipe_flow_kg_s, other.pipe_flow_kg_s) for other in others)
            if (
                others
                and alike
                and not self.incumbent.clock.expired
                and not known.best(*exactly(blend.heat_kw, cell))
            ):
                known.add_point(traded_to(known.circuit, first, blend.heat_kw))

    def _is_worth_stacking(self, mix: Mix) -> bool:
        """IPOPT over all steps is quick only on small networks. It mends what blending gets wrong."""
        size = min(len(self.horizon), WINDOW) * len(self.horizon.circuits[0].points)
        is_off = self.incumbent.cost - mix.cost > self._slack(mix)
        return size <= (_LARGEST_STACK if is_off else _SMALL_STACK)
