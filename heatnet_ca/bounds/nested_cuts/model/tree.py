"""Arrange the sites in a rooted tree.

A link that closes a loop rides along the tree from one end to the other.
"""

from __future__ import annotations

import random
from collections import Counter
from dataclasses import dataclass

import networkx as nx

from heatnet_ca.bounds.nested_cuts.model.sites import Sites, cannot_model
from heatnet_ca.bounds.nested_cuts.tables import MOST_CHILDREN, MOST_LINKS

TRIES_PER_LOOP = 80
MOST_DEPTH = 200

Edge = tuple[int, int, int]  # two sites and the link between them
Loop = dict[int, int]  # links, each with the sign of the flow that goes round


@dataclass(frozen=True, eq=False)
class Node:
    """The first of its `sites` is the one next to its parent."""

    sites: tuple[int, ...]
    children: tuple[int, ...]
    interface: tuple[int, ...]  # the links with one end in its subtree, that to its parent first
    owned: tuple[int, ...]  # the links whose friction it accounts for


@dataclass(frozen=True, eq=False)
class Tree:
    nodes: tuple[Node, ...]  # parents before their children
    loops: dict[int, Loop]  # by the link that closes each

    @classmethod
    def of(cls, sites: Sites) -> Tree:
        graph = sites.graph
        root = min(nx.center(nx.Graph(graph)), key=graph.degree)
        chords = _chords(sites, root)
        uplinks = _uplinks([edge for edge in graph.edges(keys=True) if edge[2] not in chords], root)
        order = [root, *uplinks]
        crossing: dict[int, list[int]] = {site: [uplinks[site][1]] if site != root else [] for site in order}
        owned = {site: list(links) for site, links in crossing.items()}
        loops = {}
        for chord in chords:
            link = sites.links[chord]
            rising, falling = _paths(uplinks, link.end, link.start)
            loops[chord] = {chord: 1}
            for sign, path in ((1, rising), (-1, falling)):
                for site in path:
                    uplink = uplinks[site][1]
                    loops[chord][uplink] = sign if sites.links[uplink].start == site else -sign
                    crossing[site].append(chord)
            owned[max(link.start, link.end, key=order.index)].append(chord)
        children: dict[int, list[int]] = {site: [] for site in order}
        for number, (parent, _) in enumerate(uplinks.values(), 1):
            children[parent].append(number)
        for site in order:
            if len(crossing[site]) > MOST_LINKS or len(children[site]) > MOST_CHILDREN:
                raise cannot_model(f"so many pipes and loops as meet at {sites.all[site].name!r}")
        if len(_paths(uplinks, order[-1], root)[0]) > MOST_DEPTH:
            raise cannot_model("so long a core")
        nodes = (
            Node((site,), tuple(children[site]), tuple(crossing[site]), tuple(owned[site])) for site in order
        )
        return cls(tuple(nodes), loops)


def _uplinks(edges: list[Edge], root: int) -> dict[int, tuple[int, int]]:
    """The parent of each site of a tree and the link to it, parents first."""
    neighbours: dict[int, list[tuple[int, int]]] = {root: []}
    for one, other, link in edges:
        neighbours.setdefault(one, []).append((other, link))
        neighbours.setdefault(other, []).append((one, link))
    uplinks, waiting = {}, [root]
    for site in waiting:
        for other, link in neighbours[site]:
            if other != root and other not in uplinks:
                uplinks[other] = site, link
                waiting.append(other)
    return uplinks


def _paths(uplinks: dict[int, tuple[int, int]], one: int, other: int) -> tuple[list[int], list[int]]:
    """The sites from each of two up to their common ancestor, without it."""
    paths = [one], [other]
    for path in paths:
        while path[-1] in uplinks:
            path.append(uplinks[path[-1]][0])
    shared = set(paths[0]) & set(paths[1])
    return [site for site in paths[0] if site not in shared], [
        site for site in paths[1] if site not in shared
    ]


def _chords(sites: Sites, root: int) -> list[int]:
    """The links to leave out of the tree: for each block, the best of some seeded random choices."""
    graph, rng, chords = sites.graph, random.Random(0), []
    distance = nx.shortest_path_length(graph, root)
    for block in nx.biconnected_components(nx.Graph(graph)):
        edges, entry = sorted(graph.subgraph(block).edges(keys=True)), min(block, key=distance.__getitem__)
        tries = TRIES_PER_LOOP * (len(edges) - len(block) + 1)
        choices = {_left_out(rng.sample(edges, len(edges))) for _ in range(tries)}
        best = min(sorted(choices), key=lambda left: _effort(sites, edges, left, entry), default=())
        chords += [link for _, _, link in best]
    return chords


def _left_out(edges: list[Edge]) -> tuple[Edge, ...]:
    """Those that close a loop, when the edges are taken in this order."""
    parts, left = nx.utils.UnionFind(), []
    for edge in edges:
        if parts[edge[0]] == parts[edge[1]]:
            left.append(edge)
        parts.union(edge[0], edge[1])
    return tuple(sorted(left))


def _effort(sites: Sites, edges: list[Edge], chords: tuple[Edge, ...], entry: int) -> tuple[float, float]:
    """Wide interfaces and nodes with many links are slow.

    Among equals, chords of high resistance carry least.
    """
    uplinks = _uplinks([edge for edge in edges if edge not in chords], entry)
    widths, passing = Counter[int](), Counter[int]()
    for one, other, _ in chords:
        below = [site for path in _paths(uplinks, one, other) for site in path]
        widths.update(below)
        passing.update({*below, *(uplinks[site][0] for site in below)} - {one, other})
    links = {site: sites.graph.degree(site) + passing[site] for site in (entry, *uplinks)}
    effort = sum(6**width for width in widths.values()) + sum(3**count for count in links.values()) / 9
    return effort + 100 * passing[entry], -sum(sites.links[link].resistance for _, _, link in chords)
