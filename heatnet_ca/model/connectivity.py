"""Connected parts and cycles of a graph that is given by the ends of its arcs."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from heatnet_ca.arrays import Indices, Mask


def components(size: int, start: Indices, end: Indices, *, directed: bool = False) -> Indices:
    """A label for each point; points share it if these arcs join them (if directed: both ways)."""
    return _labels(size, np.array([start, end], np.intp).tobytes(), directed).copy()


@lru_cache(maxsize=16)  # the steps of a network ask about the same few graphs
def _labels(size: int, ends: bytes, directed: bool) -> Indices:
    start, end = np.frombuffer(ends, np.intp).reshape(2, -1)
    graph = csr_matrix((np.ones(len(start)), (start, end)), shape=(size, size))
    return connected_components(graph, directed=directed, connection="strong")[1].astype(np.intp)


def first_of_each(labels: Indices) -> Indices:
    return np.unique(labels, return_index=True)[1]


def closes_cycle(size: int, start: Indices, end: Indices) -> Mask:
    """The arcs whose ends earlier arcs have already joined."""
    parent = list(range(size))

    def root(point: int) -> int:
        while parent[point] != point:
            parent[point] = parent[parent[point]]
            point = parent[point]
        return point

    closing = np.zeros(len(start), dtype=bool)
    for arc, (tail, head) in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        tail, head = root(tail), root(head)
        closing[arc] = tail == head
        parent[tail] = head
    return closing


def on_cycle(size: int, start: Indices, end: Indices) -> Mask:
    """The arcs that are not bridges.

    Each arc that closes a cycle gets a bit, which both its ends pass on towards the root of a spanning tree.
    The two cancel where they meet, so a bridge is an arc that no bit crosses.
    """
    found, bits = closes_cycle(size, start, end), [0] * size
    arcs_at: list[dict[int, int]] = [{} for _ in range(size)]
    for arc, (tail, head) in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        if found[arc]:
            bits[tail] ^= 1 << arc
            bits[head] ^= 1 << arc
        else:
            arcs_at[tail][arc], arcs_at[head][arc] = head, tail
    leaves = [point for point in range(size) if len(arcs_at[point]) == 1]
    for leaf in leaves:
        if arcs_at[leaf]:
            arc, parent = arcs_at[leaf].popitem()
            del arcs_at[parent][arc]
            found[arc], bits[parent] = bits[leaf] != 0, bits[parent] ^ bits[leaf]
            if len(arcs_at[parent]) == 1:
                leaves.append(parent)
    return found
