"""Friction must add up to nothing around every loop, however slight it is there."""

from collections.abc import Iterator

import numpy as np

from heatnet_ca.model.circuit import Floats, Pipes
from heatnet_ca.model.graph import Mask


def loop_mismatch_pa(
    pipes: Pipes, among: Mask, drop_pa: Floats, doubt_pa: Floats
) -> Iterator[tuple[int, float]]:
    """Each pipe that closes a loop whose drops miss zero by more than their doubts, and by how much.

    Pipes join in the order of their drops, so no loop's sum is blurred by a larger drop elsewhere.
    """
    below: dict[int, tuple[int, float]] = {}  # point -> another point of its part, and how far below it lies
    doubts: dict[int, float] = {}  # of each part, by its root

    def root_of(point: int) -> tuple[int, float]:
        root, depth_pa = point, 0.0
        while root in below:
            root, step_pa = below[root]
            depth_pa += step_pa
        if root != point:
            below[point] = root, depth_pa
        return root, depth_pa

    order = np.argsort(np.abs(drop_pa), kind="stable")
    for pipe in order[among[order]].tolist():
        (start, start_pa), (end, end_pa) = root_of(int(pipes.start[pipe])), root_of(int(pipes.end[pipe]))
        off_pa, doubt = start_pa + drop_pa[pipe] - end_pa, doubts.get(start, 0.0) + doubt_pa[pipe]
        if start != end:
            below[end], doubts[start] = (start, off_pa), doubt + doubts.get(end, 0.0)
        elif abs(off_pa) > doubt:
            yield pipe, abs(off_pa)
