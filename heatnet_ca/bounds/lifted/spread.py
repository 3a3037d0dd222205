"""Disjunctive cuts on a load's flow, over the cases of each link that touches its point.

With a fractional binary, a point's temperature is the mean of its cases. Its load's flow is convex in the
temperature, so the mean of the cases' flows is larger than the flow at the mean, and is the one that is due.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from heatnet_ca.bounds.lifted.balances import Balances
from heatnet_ca.bounds.lifted.pipes import Pipes
from heatnet_ca.bounds.reductions.core import Core
from heatnet_ca.model.circuit import Consumers
from milp_bounds import Linear, Model, Power, total


def add_spread(model: Model, core: Core, balances: Balances, flows: Sequence[Linear], pipes: Pipes) -> None:
    """`flows` are those of the core's loads."""
    consumers = core.circuit.consumers
    served = [[number] for number in core.consumers]
    served += [[tap.number for site in branch.tree for tap in site.taps] for branch in core.branches]
    numbers, drawn = defaultdict[int, list[int]](list), defaultdict[int, Linear](Linear)
    for (hot, _), own, flow in zip(core.loads(), served, flows, strict=True):
        numbers[hot] += [number for number in own if consumers.demand_kw[number] > 0]
        drawn[hot] += flow
    for (hot, _), parts in pipes.cases.items():
        demand_kw, return_k = consumers.demand_kw[numbers[hot]], consumers.return_excess_k[numbers[hot]]
        if len(parts) > 1 and numbers[hot] and _can_spread(consumers, numbers[hot], balances.hottest_k):
            # One consumer with all their demand and their mean return temperature draws no more than they.
            pole = demand_kw @ return_k / demand_kw.sum() - balances.temperature[hot].datum_k
            least = Power.of(-1, demand_kw.sum() / core.circuit.heat_capacity_kj_per_kg_k, pole)
            floors = (model.redundant(model.curve(f"least draw {hot}", least, part)) for part in parts)
            model.at_most(total(floors), drawn[hot])


def _can_spread(consumers: Consumers, numbers: list[int], hottest_k: float) -> bool:
    """A least supply temperature can keep the cases so close that the rows are not worth their time."""
    return_k = consumers.return_excess_k[numbers].mean()
    return bool(consumers.min_excess_k[numbers].max() - return_k < (hottest_k - return_k) / 4)
