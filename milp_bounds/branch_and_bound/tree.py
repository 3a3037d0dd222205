"""Best-first spatial branch and bound, with bound tightening at each node."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from milp_bounds.branch_and_bound.branching import Brancher
from milp_bounds.branch_and_bound.search import Client, Tightener, closed_share
from milp_bounds.lp.region import Region

# Tightening goes on while a round closes this share of a region's gap. At the root, slow rounds often
# come just before the ranges collapse.
WORTH_A_ROUND_AT_ROOT, WORTH_A_ROUND = 0.05, 0.3


@dataclass(order=True)
class _Node:
    bound: float
    number: int
    region: Region = field(compare=False)
    tighten: bool = field(compare=False)


class Tree:
    """The search tree.

    `root` holds every point as cheap as the best known one; the nodes hold only what beats the target.
    """

    def __init__(self, root: Region, tightener: Tightener) -> None:
        self.root, self._tightener = root, tightener
        self.at_root = True
        self._numbers = itertools.count()

    def run(self, client: Client) -> None:
        self._tighten_root(client)
        self.at_root = False
        if self.root.empty:
            return
        brancher, heap = Brancher(client), [self._node(self.root, tighten=True)]
        floor = np.inf  # of the regions that could not be split
        while heap and heap[0].bound < floor and client.remaining_s > 0:
            node = heapq.heappop(heap)
            region = node.region.below(client.target)
            children = [] if region.empty else list(self._expand(region, node.tighten, brancher, client))
            if not children and not region.empty:
                floor = min(floor, region.bound)
            for child in children:
                if not child.region.empty:
                    heapq.heappush(heap, child)
            client.prove(min(heap[0].bound if heap else np.inf, floor, client.target))

    def _tighten_root(self, client: Client) -> None:
        thorough = False
        while self.root.bound < client.target and client.remaining_s > 0:
            before = self.root.below(client.cost)
            self.root = self._tightener.round(before, client, thorough)
            client.count("tightening_rounds")
            client.prove(self.root.bound)
            self._suggest(self.root, client)
            share = closed_share(before, self.root, client.cost)
            if thorough and share < WORTH_A_ROUND_AT_ROOT:
                break
            thorough = share < WORTH_A_ROUND

    def _expand(self, region: Region, tighten: bool, brancher: Brancher, client: Client) -> Iterator[_Node]:
        if region.solved:
            self._suggest(region, client)
        elif tighten:
            tighter = self._tightener.round(region, client, thorough=False)
            client.count("tightening_rounds")
            yield self._node(tighter, closed_share(region, tighter, client.target) > WORTH_A_ROUND)
        else:
            self._suggest(region, client)
            client.count("tree_nodes")
            for child in brancher.split(region):
                yield self._node(child, tighten=True)

    def _node(self, region: Region, tighten: bool) -> _Node:
        return _Node(region.bound, next(self._numbers), region, tighten)

    def _suggest(self, region: Region, client: Client) -> None:
        if region.values is not None and not region.empty:
            client.suggest(region.space.simplified.expand(region.values))
