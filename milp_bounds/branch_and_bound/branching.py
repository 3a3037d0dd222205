"""Choose where to split a region, by trying the likeliest splits and remembering what they gained."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from milp_bounds.branch_and_bound.search import Client
from milp_bounds.branch_and_bound.tightening import shrinkage
from milp_bounds.lp.region import Region
from milp_bounds.modelling.problem import ALWAYS, DRIVERS, NO_FOCUS

TRIALS = 3  # of each kind: binaries, drivers, and other variables
NARROWEST = 1e-7


@dataclass(frozen=True)
class Split:
    """A branching: an upper bound on the variable in one child, and a lower bound in the other."""

    variable: int
    left_upper: float
    right_lower: float


class Brancher:
    """Strong branching on a few candidates, which are ranked by their errors and their earlier gains."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._gains: defaultdict[str, list[float]] = defaultdict(list)

    def split(self, region: Region) -> list[Region]:
        """Two regions that cover this one, with their bounds; none if nothing is left to split."""
        best, best_gain = list[Region](), -1.0
        # Without a known point, the aim is to find one or to rule all out, and the bound is no guide to that.
        by_bound = region.cutoff < np.inf and region.bound > -np.inf
        for split in self._candidates(region):
            children = [
                region.within(region.box.narrowed(split.variable, upper=split.left_upper)),
                region.within(region.box.narrowed(split.variable, lower=split.right_lower)),
            ]
            if by_bound:
                children = [child.bounded(self._client) for child in children]
            low, high = sorted((_gap_closed if by_bound else _box_lost)(region, child) for child in children)
            gain = float(np.sqrt((low + 0.01) * (high + 0.01)))
            self._gains[region.problem.names[split.variable]].append(gain)
            if gain > best_gain:
                best, best_gain = children, gain
            if high >= 1 or self._client.remaining_s <= 0:
                break
        return best if by_bound else [child.bounded(self._client) for child in best]

    def _candidates(self, region: Region) -> Iterator[Split]:
        problem, box = region.problem, region.box
        values = np.clip(
            np.zeros(problem.size) if region.values is None else region.values, box.lower, box.upper
        )
        size = 1 + np.minimum(np.abs(box.lower), np.abs(box.upper)).clip(max=1e6)
        free = (problem.focus < NO_FOCUS) & problem.is_on(box) & (box.width > NARROWEST * size)
        doubt = np.minimum(values, 1 - values)
        if region.values is not None:  # without a finite bound, no row ties a variable to its switch
            stray = (
                (problem.switch != ALWAYS) & (values[problem.switch] < 1e-6) & (np.abs(region.values) > 1e-5)
            )
            doubt[problem.switch[stray]] = 0.5
        blame = region.blame_by_variable() + 1e-9 * np.minimum(box.width / size, 1e3)  # else the widest
        kinds = [
            (problem.binary & (doubt > 1e-4), doubt),
            (problem.focus <= DRIVERS, blame),
            (~problem.binary & (problem.focus > DRIVERS), blame),
        ]
        if region.cutoff == np.inf and np.any(problem.binary & free):
            kinds = [(problem.binary, doubt)]
        for kind, promise in kinds:
            for variable in self._likeliest(region, np.flatnonzero(kind & free), promise):
                if problem.binary[variable]:
                    yield Split(variable, 0, 1)
                else:
                    point = _branching_point(box.lower[variable], box.upper[variable], values[variable])
                    yield Split(variable, point, point)

    def _likeliest(self, region: Region, variables: np.ndarray, promise: np.ndarray) -> list[int]:
        """The most promising variable, then those whose earlier splits gained most; untried ones first."""

        def record(variable: int) -> float:
            return float(np.mean(self._gains[region.problem.names[variable]][-3:] or [1.0]))

        first, rest = np.split(variables[np.argsort(-promise[variables], kind="stable")][: 4 * TRIALS], [1])
        return [*first.tolist(), *sorted(rest.tolist(), key=record, reverse=True)[: TRIALS - 1]]


def _gap_closed(parent: Region, child: Region) -> float:
    return min((child.bound - parent.bound) / (parent.cutoff - parent.bound + 1e-12), 1)


def _box_lost(parent: Region, child: Region) -> float:
    return 1.0 if child.empty else max(shrinkage(parent, child, parent.problem.focus < NO_FOCUS), 0)


def _branching_point(lower: float, upper: float, value: float) -> float:
    if upper - lower == np.inf:
        step = 1 + abs(value)
        return value + step if value - lower < step else value - step if upper - value < step else value
    return float(np.clip(value, lower + 0.3 * (upper - lower), upper - 0.3 * (upper - lower)))
