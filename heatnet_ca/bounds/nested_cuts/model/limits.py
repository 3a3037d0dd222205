"""Limits that take the whole network to see. They hold at every point that costs no more than the cutoff."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import networkx as nx
import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.nested_cuts.model.bands import Polygons
from heatnet_ca.bounds.nested_cuts.model.sites import Link, Sites, cannot_model
from heatnet_ca.bounds.reductions.branch_curves import HEAD

SAFETY = 1 + 1e-9
MULTIPLIERS = np.concatenate([[0], np.geomspace(0.01, 1000, 36)])[:, None]  # flow for each unit of cost
CHILLS = np.array([0, 0.5, 1, 1.5, 2, 3, 5, 8, 13])
MOST_LOOPS_FOR_PATHS = 5  # in a block with more, there are too many paths to follow


@dataclass(frozen=True, eq=False)
class Way:
    """The limits of a link in one direction."""

    most_flow: float
    most_warmth: float
    deficit: Polygons  # the most that m C can be, by flow
    chill: Polygons


class Limits:
    def __init__(self, sites: Sites) -> None:
        self.sites = sites
        self._least_costs, self._flow_terms = {}, {}
        for number, load in sites.loads.items():
            heat = load.heat.low if sites.heat_price >= 0 else load.heat.high
            cost = sites.heat_price * heat + sites.pump_price * (load.flow * load.needs[HEAD]).low
            self._least_costs[number] = cost.min()
            self._flow_terms[number] = (load.flow.high - MULTIPLIERS * (cost - cost.min())).max(axis=1)
        self._spare_cost = max(sites.cutoff - self._least_cost(), 0) + (SAFETY - 1) * abs(sites.cutoff)
        self.most_flow = self._most_flow(set(sites.loads))
        own = [load.own_chill for load in sites.loads.values()]
        self._chills = np.unique(np.concatenate([min(own) + CHILLS, max(own) + CHILLS]).round(1))
        self._own_deficits = {number: self._own_deficit(number) for number in range(len(sites.all))}
        self._block_of = self._blocks()
        self._deficit_along_paths = cache(self._deficit_along_paths)  # type: ignore[method-assign]
        self.ways = {
            (number, sign): way
            for number, link in enumerate(sites.links)
            for sign in (1, -1)
            if (way := self._way(number, link, sign))
        }
        self.most_head = self._most_head()
        self.most_level = self._most_level()

    def _least_cost(self) -> float:
        sites = self.sites
        if any(plant.pump_price < 0 for plant in sites.plants):
            return -math.inf
        leakage = sum(sum(run.cooling_kg_s) for link in sites.links for run in link.runs)
        excesses = sites.datum_k - sites.most_chill, sites.datum_k + sites.most_warmth
        cheap = [plant for plant in sites.plants if plant.heat_price < sites.heat_price]
        return (
            sum(self._least_costs.values())
            + sum((plant.heat_price - sites.heat_price) * plant.most_heat for plant in cheap)
            + min(0, *(sites.heat_price * leakage * excess for excess in excesses))
        )

    def _most_flow(self, reached: set[int]) -> float:
        """A load draws more only when it is colder, which costs pumping.

        All loads share one budget for that.
        """
        terms = sum(
            (self._flow_terms[site] for site in reached & self._flow_terms.keys()), 0 * MULTIPLIERS[:, 0]
        )
        if self._spare_cost == math.inf:
            return float(terms[0]) * SAFETY
        return float((terms + MULTIPLIERS[:, 0] * self._spare_cost).min()) * SAFETY

    def _reached(self, start: int, avoided: int) -> set[int]:
        """Water never circles, so what has come from a site does not pass it again."""
        found, waiting, neighbours = {avoided, start}, [start], self.sites.graph.adj
        for site in waiting:
            waiting += (new := [other for other in neighbours[site] if other not in found])
            found.update(new)
        return found - {avoided}

    def _way(self, number: int, link: Link, sign: int) -> Way | None:
        source, target = link.ends(sign)
        sites, downstream = self.sites, self._reached(target, source)
        plants = [plant for site in self._reached(source, target) for plant in sites.all[site].plants]
        most = min(self._most_flow(downstream), link.most_flow)
        if link.resistance * sites.pump_price > 0:
            most = min(most, (self._spare_cost / (link.resistance * sites.pump_price)) ** (1 / 3) * SAFETY)
        if not plants or most < link.least_flow:
            return None
        spare = sum(
            np.maximum(self._own_deficits[site], 0)
            + sum(self._return_loss(other) for _, _, other in sites.graph.edges(site, keys=True))
            for site in downstream
        )
        if self._block_of.get(number) is not None:
            spare = np.minimum(spare, self._deficit_along_paths(number, target, frozenset([source])))
        flows = np.append(0, np.geomspace(1e-4, 2, 60) * max(most, 1e-9))
        slopes, spare = (
            np.append(self._chills, sites.most_chill)[:, None],
            np.append(spare, 0)[:, None] * SAFETY,
        )
        return Way(
            most_flow=most,
            most_warmth=max(-sites.datum_k, *(plant.most_warmth for plant in plants)),
            deficit=_under_one_line(flows, slopes * flows + spare),
            chill=_under_one_line(flows, slopes + spare / np.maximum(flows, 1e-100)),
        )

    def _own_deficit(self, site: int) -> Floats:
        """For each γ of `_chills`, the most by which the deficit of the load's return exceeds γ · flow."""
        if (load := self.sites.all[site].load) is None:
            return np.zeros(len(self._chills))
        weight = (load.own_chill - self._chills)[:, None]
        return (load.return_loss.high + np.maximum(weight * load.flow.low, weight * load.flow.high)).max(
            axis=1
        )

    def _return_loss(self, link: int) -> float:
        return sum(self.sites.links[link].runs[1].cooling_kg_s) * self.sites.datum_k

    def _deficit_along_paths(self, link: int, site: int, passed: frozenset[int]) -> Floats:
        """The ω in m C ≤ γ m + ω for a link that leads to `site`, by water that has `passed` some sites.

        The return water is the site's own and that of its outflows, and the link takes only a share of it.
        """
        total = self._own_deficits[site]
        for _, further, onward in self.sites.graph.edges(site, keys=True):
            if further not in passed:
                if (block := self._block_of[onward]) is None:
                    return np.full(len(total), np.inf)
                total = total + self._return_loss(onward)
                total = total + self._deficit_along_paths(onward, further, (passed | {site}) & block)
        return np.maximum(total, 0)

    def _blocks(self) -> dict[int, frozenset[int] | None]:
        """For each link, the sites of its biconnected block; None if that has too many loops."""
        graph, blocks = self.sites.graph, dict[int, frozenset[int] | None]()
        for block in map(frozenset, nx.biconnected_components(nx.Graph(graph))):
            links = [link for _, _, link in graph.subgraph(block).edges(keys=True)]
            blocks |= dict.fromkeys(links, block if len(links) - len(block) < MOST_LOOPS_FOR_PATHS else None)
        return blocks

    def _most_head(self) -> float:
        sites = self.sites
        drop = sum(
            link.resistance
            * max(self.ways[key].most_flow if key in self.ways else 0 for key in ((n, 1), (n, -1))) ** 2
            for n, link in enumerate(sites.links)
        )
        heads = [max(plant.most_head for plant in sites.plants)]  # the highest head is that of a running pump
        if sites.pump_price > 0:  # the loads' flows times the least of their heads is paid for
            least_flow = sum(load.flow.low.min() for load in sites.loads.values())
            needed = sum((load.flow * load.needs[HEAD]).high.max() for load in sites.loads.values())
            heads.append((self._spare_cost / sites.pump_price + needed) / least_flow + drop)
        if not self.has_levels and all(plant.pump_price >= 0 for plant in sites.plants):
            # Lowering all heads alike then costs nothing, until some load has just what it needs.
            heads.append(max(load.needs[HEAD].high.max() for load in sites.loads.values()) + drop)
        if min(heads) == math.inf:
            raise cannot_model("pumps whose head has no limit")
        return float(min(heads)) * SAFETY

    @property
    def has_levels(self) -> bool:
        """Whether pressures are limited, and not only their differences."""
        sites = self.sites
        return any(site.level_limits for site in sites.all) or any(
            len(x.needs) > 1 for x in sites.loads.values()
        )

    def _most_level(self) -> float:
        """The mean of the two sides' levels is the same at all sites, and one point's level is given."""
        needs = (
            need
            for load in self.sites.loads.values()
            for weights, need in load.needs.items()
            if weights != HEAD
        )
        given = [abs(least) for site in self.sites.all for least in site.level_limits.values()]
        return max([0.0, *given, *(np.abs(need.low).max() for need in needs)]) * SAFETY + self.most_head


def _under_one_line(x: Floats, lines: Floats) -> Polygons:
    """A polygon above the least of some convex curves (rows): each segment covers a chord of one."""
    best = (lines[:, :-1] + lines[:, 1:]).argmin(axis=0)
    segments = np.arange(len(x) - 1)
    left, right = lines[best, segments], lines[best, segments + 1]
    return Polygons.under(x, np.maximum(np.append(left, -np.inf), np.append(-np.inf, right)))
