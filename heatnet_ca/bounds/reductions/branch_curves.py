"""All that the rest of a network sees of a supplier-free tree, as proven curves of its root temperature."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from heatnet_ca.bounds.reductions.cooling import Cooling
from heatnet_ca.bounds.reductions.core import Core, weight_pa
from heatnet_ca.bounds.reductions.enclosure import Enclosure, Interval
from heatnet_ca.bounds.reductions.tree_flow import (
    Tap,
    Tree,
    enclose_thermostats,
    enclose_tree,
    poles_k,
    solve_tree,
)
from milp_bounds import Band

# The flow has a pole at the warmest temperature of a return or a thermostat. The table starts at the first of
# these distances above it at which the branch is sure to break a limit, and its knots crowd there by the
# power given with it.
STARTS = ((5e-2, 2), (2e-3, 3), (1e-4, 4), (5e-6, 5))

# Weights on the levels at the hot and the cold point; a need says that their weighted sum reaches a curve.
Weights = tuple[int, int]
HEAD: Weights = (1, -1)


@dataclass(frozen=True, eq=False)
class BranchCurves:
    """Heat is given over c_p, in K kg/s."""

    tree: Tree
    coldest_k: float
    return_k: float  # typical of the consumers
    flow_kg_s: Band
    intake: Band  # flow · (root temperature − return_k), which is nearly straight
    heat: Band  # demand and losses
    needs_pa: Mapping[Weights, Band]

    @property
    def hot(self) -> int:
        return self.tree[0].hot

    @property
    def cold(self) -> int:
        return self.tree[0].cold


def enclose_branch(
    core: Core, tree: Tree, hottest_k: float, most_pumping: float, knot_count: int
) -> BranchCurves | None:
    """The curves, or None if they cannot be proven to cover every root temperature that matters.

    `most_pumping` caps the sum of pressure difference times flow, in Pa kg/s.
    """
    taps = [tap for site in tree for tap in site.taps]
    pole_k, required_k = float(poles_k(tree)[0]), max(tap.least_k for tap in taps)
    for nearest_k, power in STARTS:
        first_k = max(pole_k + nearest_k, required_k)
        if hottest_k < first_k + STARTS[0][0]:
            return None
        near, far = ((end_k - pole_k) ** (1 / power) for end_k in (first_k, hottest_k))
        knots = np.concatenate(
            [[first_k], pole_k + np.linspace(near, far, knot_count)[1:-1] ** power, [hottest_k]]
        )
        if (solved := solve_tree(tree, knots)) is None:
            return None
        if any(
            row[-1] <= max(site.cooling.least_flow_kg_s, site.return_cooling.least_flow_kg_s)
            for site, row in zip(tree, solved[1], strict=True)
        ):
            return None  # under the linear law, the hottest root leaves too little water for a pipe
        excess, flow = enclose_tree(tree, *solved)
        opened, needs = enclose_thermostats(tree, excess, flow), _needs_pa(core, tree, flow)
        shortfall = _shortfall(tree, excess, flow, opened, needs[HEAD] * flow[0], most_pumping)
        surely_short = shortfall.values - shortfall.error
        if surely_short[0] > 0 or first_k == required_k:
            break
    else:
        return None
    return_k = sum(tap.demand * tap.return_k for tap in taps) / (sum(tap.demand for tap in taps) or 1)
    intake, heat = _heat(tree, excess, flow, opened, return_k)
    return BranchCurves(
        tree=tree,
        coldest_k=_first_crossing(knots, surely_short),
        return_k=return_k,
        flow_kg_s=flow[0].band(pole_k),
        intake=intake.band(pole_k),
        heat=heat.band(pole_k),
        needs_pa={weights: need.band(pole_k) for weights, need in needs.items()},
    )


def _first_crossing(knots: np.ndarray, values: np.ndarray) -> float:
    """Where a polygon first comes down to zero; infinity if it never does."""
    if values.min() > 0:
        return math.inf
    after = int(np.argmax(values <= 0))
    return float(np.interp(0, values[[after, after - 1]], knots[[after, after - 1]]) if after else knots[0])


def _drawn(tap: Tap, excess: Enclosure) -> Enclosure:
    flow = tap.demand / (excess.values - tap.return_k)
    fall = Interval.between_knots(flow / (excess.values - tap.return_k))
    return Enclosure(excess.knots, flow, fall * excess.slopes * -1)


def _lost_share(cooling: Cooling, flow: Enclosure) -> Enclosure:
    kept, growth = cooling.kept(flow.values[None])[0], cooling.growth(flow.values[None])[0]
    slope = Interval.between_knots(kept) * Interval.between_knots(growth)
    return Enclosure(flow.knots, 1 - kept, slope * flow.slopes * -1)


def _heat(
    tree: Tree,
    excess: list[Enclosure],
    flow: list[Enclosure],
    opened: Mapping[int, Enclosure],
    return_k: float,
) -> tuple[Enclosure, Enclosure]:
    """Intake and heat, each summed from its small parts: a difference of large flows would widen the band."""
    zero = Enclosure.constant(excess[0].knots, 0)
    intake = heat = zero + sum(tap.demand for site in tree for tap in site.taps)
    returning = [zero] * len(tree)
    for number, site in reversed(list(enumerate(tree))):
        for tap in site.taps:
            drawn = _drawn(tap, excess[number])
            intake += drawn * (tap.return_k - return_k)
            returning[number] += drawn * tap.return_k
            if tap.bypass_kg_s:
                intake += (excess[number] + -return_k) * tap.bypass_kg_s
                returning[number] += excess[number] * tap.bypass_kg_s
        if number in opened:
            intake += opened[number] * (site.held_k - return_k)
            returning[number] += opened[number] * site.held_k
        if number:
            supply_loss = _lost_share(site.cooling, flow[number]) * flow[number] * excess[site.parent]
            return_loss = _lost_share(site.return_cooling, flow[number]) * returning[number]
            intake += supply_loss
            heat += supply_loss + return_loss
            returning[site.parent] += returning[number] + return_loss * -1
    return intake, heat


def _needs_pa(core: Core, tree: Tree, flow: list[Enclosure]) -> dict[Weights, Enclosure]:
    needs: list[dict[Weights, Enclosure]] = [{} for _ in tree]
    weight = weight_pa(core.circuit)

    def require(number: int, weights: Weights, need: Enclosure) -> None:
        needs[number][weights] = need.maximum(needs[number][weights]) if weights in needs[number] else need

    for number, site in reversed(list(enumerate(tree))):
        lift_pa = weight[site.hot] - weight[site.cold]
        own = [(HEAD, core.circuit.consumers.min_dp_pa[tap.number] + lift_pa) for tap in site.taps]
        for point, (hot, cold) in ((site.hot, (1, 0)), (site.cold, (0, 1))) if number else ():
            lowest, highest = core.level_limits_pa.get(point, (-math.inf, math.inf))
            own += [((hot, cold), lowest), ((-hot, -cold), -highest)]
        for weights, need_pa in own:
            if need_pa > -math.inf:
                require(number, weights, Enclosure.constant(flow[0].knots, need_pa))
        if number:
            squared, (out, back) = flow[number] * flow[number], site.runs
            for (hot, cold), need in needs[number].items():
                require(
                    site.parent, (hot, cold), need + squared * (hot * out.resistance - cold * back.resistance)
                )
    return needs[0]


def _shortfall(
    tree: Tree,
    excess: list[Enclosure],
    flow: list[Enclosure],
    opened: Mapping[int, Enclosure],
    pumping: Enclosure,
    most_pumping: float,
) -> Enclosure:
    """Positive where a limit is broken. It falls as the root gets hotter, so that holds left of the table."""
    broken = [Enclosure.constant(pumping.knots, -1)]
    broken += [added * (1 / tree[number].spare_kg_s) + -1 for number, added in opened.items()]
    if most_pumping < math.inf:
        broken.append(pumping * (1 / max(most_pumping, 1e-9)) + -1)
    for site, site_excess, site_flow in zip(tree, excess, flow, strict=True):
        wanted = [tap.least_k for tap in site.taps if tap.least_k > max(tap.return_k, site.held_k)]
        broken += [site_excess * -1 + k for k in wanted]
        most_kg_s = min((run.max_flow_kg_s for run in site.runs), default=math.inf)
        if site_flow.values[0] > most_kg_s:
            broken.append(site_flow + -most_kg_s)
    return reduce(Enclosure.maximum, broken)
