"""Replace each tree without a supplier by one load at its root."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.bounds.reductions.branch_curves import BranchCurves, enclose_branch
from heatnet_ca.bounds.reductions.cooling import Cooling
from heatnet_ca.bounds.reductions.core import Core, Run, runs_by_point, weight_pa
from heatnet_ca.bounds.reductions.ranges import hottest_k, spare_bypass_kg_s
from heatnet_ca.bounds.reductions.tree_flow import Site, Tap, Tree, opened_kg_s, solve_tree
from heatnet_ca.model.components.fittings import THROTTLE
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock

# A band's width falls with the square of its knots, and small networks can afford many.
KNOTS, KNOTS_TIMES_SITES = (640, 6000), 30_000

Ends = tuple[int, int]  # a hot and a cold point


@dataclass(frozen=True, eq=False)
class Branches:
    core: Core

    @classmethod
    def apply(cls, core: Core, most_pumping: float, clock: Clock) -> Branches:
        top_k, trees = hottest_k(core.circuit), list(_trees(core))
        count = int(np.clip(KNOTS_TIMES_SITES / (1 + sum(map(len, trees))), *KNOTS))
        enclosed = (
            enclose_branch(core, tree, top_k, most_pumping, count) for tree in trees if not clock.expired
        )
        branches = tuple(branch for branch in enclosed if branch is not None)
        taken = {tap.number for branch in branches for site in branch.tree for tap in site.taps}
        inner = [site for branch in branches for site in branch.tree[1:]]
        rest = core.without(
            (run for site in inner for run in site.runs),
            (point for site in inner for point in (site.hot, site.cold)),
        )
        return cls(
            replace(rest, consumers=tuple(c for c in core.consumers if c not in taken), branches=branches)
        )

    def fill(self, state: State) -> None:
        for branch in self.core.branches:
            self._fill_branch(branch, state)

    def _fill_branch(self, branch: BranchCurves, state: State) -> None:
        tree, weight, knots = branch.tree, weight_pa(self.core.circuit), branch.flow_kg_s.knots[0]
        solved = solve_tree(tree, np.clip(state.excess_k[[branch.hot]], knots[0], knots[-1]))
        if solved is None:
            return
        excess, flow, opened = (rows[:, 0] for rows in (*solved, opened_kg_s(tree, *solved)))
        returning = np.zeros(len(tree))
        for number, site in reversed(list(enumerate(tree))):
            for tap in site.taps:
                state.consumer_flow_kg_s[tap.number] = tap.demand / (excess[number] - tap.return_k)
                share = tap.spare_kg_s / site.spare_kg_s if tap.least_k == site.held_k > 0 else 0
                state.consumer_bypass_kg_s[tap.number] = tap.bypass_kg_s + share * opened[number]
                returning[number] += state.consumer_flow_kg_s[tap.number] * tap.return_k
                returning[number] += state.consumer_bypass_kg_s[tap.number] * excess[number]
            if number:
                state.excess_k[[site.hot, site.cold]] = excess[number], returning[number] / flow[number]
                returning[site.parent] += (
                    returning[number] * site.return_cooling.kept(flow[None, [number]]).item()
                )
        for site, site_flow in zip(tree[1:], flow[1:], strict=True):
            parent, (out, back) = tree[site.parent], site.runs
            for point, towards, rise_pa in (
                (site.hot, parent.hot, -out.resistance * site_flow**2),
                (site.cold, parent.cold, back.resistance * site_flow**2),
            ):
                state.pressure_pa[point] = (
                    state.pressure_pa[towards] + weight[towards] - weight[point] + rise_pa
                )
            for run in site.runs:
                run.write_flow(state, site_flow)

    def directions(self) -> Mapping[int, int]:
        runs = (run for branch in self.core.branches for site in branch.tree for run in site.runs)
        return {pipe: sign for run in runs for pipe, sign in zip(run.pipes, run.signs, strict=True)}


def taps_by_ends(core: Core) -> defaultdict[Ends, list[Tap]]:
    consumers, taps = core.circuit.consumers, defaultdict(list)
    columns = (
        consumers.demand_kw / core.circuit.heat_capacity_kj_per_kg_k,
        np.where(consumers.served, consumers.return_excess_k, 0),
        np.where(consumers.kept_warm, consumers.min_excess_k, -math.inf),
        consumers.bypass_kg_s,
        spare_bypass_kg_s(core.circuit),
    )
    for number in core.consumers:
        tap = Tap(number, *(float(column[number]) for column in columns))
        taps[int(consumers.hot[number]), int(consumers.cold[number])].append(tap)
    return taps


def _follows_its_parent(core: Core, taps: list[Tap], out: Run, back: Run) -> bool:
    """Whether a site draws water, in a way that its parent's temperature decides and with nothing to set.

    A switch must then be open. A throttle is best left open, unless a level has a limit.
    """
    if any(run.most_boost_pa or (run.valve == THROTTLE and core.level_limits_pa) for run in (out, back)):
        return False
    if any(tap.spare_kg_s for tap in taps) and not any(out.cooling_kg_s):
        return False
    return all(tap.demand or tap.bypass_kg_s or (tap.spare_kg_s and tap.least_k > 0) for tap in taps)


def _trees(core: Core) -> Iterator[Tree]:
    """Peel off each pair of points that has nothing but loads between the two, and one run on each side.

    The two runs carry the same flow, whatever their sizes, and make a load between their far ends.
    """
    taps, meeting = taps_by_ends(core), runs_by_point(core.runs)
    occupied = {point for ends in core.sources() for point in ends}
    children: defaultdict[Ends, list[tuple[Run, Run]]] = defaultdict(list)
    loads_at: defaultdict[int, set[Ends]] = defaultdict(set)
    for ends in taps:
        for point in ends:
            loads_at[point].add(ends)
    leaves = list(taps)
    while leaves:
        hot, cold = ends = leaves.pop()
        if all(
            len(meeting[point]) == 1 and loads_at[point] == {ends} and point not in occupied for point in ends
        ):
            out, back = meeting[hot][0].starting_at(hot).reversed(), meeting[cold][0].starting_at(cold)
            if not _follows_its_parent(core, taps[ends], out, back):
                continue
            leaves.append(parent := (out.start, back.end))
            children[parent].append((out, back))
            for point, further in zip(ends, parent, strict=True):
                meeting[further].remove(meeting[point].pop())
                loads_at[point].clear()
                loads_at[further].add(parent)

    law = core.circuit.heat_loss
    for root in sorted(ends for ends in children if ends in loads_at[ends[0]]):
        own = tuple(tap for tap in taps[root] if not tap.spare_kg_s)  # here a thermostat is a free choice
        sites = [Site(*root, own, 0, Cooling.of([], law), Cooling.of([], law))]
        for parent_number, site in enumerate(sites):  # grows as it is read
            for out, back in children[site.hot, site.cold]:
                coolings = Cooling.of(out.cooling_kg_s, law), Cooling.of(back.cooling_kg_s, law)
                own = tuple(taps[out.end, back.start])
                sites.append(Site(out.end, back.start, own, parent_number, *coolings, (out, back)))
        yield tuple(sites)
