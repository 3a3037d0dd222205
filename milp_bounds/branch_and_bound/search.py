"""The interface between a bounding method and its caller, and the rounds of bound tightening."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from milp_bounds.arrays import Floats
from milp_bounds.branch_and_bound.tightening import WORTH_REPEATING, shrinkage, sweep, tighten_skeleton
from milp_bounds.lp.region import Region
from milp_bounds.lp.work import Budget
from milp_bounds.modelling.problem import DRIVERS, MAIN, SWITCHES


class Client(Budget, Protocol):
    """The caller of a bounding method: it gives the cutoff and the target, and takes bounds and points."""

    @property
    def cost(self) -> float:
        """A little above that of the best known point; infinite if there is none."""

    @property
    def target(self) -> float:
        """The bound that would be enough."""

    def prove(self, bound: float) -> None: ...

    def suggest(self, values: Floats) -> None:
        """Values of the original problem's variables that may lie near a better point."""

    def count(self, what: str, number: int = 1) -> None: ...


@dataclass(frozen=True)
class Tightener:
    """Optimisation-based bound tightening, on one group of variables after another."""

    skeleton: bool = True
    probing: bool = True

    def first_steps(self, region: Region, client: Client) -> Region:
        """What pays even on a large problem: a cap on the very first group, from which others follow."""
        region = region.compacted().bounded(client)
        client.prove(region.bound)
        if region.bound >= client.target:
            return region
        focus = region.problem.focus
        region = sweep(region, client, focus == min(focus.min(), DRIVERS), lower_ends=False)
        region = self._skeleton(region, client).compacted().bounded(client)
        client.prove(region.bound)
        return region

    def round(self, region: Region, budget: Budget, thorough: bool) -> Region:
        """The drivers and the skeleton for as long as they shrink fast, then each further group once."""
        if region.empty:
            return region
        drivers = region.problem.focus <= DRIVERS
        for _ in range(4):
            before, region = region, self._skeleton(sweep(region, budget, drivers), budget)
            if region.empty or shrinkage(before, region, drivers) < WORTH_REPEATING:
                break
        region = region.compacted()
        last = (SWITCHES if self.probing else SWITCHES - 1) if thorough else MAIN
        wanted = (region.problem.focus > DRIVERS) & (region.problem.focus <= last)
        return sweep(region, budget, wanted).compacted().bounded(budget)

    def _skeleton(self, region: Region, budget: Budget) -> Region:
        return tighten_skeleton(region, budget) if self.skeleton else region


def closed_share(before: Region, after: Region, goal: float) -> float:
    """The share of the distance to `goal` that the bound has covered."""
    if after.bound >= goal or before.bound == -np.inf:
        return float(after.bound > before.bound)
    return (after.bound - before.bound) / (min(goal, before.bound + abs(before.bound) + 1) - before.bound)
