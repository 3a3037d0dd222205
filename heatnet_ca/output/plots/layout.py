"""Where to draw each node: at its coordinates, or where distances on paper follow those along the pipes."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from heatnet_ca.model.circuit import SIDES, Floats, Indices

if TYPE_CHECKING:
    from heatnet_ca.network import Network

# Each node keeps its distance to this many nearest nodes and far-flung pivots, so the work grows linearly.
NEIGHBOURS, PIVOTS = 80, 50
ROUNDS = 150
_HALF_LABEL = np.array([0.11, 0.025])  # across and up, as a share of the map


def has_coordinates(network: Network) -> bool:
    """Whether enough nodes have a place of their own for a map to scale."""
    places = [(node.x_m, node.y_m) for node in network.nodes if None not in (node.x_m, node.y_m)]
    return 2 * len(places) > len(network.nodes) and len(set(places)) > 1


def positions(network: Network) -> Floats:
    """One row of x and y for each node. The same network always gets the same picture."""
    graph = _drawn_lengths(network)
    if has_coordinates(network):
        return _fill_gaps(np.array([(node.x_m, node.y_m) for node in network.nodes], dtype=float), graph)
    if len(network.nodes) < 3:
        return np.array([(float(index), 0.0) for index in range(len(network.nodes))])
    return _lay_flat(_stress_layout(graph))


def pipe_paths(network: Network, places: Floats, pieces: int) -> Floats:
    """By pipe, the points along it, from `from` to `to`. Parallel pipes of one side bow apart."""
    row = {node.id: index for index, node in enumerate(network.nodes)}
    ends = np.array([(row[p.from_node], row[p.to_node]) for p in network.pipes], int).reshape(-1, 2)
    seen = Counter[tuple[frozenset[int], str]]()
    bow = np.zeros(len(ends))
    for index, (pipe, (tail, head)) in enumerate(zip(network.pipes, ends.tolist(), strict=True)):
        ways = [(frozenset((tail, head)), side) for side in SIDES if pipe.side in ("both", side)]
        twins = max(seen[way] for way in ways)
        seen.update({way: twins + 1 - seen[way] for way in ways})
        bow[index] = (twins + 1) // 2 * (-1) ** twins * np.sign(head - tail)
    share = np.linspace(0, 1, pieces + 1)[:, None]
    start, along = places[ends[:, :1]], np.diff(places[ends], axis=1)
    across = along[..., ::-1] * [-0.5, 0.5] * bow[:, None, None]
    return start + share * along + share * (1 - share) * across


def free_side(place: Floats, taken: Floats, extent: float) -> tuple[int, int]:
    """Where a label beside `place` covers the fewest points that are `taken`: −1, 0 or 1 across and up."""
    sides = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
    middles = place + sides * (_HALF_LABEL + 0.01) * extent
    covered = (np.abs(taken - middles[:, None]) < _HALF_LABEL * extent).all(axis=2).sum(axis=1)
    across, up = sides[covered.argmin()].tolist()
    return across, up


def _drawn_lengths(network: Network) -> sparse.csr_array:
    """The graph of sites, with lengths evened out so that short pipes stay visible."""
    index = {node.id: place for place, node in enumerate(network.nodes)}
    typical_m = np.median([pipe.length_m for pipe in network.pipes if pipe.length_m > 0] or [1.0])
    units = (*network.consumers, *network.suppliers, *network.storages)
    links = [(unit.node, unit.return_node, typical_m) for unit in units if unit.return_node]
    links += [(pipe.from_node, pipe.to_node, pipe.length_m) for pipe in network.pipes]
    graph = sparse.dok_array((len(index), len(index)))
    for start, end, length_m in links:
        drawn = np.clip(np.sqrt(length_m / typical_m), 0.7, 1.8)
        graph[index[start], index[end]] = graph[index[end], index[start]] = drawn
    return graph.tocsr()


def _fill_gaps(places: Floats, graph: sparse.csr_array) -> Floats:
    """Put each node without coordinates beside the nearest node that has them."""
    lacking = np.isnan(places).any(axis=1)
    if lacking.any():
        known = np.flatnonzero(~lacking)
        away, _, nearest = dijkstra(graph, indices=known, min_only=True, return_predecessors=True)
        stride = np.ptp(places[known], axis=0).max() / (3 * np.sqrt(len(places)))
        for node in np.flatnonzero(lacking):
            anchor, steps = (nearest[node], away[node]) if nearest[node] >= 0 else (known[0], 1.0)
            places[node] = places[anchor] + stride * steps * np.array([np.cos(node), np.sin(node)])
    return places


def _stress_layout(graph: sparse.csr_array) -> Floats:
    """Stress majorisation on a sparse set of pairs, started from classical scaling on the pivots."""
    count = graph.shape[0]
    pivots, to_pivots = _pivots(graph)
    first, second, wanted = _nearest_pairs(graph)
    weight = wanted**-2.0
    # A pivot stands in for its share of all the far nodes that are not listed.
    pivot, node = np.nonzero(to_pivots > 0)
    far = to_pivots[pivot, node]
    share = np.minimum(count / len(pivots), far)
    first, second = np.r_[first, pivots[pivot]], np.r_[second, node]
    wanted, weight = np.r_[wanted, far], np.r_[weight, share * far**-2.0]

    pairs = np.arange(len(first))
    signs = np.repeat([1.0, -1.0], len(pairs))
    difference = sparse.csr_array((signs, (np.r_[pairs, pairs], np.r_[first, second])), (len(pairs), count))
    spread = (difference.T * weight).tocsr()
    laplacian = splu(
        (spread @ difference + 1e-9 * sparse.eye_array(count)).tocsc(), permc_spec="MMD_AT_PLUS_A"
    )
    places = _classical_scaling(to_pivots)
    for _ in range(ROUNDS):
        apart = difference @ places
        stretch = wanted / np.maximum(np.sqrt(apart[:, 0] ** 2 + apart[:, 1] ** 2), 1e-9)
        places = laplacian.solve(spread @ (apart * stretch[:, None]))
    return places


def _pivots(graph: sparse.csr_array) -> tuple[Indices, Floats]:
    """Nodes as far from each other as can be, and their distances to all nodes."""
    pivots, rows = [0], [dijkstra(graph, indices=0)]
    while len(pivots) < min(PIVOTS, graph.shape[0]):
        pivots.append(int(np.min(rows, axis=0).argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
    distances = np.array(rows)
    unconnected = np.isinf(distances)
    distances[unconnected] = distances[~unconnected].max() + 2
    return np.array(pivots), distances


def _nearest_pairs(graph: sparse.csr_array) -> tuple[Indices, Indices, Floats]:
    count = graph.shape[0]
    last = min(NEIGHBOURS, count - 1)
    found = []
    for block in np.array_split(np.arange(count), 1 + count // 500):
        distances = dijkstra(graph, indices=block, limit=NEIGHBOURS / 2)
        nearest = np.argpartition(distances, last, axis=1)[:, : last + 1]
        found.append(
            (block.repeat(last + 1), nearest.ravel(), np.take_along_axis(distances, nearest, 1).ravel())
        )
    first, second, distance = map(np.concatenate, zip(*found, strict=True))
    apart = (distance > 0) & np.isfinite(distance)
    return first[apart], second[apart], distance[apart]


def _classical_scaling(to_pivots: Floats) -> Floats:
    squares = to_pivots.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    places = axes[:, :2] * np.sqrt(sizes[:2])
    # Twin branches start on top of each other, and only a nudge can part them.
    nudge = np.random.default_rng(0).normal(scale=0.05, size=places.shape)
    return places * to_pivots.max() / np.ptp(places) + nudge


def _lay_flat(places: Floats) -> Floats:
    """Turn the longest extent to the horizontal, with the first node to the left."""
    places = places - places.mean(axis=0)
    places = places @ np.linalg.svd(places, full_matrices=False).Vh.T
    return places * np.where(places[0] > 0, -1, 1)
