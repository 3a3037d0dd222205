"""Tighten a box by interval arithmetic through every row, product, curve and split."""

from __future__ import annotations

import numpy as np

from milp_bounds.arrays import HUGE, ROUNDING, Floats, Indices, round_down, round_up
from milp_bounds.modelling.problem import ALWAYS, Box, Problem

FEASIBILITY = 1e-7  # bounds must cross by more than this share to prove anything


class Propagator:
    """Feasibility-based bound tightening for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        entries = problem.rows.matrix.tocoo()
        self._row, self._column = (index.astype(np.intp) for index in entries.coords)
        self._factor = entries.data.copy()
        # A row whose variables all hang on one switch is read with that switch on.
        owner = np.where(problem.binary, np.arange(problem.size), problem.switch)[self._column]
        low, high = np.full(len(problem.rows), problem.size), np.full(len(problem.rows), ALWAYS)
        np.minimum.at(low, self._row, owner)
        np.maximum.at(high, self._row, owner)
        continuous = np.bincount(self._row, ~problem.binary[self._column], len(problem.rows)) > 0
        self._conditional = ((low == high) & (low != ALWAYS) & continuous)[self._row]
        self._is_switch = self._conditional & problem.binary[self._column]

    def __call__(self, box: Box, rounds: int = 40) -> Box | None:
        """The tighter box, or None if it holds no point."""
        box = Box(box.lower.copy(), box.upper.copy())
        with np.errstate(all="ignore"):
            for number in range(rounds):
                before = box.width
                self._through_rows(box)
                self._through_products(box)
                self._through_splits(box)
                if not self._settle(box):
                    return None
                stalled = not self._shrank(before, box)
                if stalled or number % 3 == 0:  # curves cost more than all the rest
                    self._through_curves(box)
                    if not self._settle(box):
                        return None
                    if stalled and not self._shrank(before, box):
                        break
        return box

    def _shrank(self, before: Floats, box: Box) -> bool:
        return bool(np.any((box.width < 0.97 * before - 1e-6) & self.problem.may_be_on(box)))

    def _through_rows(self, box: Box) -> None:
        problem, row, column, factor = self.problem, self._row, self._column, self._factor
        overall = problem.overall(box)
        ends = [
            factor * np.where(self._conditional, np.where(self._is_switch, 1, own[column]), wide[column])
            for own, wide in ((box.lower, overall.lower), (box.upper, overall.upper))
        ]
        most = problem.rows.upper[row] - self._rest(np.minimum(*ends))
        least = problem.rows.lower[row] + self._rest(-np.maximum(*ends))
        lower = np.where(factor > 0, least, most) / factor
        upper = np.where(factor > 0, most, least) / factor
        _narrow(box, column[~self._is_switch], lower[~self._is_switch], upper[~self._is_switch])
        nonzero = ~self._conditional & ((lower > FEASIBILITY) | (upper < -FEASIBILITY))
        switches = problem.switch[column[nonzero]]
        box.lower[switches[switches != ALWAYS]] = 1

    def _rest(self, terms: Floats) -> Floats:
        """For each entry, a lower bound on the sum of the other terms of its row."""
        unbounded = ~(terms > -HUGE)
        finite = np.where(unbounded, 0, np.minimum(terms, HUGE))
        rest = np.bincount(self._row, finite - ROUNDING * np.abs(finite))[self._row] - finite
        return np.where(np.bincount(self._row, unbounded)[self._row] > unbounded, -np.inf, rest)

    def _through_products(self, box: Box) -> None:
        w, x, y = self.problem.products.T
        _narrow(box, w, *_times(box.lower[x], box.upper[x], box.lower[y], box.upper[y]))
        for factor, other in ((x, y), (y, x)):
            low, high = box.lower[other], box.upper[other]
            inverse = (np.where(high == 0, -np.inf, 1 / high), np.where(low == 0, np.inf, 1 / low))
            lower, upper = _times(box.lower[w], box.upper[w], *inverse)
            nonzero = (box.lower[w] > 0) | (box.upper[w] < 0)
            usable = (low > 0) | (high < 0) | nonzero & ((low == 0) != (high == 0))
            _narrow(box, factor[usable], lower[usable], upper[usable])

    def _through_curves(self, box: Box) -> None:
        for group in self.problem.curve_groups:
            for source, target, through in (
                (group.x, group.y, group.curve.image),
                (group.y, group.x, group.curve.preimage),
            ):
                lower, upper = through(box.lower[source, None], box.upper[source, None])
                _narrow(box, target, lower[:, 0], upper[:, 0])

    def _through_splits(self, box: Box) -> None:
        if not len(self.problem.parts):
            return
        part, whole, split, sign = self.problem.parts.T

        def signed(variables: Indices) -> tuple[Floats, Floats]:
            ends = sign * box.lower[variables], sign * box.upper[variables]
            return np.where(sign > 0, *ends), np.where(sign > 0, *ends[::-1])

        _narrow(box, part, *signed(whole))
        live, (part_lower, part_upper) = self.problem.may_be_on(box)[part], signed(part)
        lower, upper = np.full(split.max() + 1, np.inf), np.full(split.max() + 1, -np.inf)
        np.minimum.at(lower, split[live], part_lower[live])
        np.maximum.at(upper, split[live], part_upper[live])
        _narrow(box, whole[live], lower[split[live]], upper[split[live]])

    def _settle(self, box: Box) -> bool:
        """Round binaries and turn off the switches of empty ranges; False if no point is left."""
        problem, lower, upper = self.problem, box.lower, box.upper
        lower[problem.binary] = lower[problem.binary] > 1e-5
        upper[problem.binary] = np.where(upper[problem.binary] < -1e-5, -1, upper[problem.binary] > 1 - 1e-5)
        crossed = np.flatnonzero(lower > upper)
        margin = FEASIBILITY * (1 + np.minimum(np.abs(lower[crossed]), np.abs(upper[crossed])))
        switches = problem.switch[crossed[~(lower[crossed] - upper[crossed] <= margin)]]
        if np.any(switches == ALWAYS) or np.any(lower[switches] > 0.5):
            return False
        upper[switches] = 0
        lower[crossed], upper[crossed] = upper[crossed], lower[crossed]
        # The range of a variable that is off means nothing; a sane one keeps the arithmetic quiet.
        off = ~problem.may_be_on(box)
        lower[off], upper[off] = problem.box.lower[off], problem.box.upper[off]
        return True


def _times(x_low: Floats, x_high: Floats, y_low: Floats, y_high: Floats) -> tuple[Floats, Floats]:
    corners = np.array([x_low * y_low, x_low * y_high, x_high * y_low, x_high * y_high])
    corners[np.isnan(corners)] = 0  # zero times an unbounded end
    return corners.min(axis=0), corners.max(axis=0)


def _narrow(box: Box, variables: Indices, lower: Floats, upper: Floats) -> None:
    np.maximum.at(box.lower, variables, np.where(lower > -HUGE, np.minimum(round_down(lower), HUGE), -np.inf))
    np.minimum.at(box.upper, variables, np.where(upper < HUGE, np.maximum(round_up(upper), -HUGE), np.inf))
