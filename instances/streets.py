"""The street plan of a generated town: corners on an uneven grid, a tree of streets, and rings."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from instances.layout import Layout
from instances.rng import StableRandom

BLOCK_M, UNEVENNESS_M = 90, 25
MAX_SLOPE, MAX_RISE_M, BUMP_M = 0.008, 12, 0.8  # along each axis of the map


def draw_streets(rng: StableRandom, corners: int) -> tuple[Layout, list[tuple[int, int]]]:
    """A tree of streets from a corner at the western edge, and the streets that it leaves without pipes."""
    width = math.isqrt(corners - 1) + 1
    root = rng.pick(range(0, corners, width))
    number, tree, spare = {root: 0}, [], []
    frontier = [(rng.between(0, 1), root, cell) for cell in _neighbours(root, width, corners)]
    heapq.heapify(frontier)
    while frontier:  # Prim's algorithm with random weights, which gives winding mains and short side streets
        _, start, end = heapq.heappop(frontier)
        if end in number:
            spare.append((number[start], number[end]))
            continue
        number[end] = len(number)
        tree.append((number[start], number[end]))
        for cell in _neighbours(end, width, corners):
            if cell not in number:
                heapq.heappush(frontier, (rng.between(0, 1), end, cell))

    def place_m(blocks: int) -> float:
        return round(BLOCK_M * blocks + rng.between(-UNEVENNESS_M, UNEVENNESS_M), 1)

    places = [(place_m(cell % width), place_m(cell // width)) for cell in number]
    east, north = (rng.between(0, min(MAX_SLOPE, MAX_RISE_M / (BLOCK_M * width))) for _ in range(2))
    height_m = [round(east * x + north * y + rng.between(0, 2 * BUMP_M), 1) for x, y in places]
    return Layout(np.array(places), height_m, tree), spare


def choose_rings(
    rng: StableRandom, streets: Layout, spare: list[tuple[int, int]], count: int
) -> list[tuple[int, int]]:
    """A utility closes a ring where that spares a long way round, so the shortest rings come last."""
    longest_first = sorted(rng.shuffled(spare), key=lambda street: -_streets_between(streets, *street))
    return sorted(rng.shuffled(longest_first[: max(count, len(spare) // 2)])[:count])


def distances_m(layout: Layout) -> list[float]:
    """Of each site from the root, along the tree."""
    distances = [0.0]
    for trench in layout.tree:
        distances.append(distances[trench[0]] + layout.length_m(trench))
    return distances


def _neighbours(cell: int, width: int, cells: int) -> Iterator[int]:
    row, column = divmod(cell, width)
    for r, c in ((row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)):
        if 0 <= c < width and 0 <= r * width + c < cells:
            yield r * width + c


def _streets_between(streets: Layout, one: int, other: int) -> int:
    count = 0
    while one != other:
        one, other = min(one, other), streets.tree[max(one, other) - 1][0]
        count += 1
    return count
