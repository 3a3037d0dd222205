"""The flows and supply temperatures of a supplier-free tree, for many temperatures at its root at once.

They are unique, and monotone: the hotter the root, the hotter every site and the smaller every flow. For if
the flow M(θ) that a site draws falls with its temperature, then m = M(θ_parent · kept(m)) has one solution,
which falls with θ_parent; and so on from the leaves to the root. This needs supply water that is warmer
than the ground. Returns may be colder.

A thermostat gives M a vertical part: at the temperature that it holds, the site may draw any further flow.
That leaves the solution unique and monotone, if the run to the site loses heat. The largest flow of a bypass
is no part of these equations, but a limit to check afterwards.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatnet_ca.bounds.reductions.cooling import Cooling
from heatnet_ca.bounds.reductions.core import Run
from heatnet_ca.bounds.reductions.enclosure import Enclosure, Interval
from heatnet_ca.model.circuit import Floats

SETTLED = 1e-10  # of the distance to the pole
ROUNDING = 1e-14  # matters only right beside the pole, where the bands are far wider than that
SETTLED_FLOW = 2e-9  # of a site's flow
AJAR_KG_S = 1e-100  # the flow of a thermostat that has just opened
GUESS_RANGE_K = np.geomspace(1e-9, 1e3, 400)


@dataclass(frozen=True)
class Tap:
    """A consumer. It draws `demand` / (θ − `return_k`), and what passes its bypass."""

    number: int
    demand: float  # kW / c_p, in K kg/s
    return_k: float  # 0 without demand
    least_k: float  # of its supply
    bypass_kg_s: float
    spare_kg_s: float  # what a thermostat may add to that, at `least_k`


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

    @cached_property
    def held_k(self) -> float:
        """The temperature that its warmest thermostat holds. The others never open."""
        return max((tap.least_k for tap in self.taps if tap.spare_kg_s), default=-math.inf)

    @property
    def spare_kg_s(self) -> float:
        return sum(tap.spare_kg_s for tap in self.taps if tap.least_k == self.held_k)

    def drawn_kg_s(self, excess_k: Floats) -> Floats:
        """With the thermostats shut."""
        bypass_kg_s = np.full_like(excess_k, sum(tap.bypass_kg_s for tap in self.taps))
        return sum((tap.demand / (excess_k - tap.return_k) for tap in self.taps), bypass_kg_s)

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
    """Temperature and inflow of each site (rows) for each root temperature; None if Newton's method fails.

    A site whose thermostat is open has exactly the temperature `held_k`.
    """
    poles = poles_k(tree)[:, None]
    held = np.array([[site.held_k] for site in tree])
    with np.errstate(all="ignore"):
        excess, opened = _first_guess(tree, root_k)
        for _ in range(30):
            flow, step, opening = _newton_step(tree, excess, opened)
            margin = excess - poles
            if np.all(np.abs(step) <= np.maximum(SETTLED * margin, ROUNDING * excess)) and np.all(
                np.abs(opening) <= SETTLED_FLOW * flow
            ):
                return excess, flow
            excess = excess + np.maximum(step, -margin / 2)
            opened = np.maximum(
                opened + np.maximum(opening, -flow / 2), np.where(excess < held, AJAR_KG_S, 0)
            )
            excess = np.maximum(excess, held)
    return None


def opened_kg_s(tree: Tree, excess: Floats, flow: Floats) -> Floats:
    """What the thermostats add at each site, in a solution."""
    left = flow.copy()
    for number, site in enumerate(tree[1:], 1):
        left[site.parent] -= flow[number]
    return np.array(
        [
            np.where(row > site.held_k, 0, np.maximum(own - site.drawn_kg_s(row), 0))
            for site, row, own in zip(tree, excess, left, strict=True)
        ]
    )


def poles_k(tree: Tree) -> Floats:
    """What each site must exceed: the ground, each return at or behind it, and each thermostat behind it."""
    poles = np.array([max([0.0, *(tap.return_k for tap in site.taps)]) for site in tree])
    for number in range(len(tree) - 1, 0, -1):
        site = tree[number]
        poles[site.parent] = max(poles[site.parent], poles[number], site.held_k)
    return poles


def _first_guess(tree: Tree, root_k: Floats) -> tuple[Floats, Floats]:
    """Tabulate from the leaves which temperature each parent needs, then read the tables from the root."""
    poles = poles_k(tree)
    floors = np.maximum(poles, [site.held_k for site in tree])
    tables = floors[:, None] + GUESS_RANGE_K
    flows = np.array([site.drawn_kg_s(table) for site, table in zip(tree, tables, strict=True)]) + AJAR_KG_S
    needed = np.empty_like(tables)

    def read(number: int, parent_k: Floats, values: Floats) -> Floats:
        return np.exp(np.interp(np.log(parent_k - floors[number]), needed[number], np.log(values)))

    def added_kg_s(number: int, parent_k: Floats) -> Floats | float:
        site = tree[number]
        if site.held_k <= poles[number]:
            return 0.0
        lost = 1 - site.held_k / parent_k
        holding_kg_s = site.cooling.k.sum() / (lost if site.cooling.linear.item() else -np.log1p(-lost))
        return np.maximum(holding_kg_s - flows[number, 0], 0)

    for number in range(len(tree) - 1, 0, -1):
        site, parent_k = tree[number], tables[tree[number].parent]
        needed[number] = np.log(np.minimum(tables[number] / site.kept(flows[number]), 1e9) - floors[number])
        flows[site.parent] += read(number, parent_k, flows[number]) + added_kg_s(number, parent_k)
    excess, opened = np.tile(root_k, (len(tree), 1)), np.zeros((len(tree), len(root_k)))
    for number, site in enumerate(tree[1:], 1):
        opened[number] = added_kg_s(number, excess[site.parent])
        above_k = read(number, excess[site.parent], GUESS_RANGE_K)
        excess[number] = floors[number] + np.where(opened[number] > 0, 0, above_k)
    return excess, opened


def _newton_step(tree: Tree, excess: Floats, opened: Floats) -> tuple[Floats, Floats, Floats]:
    """The flows, and the steps in the temperatures and in the thermostats' flows, by elimination.

    A site's flow changes by drift − fall · (the step in its temperature), and by its thermostat's step.
    """
    flow = opened + [site.drawn_kg_s(row) for site, row in zip(tree, excess, strict=True)]
    fall = np.array([site.drawn_fall(row) for site, row in zip(tree, excess, strict=True)])
    drift, step, follows, opening, shuts = (np.zeros_like(excess) for _ in range(5))
    is_open = opened > 0
    holding = np.asarray(is_open.any(axis=1))
    for number in range(len(tree) - 1, 0, -1):
        site = tree[number]
        kept = site.kept(flow[number])
        arrival = excess[site.parent] * kept
        warming = arrival * site.growth(flow[number])
        damping = 1 + fall[number] * warming
        surplus_k = arrival - excess[number] + warming * drift[number]
        step[number], follows[number] = surplus_k / damping, kept / damping
        if holding[number]:
            where = is_open[number]
            step[number, where] = follows[number, where] = 0
            opening[number, where], shuts[number, where] = (
                (-surplus_k / warming)[where],
                (kept / warming)[where],
            )
        flow[site.parent] += flow[number]
        drift[site.parent] += drift[number] - fall[number] * step[number] + opening[number]
        fall[site.parent] += fall[number] * follows[number] + shuts[number]
    for number, site in enumerate(tree[1:], 1):
        step[number] += follows[number] * step[site.parent]
    return flow, step, opening - shuts * step[[site.parent for site in tree]]


def enclose_tree(tree: Tree, excess: Floats, flow: Floats) -> tuple[list[Enclosure], list[Enclosure]]:
    """The solved temperatures and flows as functions of the root's: the same elimination, on intervals.

    An open thermostat is a fall without limit. It may be open on a cell if it is at the cell's cold end.
    """
    span, knots = Interval.between_knots, excess[0]
    fall = [span(site.drawn_fall(row)) for site, row in zip(tree, excess, strict=True)]
    slope = [span(np.ones_like(knots))] * len(tree)
    for number in range(len(tree) - 1, 0, -1):
        site, own, shut = tree[number], fall[number], excess[number] > tree[number].held_k
        own = Interval(
            np.where(shut[1:] | shut[:-1], own.low, np.inf), np.where(shut[1:] & shut[:-1], own.high, np.inf)
        )
        kept, warming = span(site.kept(flow[number])), span(excess[number]) * span(site.growth(flow[number]))
        slope[number] = kept * (own * warming + 1).inverse()
        with np.errstate(divide="ignore"):
            fall[number] = kept * (own.inverse() + warming).inverse()  # now by the parent's temperature
        fall[site.parent] += fall[number]
    for number, site in enumerate(tree[1:], 1):
        slope[number] *= slope[site.parent]
        fall[number] *= slope[site.parent]
    temperatures = [Enclosure(knots, *both) for both in zip(excess, slope, strict=True)]
    return temperatures, [Enclosure(knots, row, rate * -1) for row, rate in zip(flow, fall, strict=True)]


def enclose_thermostats(tree: Tree, excess: list[Enclosure], flow: list[Enclosure]) -> dict[int, Enclosure]:
    """By site, what they add. While one is open, all else that the site draws is constant."""
    if not any(site.spare_kg_s for site in tree):
        return {}
    opened = opened_kg_s(tree, *(np.array([row.values for row in rows]) for rows in (excess, flow)))
    enclosed = {}
    for number, site in enumerate(tree):
        if not (shut := excess[number].values > site.held_k).all():
            low, high = flow[number].slopes.low, flow[number].slopes.high
            slopes = Interval(np.where(shut[1:] & shut[:-1], 0, low), np.where(shut[1:] | shut[:-1], 0, high))
            enclosed[number] = Enclosure(flow[number].knots, opened[number], slopes)
    return enclosed
