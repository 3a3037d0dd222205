"""The flows and supply temperatures of a supplier-free tree, for many temperatures at its root at once.

They are unique, and monotone: the hotter the root, the hotter every site and the smaller every flow. For if
the flow M(θ) that a site draws falls with its temperature, then m = M(θ_parent · kept(m)) has one solution,
which falls with θ_parent; and so on from the leaves to the root. This needs supply water that is warmer
than the ground. Returns may be colder.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from heatnet_ca.bounds.reductions.cooling import Cooling
from heatnet_ca.bounds.reductions.core import Run
from heatnet_ca.bounds.reductions.enclosure import Enclosure, Interval
from heatnet_ca.model.circuit import Floats

SETTLED = 1e-10  # of the distance to the pole
ROUNDING = 1e-14  # matters only right beside the pole, where the bands are far wider than that
GUESS_RANGE_K = np.geomspace(1e-9, 1e3, 400)


@dataclass(frozen=True)
class Tap:
    """A consumer with demand: it draws `demand` / (θ − `return_k`)."""

    number: int
    demand: float  # kW / c_p, in K kg/s
    return_k: float


@dataclass(frozen=True, eq=False)
class Site:
    """A hot and a cold point of a tree. Parents are listed first, so the first is the root, without runs."""

    hot: int
    cold: int
    taps: tuple[Tap, ...]
    parent: int
    cooling: Cooling  # of the supply run
    return_cooling: Cooling
    runs: tuple[Run, ...] = ()  # the supply run from the parent and the return run back to it

    def drawn_kg_s(self, excess_k: Floats) -> Floats:
        return sum((tap.demand / (excess_k - tap.return_k) for tap in self.taps), np.zeros_like(excess_k))

    def drawn_fall(self, excess_k: Floats) -> Floats:
        """How fast that flow falls as the temperature rises."""
        return sum(
            (tap.demand / (excess_k - tap.return_k) ** 2 for tap in self.taps), np.zeros_like(excess_k)
        )

    def kept(self, flow: Floats) -> Floats:
        return self.cooling.kept(flow[None])[0]

    def growth(self, flow: Floats) -> Floats:
        return self.cooling.growth(flow[None])[0]


Tree = tuple[Site, ...]


def solve_tree(tree: Tree, root_k: Floats) -> tuple[Floats, Floats] | None:
    """Temperature and inflow of each site (rows) for each root temperature; None if Newton's method fails."""
    with np.errstate(all="ignore"):
        excess = _first_guess(tree, root_k)
        for _ in range(30):
            flow, step = _newton_step(tree, excess)
            margin = excess - _poles(tree)[:, None]
            if np.all(np.abs(step) <= np.maximum(SETTLED * margin, ROUNDING * excess)):
                return excess, flow
            excess = excess + np.maximum(step, -margin / 2)
    return None


def _poles(tree: Tree) -> Floats:
    """The temperature that each site must exceed: the ground's, and the warmest return at or behind it."""
    poles = np.array([max([0.0, *(tap.return_k for tap in site.taps)]) for site in tree])
    for number in range(len(tree) - 1, 0, -1):
        poles[tree[number].parent] = max(poles[tree[number].parent], poles[number])
    return poles


def _first_guess(tree: Tree, root_k: Floats) -> Floats:
    """Tabulate from the leaves which temperature each parent needs, then read the tables from the root."""
    poles = _poles(tree)
    tables = poles[:, None] + GUESS_RANGE_K
    flows = np.array([site.drawn_kg_s(table) for site, table in zip(tree, tables, strict=True)])
    needed = np.empty_like(tables)

    def read(number: int, parent_k: Floats, values: Floats) -> Floats:
        return np.exp(np.interp(np.log(parent_k - poles[number]), needed[number], np.log(values)))

    for number in range(len(tree) - 1, 0, -1):
        site = tree[number]
        needed[number] = np.log(np.minimum(tables[number] / site.kept(flows[number]), 1e9) - poles[number])
        flows[site.parent] += read(number, tables[site.parent], flows[number])
    excess = np.tile(root_k, (len(tree), 1))
    for number, site in enumerate(tree[1:], 1):
        excess[number] = poles[number] + read(number, excess[site.parent], GUESS_RANGE_K)
    return excess


def _newton_step(tree: Tree, excess: Floats) -> tuple[Floats, Floats]:
    """The flows at these temperatures, and the step in the temperatures, by elimination along the tree."""
    flow = np.array([site.drawn_kg_s(row) for site, row in zip(tree, excess, strict=True)])
    fall = np.array([site.drawn_fall(row) for site, row in zip(tree, excess, strict=True)])
    drift, step, follows = (np.zeros_like(excess) for _ in range(3))
    for number in range(len(tree) - 1, 0, -1):
        site = tree[number]
        kept = site.kept(flow[number])
        arrival = excess[site.parent] * kept
        warming = arrival * site.growth(flow[number])
        damping = 1 + fall[number] * warming
        step[number] = (arrival - excess[number] + warming * drift[number]) / damping
        follows[number] = kept / damping
        flow[site.parent] += flow[number]
        drift[site.parent] += drift[number] - fall[number] * step[number]
        fall[site.parent] += fall[number] * follows[number]
    for number, site in enumerate(tree[1:], 1):
        step[number] += follows[number] * step[site.parent]
    return flow, step


def enclose_tree(tree: Tree, excess: Floats, flow: Floats) -> tuple[list[Enclosure], list[Enclosure]]:
    """The solved temperatures and flows as functions of the root's: the same elimination, on intervals."""
    span, knots = Interval.between_knots, excess[0]
    fall = [span(site.drawn_fall(row)) for site, row in zip(tree, excess, strict=True)]
    slope = [span(np.ones_like(knots))] * len(tree)
    for number in range(len(tree) - 1, 0, -1):
        site = tree[number]
        kept, warming = span(site.kept(flow[number])), span(excess[number]) * span(site.growth(flow[number]))
        slope[number] = kept * (fall[number] * warming + 1).inverse()
        fall[site.parent] += kept * (fall[number].inverse() + warming).inverse()
    for number, site in enumerate(tree[1:], 1):
        slope[number] *= slope[site.parent]
    temperatures = [Enclosure(knots, *both) for both in zip(excess, slope, strict=True)]
    flows = [Enclosure(knots, row, rate * own * -1) for row, rate, own in zip(flow, fall, slope, strict=True)]
    return temperatures, flows
