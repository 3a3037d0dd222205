"""What holds while friction alone drives the water, and how far valves and boosters undo it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import compress

import networkx as nx
import numpy as np

from heatnet_ca.arrays import Indices
from heatnet_ca.bounds.reductions.core import Core, Run
from heatnet_ca.model.components.fittings import SWITCH
from heatnet_ca.model.connectivity import closes_cycle, components

MARGIN = 1 + 1e-6  # far above the rounding of these few steps


def closing_without_friction(core: Core) -> list[Run]:
    """A run of each loop that has no friction at all."""
    runs = _frictionless(core)
    return list(compress(runs, closes_cycle(len(core.circuit.points), *_ends(runs))))


def frictionless_groups(core: Core) -> Indices:
    """A label for each point, which those share that are joined without friction."""
    return components(len(core.circuit.points), *_ends(_frictionless(core)))


def most_circling_kg_s(core: Core) -> float:
    """A cap on the water that goes round loops of one side, and so passes no load.

    Round such a loop, the boosts make up for all friction. So each run on it has ζ m² ≤ Σ boosts, and the
    loop passes a booster. If that has no friction itself, the runs around it limit its flow.
    """
    if closing_without_friction(core):
        return math.inf
    boosters = _in_loops(core, [run for run in core.runs if run.most_boost_pa])
    boost_pa, group, total_kg_s = sum(run.most_boost_pa for run in boosters), frictionless_groups(core), 0.0
    for booster in boosters:
        around = [run for run in core.runs if group[booster.start] in group[[run.start, run.end]]]
        limiting = [booster] if booster.resistance else [run for run in around if run.resistance]
        total_kg_s += min(booster.max_flow_kg_s, sum(math.sqrt(boost_pa / r.resistance) for r in limiting))
    return total_kg_s * MARGIN


def fittings_mirror(core: Core) -> bool:
    """Whether valves and boosters leave both sides the same flows, and one mean level as far as it matters.

    Throttles and boosters are set on each side alone. In a loop that changes the flows, and anywhere it
    shifts the mean level. A switch closes both sides, which frees that level only if it cuts off a part.
    """
    switches = [run for run in core.runs if run.valve == SWITCH]
    one_sided = [run for run in core.runs if not run.is_plain and run.valve != SWITCH]
    if not core.limited_points():
        return not _in_loops(core, one_sided)
    joined = components(len(core.circuit.points), *_ends(run for run in core.runs if run.is_plain))
    return not one_sided and all(joined[run.start] == joined[run.end] for run in switches)


def _in_loops(core: Core, runs: list[Run]) -> list[Run]:
    if not runs:
        return []
    bridges = set(map(frozenset, nx.bridges(nx.MultiGraph((run.start, run.end) for run in core.runs))))
    return [run for run in runs if frozenset((run.start, run.end)) not in bridges]


def _frictionless(core: Core) -> list[Run]:
    return [run for run in core.runs if not run.resistance]


def _ends(runs: Iterable[Run]) -> Indices:
    return np.array([(run.start, run.end) for run in runs], dtype=np.intp).reshape(-1, 2).T
