"""Questions about the graph of a circuit."""

import numpy as np

from heatnet_ca.arrays import Mask
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.connectivity import closes_cycle, components, first_of_each

__all__ = ["Mask", "closes_cycle", "components", "first_of_each", "is_mirrored"]


def is_mirrored(circuit: Circuit) -> bool:
    """Whether the return side is the mirror image of a connected supply side, and so has its flows.

    A throttle or a booster may be set differently on the two sides.
    """
    points, pipes = circuit.points, circuit.pipes
    sites, trenches = len(points) // 2, len(pipes) // 2
    return (
        not (pipes.ever_throttled | pipes.has_booster).any()
        and points.node[:sites] == points.node[sites:]
        and pipes.id[:trenches] == pipes.id[trenches:]
        and np.array_equal(pipes.start[:trenches] + sites, pipes.end[trenches:])
        and np.array_equal(pipes.end[:trenches] + sites, pipes.start[trenches:])
        and all(np.array_equal(table.hot + sites, table.cold) for table in circuit.units)
        and not components(sites, pipes.start[:trenches], pipes.end[:trenches]).any()
    )
