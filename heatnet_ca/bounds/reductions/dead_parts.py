"""Take away the pipes that lie on no path between two units: no water moves through them.

Valves and boosters count as units. A booster can drive water round a loop, and a valve can part two levels.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from heatnet_ca.bounds.reductions.core import Core, Run, weight_pa
from heatnet_ca.model.components.fittings import CLOSED
from heatnet_ca.model.state import State

HUB = -1


@dataclass(frozen=True, eq=False)
class DeadParts:
    core: Core
    runs: tuple[Run, ...]
    anchor: Mapping[int, int]  # for each dead point, the remaining point whose level it shares

    @classmethod
    def apply(cls, core: Core) -> DeadParts:
        # Join all units to a hub: a pipe lies between two of them exactly if it shares a cycle with the hub.
        graph = nx.Graph((run.start, run.end) for run in core.runs)
        graph.add_edges_from((HUB, point) for point in core.terminals() | core.fitted_points())
        live = set().union(*(block for block in nx.biconnected_components(graph) if HUB in block))
        dead = tuple(run for run in core.runs if not {run.start, run.end} <= live)
        anchor: dict[int, int] = {}
        for part in nx.connected_components(nx.Graph((run.start, run.end) for run in dead)):
            kept = min(part & live or part)
            anchor |= dict.fromkeys(part - {kept}, kept)
        limits: dict[int, tuple[float, float]] = {}
        for point, (lowest, highest) in core.level_limits_pa.items():
            kept = anchor.get(point, point)
            so_far = limits.get(kept, (-math.inf, math.inf))
            limits[kept] = max(lowest, so_far[0]), min(highest, so_far[1])
        return cls(replace(core.without(dead, ()), level_limits_pa=limits), dead, anchor)

    def fill(self, state: State) -> None:
        weight = weight_pa(self.core.circuit)
        for point, kept in self.anchor.items():
            state.pressure_pa[point] = state.pressure_pa[kept] + weight[kept] - weight[point]

    def directions(self) -> Mapping[int, int]:
        closed = np.flatnonzero(self.core.circuit.pipes.valve == CLOSED).tolist()
        return dict.fromkeys([*closed, *(pipe for run in self.runs for pipe in run.pipes)], 0)
