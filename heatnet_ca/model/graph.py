"""Questions about the graph of a circuit."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from heatnet_ca.model.circuit import Circuit, Indices

Mask = NDArray[np.bool_]


def components(size: int, start: Indices, end: Indices, *, directed: bool = False) -> Indices:
    """A label for each point; points share it if these arcs join them (if directed: both ways)."""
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


def is_mirrored(circuit: Circuit) -> bool:
    """Whether the return side is the mirror image of a connected supply side, and so has its flows."""
    points, pipes = circuit.points, circuit.pipes
    sites, trenches = len(points) // 2, len(pipes) // 2
    units = (circuit.consumers, circuit.suppliers, circuit.tanks)
    return (
        points.node[:sites] == points.node[sites:]
        and pipes.id[:trenches] == pipes.id[trenches:]
        and np.array_equal(pipes.start[:trenches] + sites, pipes.end[trenches:])
        and np.array_equal(pipes.end[:trenches] + sites, pipes.start[trenches:])
        and all(np.array_equal(table.hot + sites, table.cold) for table in units)
        and not components(sites, pipes.start[:trenches], pipes.end[:trenches]).any()
    )
