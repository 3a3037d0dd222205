"""The hydraulic graph of a core. A *link* is a run, or two twin runs that carry the same flow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from heatnet_ca.bounds.reductions.assumptions import (
    closing_without_friction,
    fittings_mirror,
    most_circling_kg_s,
)
from heatnet_ca.bounds.reductions.core import Core, Run, twins
from heatnet_ca.bounds.reductions.ranges import may_charge, may_discharge

Cycle = list[tuple[int, int]]  # links, each with the sign of the flow that goes round


@dataclass(frozen=True, eq=False)
class Link:
    """A run or a pair of twins. Positive flow goes from `start` to `end`, and back in the twin."""

    runs: tuple[Run, ...]

    @property
    def start(self) -> int:
        return self.runs[0].start

    @property
    def end(self) -> int:
        return self.runs[0].end

    @property
    def resistance(self) -> float:
        return sum(run.resistance for run in self.runs)


@dataclass(frozen=True)
class Freedom:
    """The directions that a link's flow may take, and whether it may be zero."""

    signs: tuple[int, ...] = (1, -1)
    may_vanish: bool = True


class Links:
    """The graph of links: that of the supply side if both sides mirror each other, else that of both."""

    def __init__(self, core: Core, mirror: bool) -> None:
        self.core = core
        pairs = twins(core)
        self.frictionless_cycle = bool(closing_without_friction(core))
        self.circling_kg_s = most_circling_kg_s(core)
        node = core.circuit.points.node
        # Equal injections give equal flows, as friction makes the flows of one side unique.
        self.mirrored = (
            mirror
            and 2 * len(pairs) == len(core.runs)
            and all(node[hot] == node[cold] for hot, cold in core.sources() + core.loads())
            and not self.frictionless_cycle
            and fittings_mirror(core)
        )
        self.all = [Link(runs) for runs in (pairs if self.mirrored else [(run,) for run in core.runs])]
        self.graph = nx.MultiGraph()
        self.graph.add_edges_from((link.start, link.end, number) for number, link in enumerate(self.all))

    @cached_property
    def loaded(self) -> set[int]:
        """The points that water is sure to pass."""
        return {point for ends in self.core.sure_loads() for point in ends}

    @cached_property
    def _uplink(self) -> Mapping[int, tuple[int, int]]:
        """A spanning forest: the parent of each point and the link to it, parents first."""
        edges = (
            edge
            for part in nx.connected_components(self.graph)
            for edge in nx.bfs_edges(self.graph, min(part))
        )
        return {child: (parent, min(self.graph[parent][child])) for parent, child in edges}

    def _climb(self, point: int) -> Iterator[tuple[int, int]]:
        while point in self._uplink:
            parent, number = self._uplink[point]
            yield number, 1 if self.all[number].start == point else -1
            point = parent

    @cached_property
    def cycles(self) -> list[Cycle]:
        """One for each link outside the forest."""
        forest = {number for _, number in self._uplink.values()}
        cycles = []
        for number, link in enumerate(self.all):
            if number not in forest:
                up, down = dict(self._climb(link.end)), dict(self._climb(link.start))
                rising = [(other, sign) for other, sign in up.items() if other not in down]
                falling = [(other, -sign) for other, sign in down.items() if other not in up]
                cycles.append([(number, 1), *rising, *falling])
        return cycles

    @cached_property
    def in_a_loop(self) -> set[int]:
        return {number for cycle in self.cycles for number, _ in cycle}

    def freedoms(self) -> list[Freedom]:
        """Water crosses a bridge only from a side that can give some to a side that can take some."""
        own, below = self._unit_counts(), self._unit_counts()
        for child, (parent, _) in reversed(list(self._uplink.items())):
            below[parent] += below[child]
        freedoms, root = [Freedom()] * len(self.all), dict[int, int]()
        for child, (parent, number) in self._uplink.items():
            root[child] = root.get(parent, parent)
            if number not in self.in_a_loop:
                sides = below[root[child]] - below[child], below[child]
                start, end = sides if self.all[number].end == child else sides[::-1]
                signs = [1] * bool(start[_GIVES] and end[_TAKES]) + [-1] * bool(end[_GIVES] and start[_TAKES])
                forced = any(side[_LOADS] and not (side[_GIVES] and side[_TAKES]) for side in sides)
                freedoms[number] = Freedom(tuple(signs), not forced)
        # Nor does water come back to the only point that gives any, or leave the only one that takes any.
        for number in () if self.circling_kg_s else self.in_a_loop:
            link = self.all[number]
            everyone = below[root.get(link.start, link.start)]
            signs = [
                sign
                for sign, source, target in ((1, link.start, link.end), (-1, link.end, link.start))
                if own[target, _GIVES] < everyone[_GIVES] and own[source, _TAKES] < everyone[_TAKES]
            ]
            freedoms[number] = Freedom(tuple(signs))
        return freedoms

    def _unit_counts(self) -> np.ndarray:
        circuit = self.core.circuit
        counts = np.zeros((len(circuit.points), 3), dtype=int)
        for hot, cold in self.core.loads():
            counts[[hot, cold], [_TAKES, _GIVES]] += 1
        counts[list(self.loaded), _LOADS] = 1
        gives = [True] * len(circuit.suppliers) + may_discharge(circuit).tolist()
        for (hot, cold), count in zip(self.core.sources(), gives, strict=True):
            counts[hot, _GIVES] += count
            counts[cold, _TAKES] += count
        charges = may_charge(circuit)
        np.add.at(counts[:, _TAKES], circuit.tanks.hot[charges], 1)
        np.add.at(counts[:, _GIVES], circuit.tanks.cold[charges], 1)
        return counts


_GIVES, _TAKES, _LOADS = range(3)
