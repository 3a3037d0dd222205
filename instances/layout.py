"""Where the sites of a generated network lie, and which of them a trench may join."""

import math
from dataclasses import dataclass

import numpy as np

from heatnet_ca.model.circuit import Floats
from instances.rng import StableRandom

NEIGHBOURS = 6  # a loop is closed to one of a site's nearest neighbours, so that trenches seldom cross
MAX_SLOPE = 0.015


@dataclass(frozen=True, eq=False)
class Layout:
    """Sites and the shortest tree that joins them. Site 0 is the root, and a parent precedes its children."""

    xy_m: Floats
    height_m: list[float]
    tree: list[tuple[int, int]]  # entry i is (parent, i + 1)

    def length_m(self, trench: tuple[int, int]) -> float:
        return round(math.dist(*self.xy_m[list(trench)]), 1)

    def beyond(self, per_site: Floats) -> list[float]:
        """For each trench of the tree, the sum of `per_site` over the sites that it leads to."""
        sums = per_site.tolist()
        for parent, child in reversed(self.tree):
            sums[parent] += sums[child]
        return sums[1:]

    def shortcuts(self, longest_m: float) -> list[tuple[int, int]]:
        """The trenches that could close a loop."""
        pairs = set()
        for site, place in enumerate(self.xy_m):
            squares = _squared_distances(self.xy_m, place)
            nearest = np.argsort(squares, kind="stable")[1 : NEIGHBOURS + 1].tolist()
            pairs |= {(min(site, n), max(site, n)) for n in nearest if squares[n] <= longest_m**2}
        return sorted(pairs - set(self.tree))


def draw_layout(rng: StableRandom, sites: int, spacing_m: tuple[float, float]) -> Layout:
    """Every trench of the tree has a length within `spacing_m`."""
    scattered = _scatter(rng, sites, *spacing_m)
    order, parents = _shortest_tree(scattered, root=rng.pick(range(sites)))
    number = {site: new for new, site in enumerate(order)}
    tree = [(number[parents[site]], number[site]) for site in order[1:]]
    layout = Layout(scattered[order], [150.0], tree)
    for trench in tree:
        rise_m = layout.length_m(trench) * rng.between(-MAX_SLOPE, MAX_SLOPE)
        layout.height_m.append(round(layout.height_m[trench[0]] + rise_m, 2))
    return layout


def _squared_distances(xy_m: Floats, place: Floats) -> Floats:
    return ((xy_m - place) ** 2).sum(axis=1)


def _scatter(rng: StableRandom, sites: int, shortest_m: float, longest_m: float) -> Floats:
    """Put each site within reach of an earlier one, and not too close to any."""
    xy_m, count = np.zeros((sites, 2)), 1
    while count < sites:
        x_m, y_m = xy_m[rng.pick(range(count))].tolist()
        reach_m, angle = rng.between(shortest_m, longest_m), rng.between(0, math.tau)
        xy_m[count] = round(x_m + reach_m * math.cos(angle), 1), round(y_m + reach_m * math.sin(angle), 1)
        if shortest_m**2 <= _squared_distances(xy_m[:count], xy_m[count]).min() <= longest_m**2:
            count += 1
    return xy_m


def _shortest_tree(xy_m: Floats, root: int) -> tuple[list[int], list[int]]:
    """Prim's algorithm. A library's might break ties differently from one release to the next."""
    order, parents = [root], np.full(len(xy_m), root)
    gaps, outside = np.full(len(xy_m), np.inf), np.ones(len(xy_m), dtype=bool)
    for _ in range(len(xy_m) - 1):
        latest = order[-1]
        outside[latest], gaps[latest] = False, np.inf
        squares = _squared_distances(xy_m, xy_m[latest])
        closer = outside & (squares < gaps)
        gaps[closer], parents[closer] = squares[closer], latest
        order.append(int(gaps.argmin()))
    return order, parents.tolist()
