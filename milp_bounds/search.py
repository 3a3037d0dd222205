"""What the methods that raise a bound share: whom they work for, and how hard they tighten."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from milp_bounds.arrays import Floats
from milp_bounds.highs import Deadline
from milp_bounds.problem import DRIVERS, SWITCHES
from milp_bounds.region import Region
from milp_bounds.tightening import sweep, tighten, tighten_skeleton


class Client(Deadline, Protocol):
    """Asking for `remaining_s` may block, while the client gives its time to another method."""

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
    by_lp: bool = True
    skeleton: bool = True
    probing: bool = True

    def first_steps(self, region: Region, client: Client) -> Region:
        """What is cheap even on a large problem."""
        for _ in range(2):
            if self.skeleton:
                region = tighten_skeleton(region, client)
            region = region.compacted().bounded(client)
            client.prove(region.bound)
            if region.bound >= client.target or not self.by_lp:
                return region
            region = sweep(region, client, region.problem.focus == min(region.problem.focus.min(), DRIVERS))
        return region.bounded(client)

    def round(self, region: Region, deadline: Deadline, last_group: int = SWITCHES) -> Region:
        if region.empty or not self.by_lp:
            return region
        region = tighten(region, deadline, None, self.skeleton).compacted()
        focus = region.problem.focus
        wanted = (focus > DRIVERS) & (focus <= min(last_group, SWITCHES - (not self.probing)))
        return sweep(region, deadline, wanted).compacted().bounded(deadline)


def closed_share(before: Region, after: Region, goal: float) -> float:
    """The share of the distance to `goal` that the bound has covered."""
    if after.bound >= goal or before.bound == -np.inf:
        return float(after.bound > before.bound)
    return (after.bound - before.bound) / (min(goal, before.bound + abs(before.bound) + 1) - before.bound)
