"""The price decomposition: with a price on stored heat the steps separate, and their bounds add up."""

import math
from collections.abc import Sequence

import numpy as np

from heatnet_ca.model.circuit import Floats
from heatnet_ca.solving.step import Method
from multiperiod.master.proof import consult_cuts, out_of_scope, prove, reprove_if_refuted
from multiperiod.master.relaxation import Relaxed, floors
from multiperiod.master.restricted import Blend
from multiperiod.model.horizon import Box
from multiperiod.model.pool import Objective
from multiperiod.primal.commitment import commit, improve_commitment
from multiperiod.primal.first import idle_schedule, solve_with_idle_tanks
from multiperiod.primal.pricing import Mix, Pricing
from multiperiod.subproblems.step_solver import Questions, StepSolver, at_prices
from multiperiod.subproblems.subproblem import Depth
from multiperiod.subproblems.tally import Tally

# Of the time that is left, the shares that the first search for prices, and each later one, may take.
_FIRST_SHARE, _LATER_SHARE = 0.4, 0.2
_LONG_FIRST_SHARE = 0.08  # on a long horizon, one bound for each step needs nearly all the time
_FIRST_LOOK_S = 1.0
_ROUGH_GAP = 1e-3
_STEPS_IN_A_PART = 1500


def solve_by_prices(step_solver: StepSolver, method: Method) -> None:
    _Decomposition(step_solver, method).run()


class _Decomposition:
    """A running Lagrangian decomposition."""

    def __init__(self, step_solver: StepSolver, method: Method) -> None:
        self.step_solver, self.incumbent, self.horizon, self.method = (
            step_solver,
            step_solver.incumbent,
            step_solver.horizon,
            method,
        )
        # One cell for each step, where the schedule lies: all of its heat, with the plants that run decided.
        self.boxes = self.horizon.boxes()
        self.cells = [[box] for box in self.boxes]
        self.pricing = Pricing(step_solver, np.zeros(self.horizon.shape))

    def run(self) -> None:
        incumbent, pricing = self.incumbent, self.pricing
        incumbent.begin("schedule")
        # The merit order may show at once that there is no schedule. A long horizon cannot wait for that.
        is_laid_out = self.step_solver.lay_out(incumbent.clock.within(_FIRST_LOOK_S))
        merit_prices = self._begin_proof() if is_laid_out else None
        if incumbent.closed:
            return
        self.step_solver.first_pass = solve_with_idle_tanks(self.step_solver)
        if not self.step_solver.lay_out(incumbent.clock):
            return
        incumbent.offer(idle_schedule(self.step_solver))
        if not (is_laid_out or incumbent.clock.expired):
            merit_prices = self._begin_proof()
        if incumbent.finished:
            return
        self._schedule(merit_prices)
        incumbent.prices = pricing.prices
        if self.method == "local":
            self._search_at_prices("local", 1.0)
            incumbent.prices = pricing.prices
        else:
            incumbent.begin("bound")
            self._close_gap()
            if mix := pricing.mix(self.boxes):  # the last round may have found better points
                incumbent.offer([blend.nearest for blend in mix.blends])

    def _begin_proof(self) -> Floats | None:
        """Enter the bound of the merit order, and return its prices."""
        if self.method != "local" and (note := out_of_scope(self.horizon)):
            self.incumbent.notes.append(note)
            self.method = "local"
        return self._relax().prices

    def _schedule(self, merit_prices: Floats | None) -> None:
        pricing, clock, name = self.pricing, self.incumbent.clock, self.horizon.name
        pricing.prices = pricing.prices if merit_prices is None else merit_prices
        self._commit()
        pricing.first_schedule(self.boxes, clock)
        self.incumbent.prices = pricing.prices
        if name in self.step_solver.saved_prices:
            pricing.prices = self.step_solver.saved_prices[name]
            pricing.settle(self.boxes, clock.within(0))
            return
        self.incumbent.begin("prices")
        share = _FIRST_SHARE if len(self.horizon) <= _STEPS_IN_A_PART else _LONG_FIRST_SHARE
        share = 1.0 if self.method == "local" or self.incumbent.schedule is None else share
        own_clock = clock.within(share * clock.remaining_s)
        pricing.settle(self.boxes, own_clock)
        if self.horizon.startable and self._commit():
            self.boxes = improve_commitment(pricing, self.boxes, own_clock)
            pricing.settle(self.boxes, own_clock)
        if self.method == "local":
            self._search_at_prices("descend", 1.0)
        if self.step_solver.resources.checkpoint and not clock.expired:
            self.step_solver.resources.checkpoint.add_prices(name, pricing.prices)

    def _commit(self) -> bool:
        chosen = commit(self.pricing, self.incumbent.clock) if self.horizon.startable else None
        self.boxes = chosen or self.boxes
        return chosen is not None

    def _search_at_prices(self, depth: Depth, share: float) -> None:
        if not self.incumbent.finished:
            clock = self.incumbent.clock.within(share * self.incumbent.clock.remaining_s)
            questions = at_prices(self.pricing.prices, self.boxes)
            self.step_solver.ask(questions, depth, clock=clock.within(0.7 * clock.remaining_s))
            self.pricing.settle(self.boxes, clock)

    def _close_gap(self) -> None:
        incumbent, pricing, cells = self.incumbent, self.pricing, self.boxes
        if self.horizon.startable:
            cells = self._bound_commitments()
        mix = pricing.mix(cells)
        while not incumbent.finished:
            went_on = pricing.seek_blends(cells, self.method) if mix is None else self._narrow(cells, mix)
            picked = self._relax().cells
            if incumbent.finished or picked is None or not (went_on or picked != cells):
                return
            cells = self._decided(picked)
            mix = pricing.settle(cells, incumbent.clock.within(_LATER_SHARE * incumbent.clock.remaining_s))
            if all(len({(cell.low, cell.high) for cell in own}) == 1 for own in self.cells):
                incumbent.prices = pricing.prices
            reprove_if_refuted(self.step_solver, self.cells)

    def _bound_commitments(self) -> list[Box]:
        """Divide each step by the plants that run, and bound roughly what the schedule has not chosen."""
        chosen = self._decided(self.horizon.boxes())
        questions = at_prices(self.pricing.prices, chosen)
        gap_per_h = max(self.incumbent.gap, _ROUGH_GAP) * self.incumbent.cost_scale / self.horizon.hours.sum()
        for rank in range(len(self.horizon.startable) + 1):
            clock = self.incumbent.clock.within(_LATER_SHARE * self.incumbent.clock.remaining_s)
            own = {s: (questions[s][0], cells[rank]) for s, cells in enumerate(self.cells)}
            possible = {s: q for s, q in own.items() if not self.step_solver.pools[s].rules_out(q[1])}
            self.step_solver.ask(possible, self.method, absolute_gap=gap_per_h, clock=clock)
        self._relax()
        return chosen

    def _decided(self, picked: list[Box]) -> list[Box]:
        """Divide the cells that leave a start open, and pick the part most like the schedule."""
        decided, plants = list(picked), self.horizon.startable
        for step, cell in enumerate(picked):
            if len(cell.on + cell.off) < len(plants):
                running = ~np.isin(np.arange(len(self.horizon.start_cost)), self.boxes[step].off)
                parts = cell.divided_around(plants, running)
                self.cells[step].remove(cell)
                self.cells[step] += parts
                decided[step] = parts[0]
                for part in parts:
                    self.step_solver.with_merit_order(step, part)
        return decided

    def _narrow(self, cells: Sequence[Box], mix: Mix) -> bool:
        """Work on the larger part of the gap: the steps' own gaps, or what blending saves."""
        incumbent, hours = self.incumbent, self.horizon.hours
        questions = at_prices(self.pricing.prices, cells)
        gaps = self._step_gaps(cells, [objective for objective, _ in questions.values()])
        saved_by_blending = incumbent.cost - mix.cost
        may_split = saved_by_blending > 0.3 * incumbent.tolerance
        if may_split and saved_by_blending > hours @ gaps and self._split(cells, mix.blends):
            return True
        allowed = _widest_allowed(gaps, hours, self._allowed_gap(cells, mix))
        widest_first = np.argsort(-gaps * hours, kind="stable").tolist()
        wide = {step: questions[step] for step in widest_first if gaps[step] > allowed}
        if self._bound(self.step_solver.resumable(wide, np.maximum(allowed, gaps / 2) / 2), 0.98 * allowed):
            return True
        return may_split and self.method == "global" and self._split(cells, mix.blends)

    def _bound(self, questions: Questions, absolute_gap: float) -> bool:
        """In parts, after each of which the bound is added up: an interruption then loses little."""
        steps, tally, went_on = list(questions), Tally(len(questions), self.incumbent.clock), False
        for first in range(0, len(steps), _STEPS_IN_A_PART):
            if first and not self.incumbent.finished:
                self._relax()
            if self.incumbent.finished:
                break
            part = {step: questions[step] for step in steps[first : first + _STEPS_IN_A_PART]}
            went_on |= self.step_solver.ask(part, self.method, absolute_gap=absolute_gap, tally=tally)
        return went_on

    def _step_gaps(self, cells: Sequence[Box], objectives: Sequence[Objective]) -> Floats:
        steps = zip(self.step_solver.pools, objectives, cells, strict=True)
        best = [min(map(objective.at, known.points_in(cell))) for known, objective, cell in steps]
        return best - floors(self.step_solver.pools, cells, objectives, self.incumbent.clock)

    def _allowed_gap(self, cells: Sequence[Box], mix: Mix) -> float:
        """What the steps may leave open together. There is no use in their being far finer than the rest."""
        incumbent = self.incumbent
        cost = mix.cost if incumbent.schedule is None else incumbent.cost
        rest = cost - self.pricing.estimate(cells, self.pricing.prices)
        return max(0.9 * (incumbent.tolerance - rest), 0.3 * incumbent.tolerance, 0.2 * rest)

    def _split(self, cells: Sequence[Box], blends: Sequence[Blend]) -> bool:
        """Divide the range of heat in the steps where no one point is as cheap as the blend."""
        points = self.step_solver.points_at(np.array([blend.heat_kw for blend in blends]), cells=cells)
        self.incumbent.offer(points)
        costs = np.array([math.inf if point is None else point.cost for point in points])
        losses = self.horizon.hours * (costs - [blend.cost for blend in blends])
        divided = False
        for step in np.flatnonzero((losses > 0) & (losses >= 0.1 * losses.max())).tolist():
            if place := _where_to_split(blends[step], 10 * self.horizon.scale.heat_tolerance_kw):
                self.cells[step].remove(cells[step])
                self.cells[step] += cells[step].split(*place)
                self.incumbent.statistics["splits"] += 1
                divided = True
        return divided

    def _relax(self) -> Relaxed:
        return (consult_cuts if self.method == "local" else prove)(self.step_solver, self.cells)


def _widest_allowed(gaps: Floats, hours: Floats, total: float) -> float:
    """The gap per hour to which the wider ones must shrink, so that all together come to `total`."""
    order = np.argsort(gaps, kind="stable")
    narrower = np.append(0, np.cumsum((hours * np.maximum(gaps, 0))[order])[:-1])
    return float(np.max((total - narrower) / np.cumsum(hours[order][::-1])[::-1]))


def _where_to_split(blend: Blend, least_room_kw: float) -> tuple[int, float] | None:
    """A tank and a heat: between charging and discharging if the blend does both, or else at its own heat."""
    heats_kw = np.array([point.heat_kw for point in blend.points])
    least_kw, most_kw = heats_kw.min(axis=0), heats_kw.max(axis=0)
    for places_kw in (np.zeros(len(least_kw)), blend.heat_kw):
        room_kw = np.minimum(places_kw - least_kw, most_kw - places_kw)
        if room_kw.max(initial=0) > least_room_kw:
            return int(room_kw.argmax()), float(places_kw[room_kw.argmax()])
    return None
