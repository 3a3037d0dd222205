"""Tighten a box by minimising and maximising its variables over the LP. For a binary, that is probing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from milp_bounds.arrays import HUGE, Flags
from milp_bounds.lp.highs import LinearProgram
from milp_bounds.lp.region import Region
from milp_bounds.lp.work import Budget
from milp_bounds.modelling.problem import NO_FOCUS, SWITCHES, Box

SLIGHT = 0.03  # the share of a range that is not worth an LP
PATIENCE = 3  # a group is left alone after this many LPs in a row that gained no more
WORTH_REPEATING = 0.1  # the mean share by which a pass must shrink the ranges
REBUILD_PIVOTS = 300  # the LP is rebuilt after this many pivots, and one more for each row
MARGIN = 1e-9


def tighten_skeleton(region: Region, budget: Budget) -> Region:
    space, kept = region.space.skeleton
    if region.empty or not space.problem.curves:  # without curves, propagation has done it all
        return region
    box = Box(region.box.lower[kept], region.box.upper[kept])
    box.lower[space.problem.objective] = box.upper[space.problem.objective] = 0
    small, wanted = Region(space, box), space.problem.focus < SWITCHES
    for _ in range(10):
        before, small = small, sweep(small, budget, wanted)
        if small.empty:
            return replace(region, bound=np.inf)
        if shrinkage(before, small, wanted) < WORTH_REPEATING:
            break
    tighter, own = Box(region.box.lower.copy(), region.box.upper.copy()), kept != region.problem.objective
    tighter.lower[kept[own]], tighter.upper[kept[own]] = small.box.lower[own], small.box.upper[own]
    return region.within(tighter)


def shrinkage(before: Region, after: Region, variables: Flags) -> float:
    old, new = (np.minimum(region.box.width[variables], HUGE) for region in (before, after))
    return float(np.mean(1 - (new + 1e-6) / (old + 1e-6))) if len(old) else 0.0


def sweep(region: Region, budget: Budget, wanted: Flags, *, lower_ends: bool = True) -> Region:
    """Move in the ends of the wanted ranges. The LP is rebuilt often, so that each gains from the last."""
    agenda = _Agenda(np.array([wanted & lower_ends, wanted]))
    while agenda.pending.any() and not region.empty and budget.remaining_s > 0:
        program = region.program()
        region = region.bounded(budget, program)
        if not region.empty:
            region = agenda.work(region, program, budget)
    return region


class _Agenda:
    """The bounds that a sweep has yet to tighten. Row 0 is for lower ends, row 1 for negated upper ends."""

    def __init__(self, pending: Flags) -> None:
        self.pending = pending
        self._futile = np.zeros((2, NO_FOCUS), int)

    def work(self, region: Region, program: LinearProgram, budget: Budget) -> Region:
        problem, box, values = region.problem, region.box, region.values
        program.set_bounds(problem.objective, box.lower[problem.objective], region.cutoff)
        ends, width = np.array([box.lower, -box.upper]), np.clip(box.width, 1e-9, 1e4)
        slight = np.where(problem.binary, 1e-4, SLIGHT)
        most_pivots = program.pivots + len(program.relaxation.rows) + REBUILD_PIVOTS
        self.pending &= problem.is_on(box) & (width > 1e-7)
        while program.pivots < most_pivots and budget.remaining_s > 0:
            room = np.ones_like(ends) if values is None else (np.array([values, -values]) - ends) / width
            self.pending &= room > slight
            if not self.pending.any():
                break
            # Within a group, the end that is nearest to the last solution takes the fewest pivots.
            rank = np.where(self.pending, problem.focus + np.minimum(room, 0.99), np.inf)
            side, variable = map(int, np.unravel_index(rank.argmin(), rank.shape))
            answer = program.minimise(budget, variable, 1 - 2 * side, primal=True)
            if answer.bound == np.inf:
                return replace(region, bound=np.inf)
            proven = max(ends[side, variable], answer.bound - MARGIN * (1 + abs(answer.bound)))
            gained = proven > ends[side, variable] + slight[variable] * width[variable]
            ends[side, variable], self.pending[side, variable] = proven, False
            group = problem.focus[variable]
            self._futile[side, group] = 0 if gained else self._futile[side, group] + 1
            if self._futile[side, group] >= PATIENCE:
                self.pending[side, problem.focus == group] = False
            values = values if answer.values is None else answer.values
        return region.within(Box(ends[0], -ends[1]))
