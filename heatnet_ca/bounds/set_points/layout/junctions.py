"""The hydraulic graph of a core: its junctions and links, a spanning tree, and the loops that it leaves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import networkx as nx
import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.reductions.assumptions import fittings_mirror
from heatnet_ca.bounds.reductions.core import Core, Run, twins
from heatnet_ca.bounds.set_points.tables import NONE


@dataclass(frozen=True, eq=False)
class Link:
    """One run, or a supply run and its twin, turned so that they carry the same positive flow."""

    runs: tuple[Run, ...]
    start: int
    end: int
    child: int  # its end away from the root of the spanning tree; NONE if it closes a loop

    @property
    def parent(self) -> int:
        return self.start if self.child == self.end else self.end


@dataclass(frozen=True, eq=False)
class Junctions:
    """They are numbered depth first, so those behind any one follow it without a gap."""

    mirrored: bool
    of_point: Mapping[int, int]
    behind: tuple[int, ...]  # for each, the first number that is no longer behind it
    roots: tuple[int, ...]  # for each, the first of its connected part
    links: tuple[Link, ...]  # those of the tree, parents first, and then the chords

    @classmethod
    def of(cls, core: Core, first_point: int) -> Junctions:
        pairs, site = _mirror(core)
        bundles = pairs if site else [(run,) for run in core.runs]
        graph = nx.MultiGraph()
        graph.add_nodes_from(site.get(point, point) for point in [first_point, *core.points()])
        for key, (run, *_) in enumerate(bundles):
            # A valve or a booster closes its loop if it can, and so spoils no other loop's equation.
            graph.add_edge(run.start, run.end, key, weight=run.resistance if run.is_plain else np.inf)
        tree = nx.minimum_spanning_tree(graph)
        number = {point: index for index, point in enumerate(nx.dfs_preorder_nodes(tree))}
        child = {key: max(number[start], number[end]) for start, end, key in tree.edges(keys=True)}
        keys = sorted(range(len(bundles)), key=lambda key: child.get(key, len(number)))
        links = [
            Link(bundles[k], number[bundles[k][0].start], number[bundles[k][0].end], child.get(k, NONE))
            for k in keys
        ]
        behind, roots = list(range(1, len(number) + 1)), list(range(len(number)))
        for link in reversed(links[: len(child)]):
            behind[link.parent] = max(behind[link.parent], behind[link.child])
        for link in links[: len(child)]:
            roots[link.child] = roots[link.parent]
        of_point = {point: number[site.get(point, point)] for point in core.points()}
        return cls(bool(site), of_point, tuple(behind), tuple(roots), tuple(links))

    @property
    def chords(self) -> list[int]:
        return [index for index, link in enumerate(self.links) if link.child == NONE]

    def loops(self) -> Floats:
        """For each link and chord, the link's flow if 1 passes along the chord and back through the tree."""
        loops = np.zeros((len(self.links), len(self.chords)))
        starts, ends = (
            np.array([getattr(self.links[c], end) for c in self.chords]) for end in ("start", "end")
        )
        for index, link in enumerate(self.links):
            if link.child != NONE:
                enters, leaves = (
                    (link.child <= at) & (at < self.behind[link.child]) for at in (ends, starts)
                )
                loops[index] = (enters * 1.0 - leaves) * (1 if link.start == link.child else -1)
        loops[self.chords, range(len(self.chords))] = 1
        return loops

    def elimination_order(self) -> list[int]:
        """Junctions with few neighbours first, which keeps the factors of the LP's basis sparse."""
        neighbours: dict[int, set[int]] = {junction: set() for junction in range(len(self.roots))}
        for link in self.links:
            neighbours[link.start].add(link.end)
            neighbours[link.end].add(link.start)
        order = []
        while neighbours:
            order.append(junction := min(reversed(neighbours), key=lambda j: len(neighbours[j])))
            joined = neighbours.pop(junction)
            for other in joined:
                neighbours[other] = (neighbours[other] | joined) - {other, junction}
        return order


def _mirror(core: Core) -> tuple[list[tuple[Run, ...]], dict[int, int]]:
    """The twins, and the hot point of each cold one; nothing unless the two sides mirror each other."""
    pairs: list[tuple[Run, ...]] = list(twins(core))
    matches = {*core.sources(), *core.loads()}
    matches |= {ends for out, back in pairs for ends in ((out.start, back.end), (out.end, back.start))}
    hots, site = {hot for hot, _ in matches}, {cold: hot for hot, cold in matches}
    graph = nx.Graph((out.start, out.end) for out, _ in pairs)
    graph.add_nodes_from(hots)
    one_to_one = len(matches) == len(hots) == len(site) and len(core.points()) == 2 * len(hots)
    alike = one_to_one and 2 * len(pairs) == len(core.runs) and fittings_mirror(core)
    return (pairs, site) if alike and nx.is_connected(graph) else ([], {})
