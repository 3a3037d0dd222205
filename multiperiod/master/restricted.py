"""The restricted master problem: the cheapest schedule if a step could run a blend of its known points.

This is the master problem of Dantzig and Wolfe. It proves nothing, but it proposes schedules and prices.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.arrays import Mask
from heatnet_ca.model.circuit import Floats, Indices
from heatnet_ca.runtime.clock import Clock
from multiperiod.master.program import Program, Terms
from multiperiod.model.horizon import Box, Horizon
from multiperiod.model.pool import Point

# How firmly prices are held where they were, from first try to last, as shares of the largest heat.
PULLS = (0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6, 0.0)
_MILP_SHARE = 0.1  # of the time that is left
_USE_PRICES = ((0.1, 1.0), (0.3, 2.0), (0.6, 4.0))  # for shares of a tank's range of heat


@dataclass(frozen=True, eq=False)
class Blend:
    """Shares of one step's points."""

    points: list[Point]
    shares: Floats
    least_kw: float  # a smaller heat is none

    @property
    def cost(self) -> float:
        return float(self.shares @ [point.cost for point in self.points])

    @property
    def heat_kw(self) -> Floats:
        heat = self.shares @ np.array([point.heat_kw for point in self.points])
        return np.where(abs(heat) < self.least_kw, 0.0, heat)

    @property
    def nearest(self) -> Point:
        """The point with the largest share among those whose tanks run most like the blend's."""
        agreement = [np.sum(np.sign(point.heat_kw) == np.sign(self.heat_kw)) for point in self.points]
        return self.points[np.argmax(agreement + self.shares / 2)]


class RestrictedMaster:
    """The restricted master problem: the cheapest convex combination of known points.

    `points` holds at least one point for each step, and `prices` are the present ones.
    """

    def __init__(
        self, horizon: Horizon, points: Sequence[Sequence[Point]], prices: Floats, clock: Clock
    ) -> None:
        self._hours, self._points, self._prices = horizon.hours[:, None], points, prices
        self.horizon, self._scale = horizon, (scale := horizon.scale)
        self._program = program = Program(scale.cost, clock)
        self._shares, heat = _add_blends(program, points, horizon.hours)
        # Heat traded with the outside at the present prices. The more may be traded, the less the duals move.
        self._trades = np.empty(horizon.shape, dtype=np.intp)
        for (step, tank), price in np.ndenumerate(prices):
            trade = program.variable(-float(horizon.hours[step] * price), 0, 0, scale.heat_kw)
            self._trades[step, tank] = trade
            heat[step][tank] = [*heat[step][tank], (trade, 1)]
        self._level_rows = program.tie_to_levels(horizon, heat)

    def blends(self) -> list[Blend] | None:
        """The cheapest blends that keep the levels, if any do."""
        self._allow_trade(0.0)
        if (solution := self._program.solve()) is None:
            return None
        result, values, least_kw = [], solution.values, self._scale.heat_tolerance_kw / 10
        for points, columns in zip(self._points, self._shares, strict=True):
            used = np.flatnonzero(values[columns] > 1e-11).tolist()
            result.append(Blend([points[index] for index in used], values[columns[used]], least_kw))
        return result

    def prices_reaching(self, estimate: float) -> Floats:
        """Prices near the present ones whose estimate is at least the given one (a level method)."""
        heats_kw = [point.heat_kw for points in self._points for point in points]
        largest_kw = np.abs(heats_kw).max(initial=1e-3 * self._scale.heat_kw)
        prices = self._prices
        for pull in PULLS:
            self._allow_trade(pull * largest_kw)
            if (solution := self._program.solve()) is None:
                continue
            prices = -solution.duals[self._level_rows]
            moved = abs(prices - self._prices)
            prices = np.where(moved < 1e-10 * self._scale.price_per_kwh, self._prices, prices)
            if solution.objective + pull * largest_kw * np.sum(self._hours * moved) >= estimate:
                break
        return prices

    def _allow_trade(self, limit_kw: float) -> None:
        limits = np.full(self._trades.size, limit_kw)
        self._program.rebound(self._trades.ravel(), -limits, limits)


def estimate(horizon: Horizon, points: Sequence[Sequence[Point]], prices: Floats) -> float:
    """The bound that these prices would give if no step had a better point than those known."""
    least = [min(p.cost + p.heat_kw @ price for p in own) for own, price in zip(points, prices, strict=True)]
    return float(horizon.hours @ least) + horizon.least_worth(prices)


def shortfall(horizon: Horizon, points: Sequence[Sequence[Point]], clock: Clock) -> tuple[float, Floats]:
    """The kWh by which the best blends miss the levels, and prices that reward points which would help."""
    program, unit = Program(horizon.scale.level_kwh, clock), horizon.scale.heat_kw
    _, heat = _add_blends(program, points, np.zeros(len(horizon)))
    for step, tank in np.ndindex(horizon.shape):
        missing = [(program.variable(float(horizon.hours[step]), 0, np.inf, unit), sign) for sign in (1, -1)]
        heat[step][tank] = [*heat[step][tank], *missing]
    level_rows = program.tie_to_levels(horizon, heat)
    if (solution := program.solve()) is None:
        return 0.0, np.zeros(horizon.shape)
    return solution.objective, -solution.duals[level_rows]


def cheapest_commitment(horizon: Horizon, points: Sequence[Sequence[Point]], clock: Clock) -> Mask | None:
    """Which suppliers run in each step, if only those points blend that agree on the startable ones."""
    program = Program(horizon.scale.cost, clock)
    shares, heat = _add_blends(program, points, horizon.hours)
    program.tie_to_levels(horizon, heat)
    columns = {plant: [program.binary() for _ in points] for plant in horizon.startable}
    for plant, runs in columns.items():
        program.pay_for_starts(horizon, plant, runs)
        for own, own_shares, binary in zip(points, shares, runs, strict=True):
            with_plant = [(share, 1) for share, p in zip(own_shares, own, strict=True) if p.running[plant]]
            program.row([*with_plant, (binary, -1)], 0, 0)
    if (values := program.bound(max(_MILP_SHARE * clock.remaining_s, 0.2)).values) is None:
        return None
    running = np.zeros((len(horizon), len(horizon.start_cost)), dtype=bool)
    for plant, runs in columns.items():
        running[:, plant] = values[runs] > 0.5
    return running


def least_use(horizon: Horizon, cells: Sequence[Box], clock: Clock) -> Floats | None:
    """Heats that keep the levels, use the tanks little, and spread that use over the steps."""
    program, unit = Program(horizon.scale.level_kwh, clock), horizon.scale.heat_kw
    heat: list[list[Terms]] = []
    for cell, hours in zip(cells, horizon.hours.tolist(), strict=True):
        heat.append([])
        for low, high in zip(cell.low, cell.high, strict=True):
            idle = min(max(0.0, low), high)
            terms = [(program.variable(0, idle, idle, unit), 1.0)]
            for room_kw, sign in ((high - idle, 1.0), (idle - low, -1.0)):
                terms += [(program.variable(hours * p, 0, s * room_kw, unit), sign) for s, p in _USE_PRICES]
            heat[-1].append(terms)
    program.tie_to_levels(horizon, heat)
    if (solution := program.solve()) is None:
        return None
    heat_kw = np.array(
        [[sum(solution.values[c] * sign for c, sign in terms) for terms in own] for own in heat]
    )
    return np.where(abs(heat_kw) < horizon.scale.heat_tolerance_kw / 10, 0.0, heat_kw)


def _add_blends(
    program: Program, points: Sequence[Sequence[Point]], weights: Floats
) -> tuple[list[Indices], list[list[Terms]]]:
    shares: list[Indices] = []
    heat: list[list[Terms]] = []
    for own, weight in zip(points, weights, strict=True):
        columns = [program.variable(weight * point.cost, 0, np.inf, 1) for point in own]
        program.row([(column, 1) for column in columns], 1, 1)
        shares.append(np.array(columns))
        by_tank = np.array([point.heat_kw for point in own]).T
        heat.append([list(zip(columns, heats, strict=True)) for heats in by_tank])
    return shares, heat
