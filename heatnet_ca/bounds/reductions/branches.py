"""Replace each tree without a supplier by one load at its root."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.bounds.reductions.branch_curves import BranchCurves, enclose_branch
from heatnet_ca.bounds.reductions.cooling import Cooling
from heatnet_ca.bounds.reductions.core import Core, Run, runs_by_point, twins, weight_pa
from heatnet_ca.bounds.reductions.ranges import hottest_k
from heatnet_ca.bounds.reductions.tree_flow import Site, Tap, Tree, solve_tree
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock

# A band's width falls with the square of its knots, and small networks can afford many.
KNOTS, KNOTS_TIMES_SITES = (640, 6000), 30_000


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
        excess, flow = (rows[:, 0] for rows in solved)
        returning = np.zeros(len(tree))
        for number, site in reversed(list(enumerate(tree))):
            for tap in site.taps:
                state.consumer_flow_kg_s[tap.number] = tap.demand / (excess[number] - tap.return_k)
                returning[number] += state.consumer_flow_kg_s[tap.number] * tap.return_k
            if number:
                state.excess_k[[site.hot, site.cold]] = excess[number], returning[number] / flow[number]
                returning[site.parent] += returning[number] * site.kept(flow[[number]]).item()
        for site, site_flow in zip(tree[1:], flow[1:], strict=True):
            parent, drop_pa = tree[site.parent], site.runs[0].resistance * site_flow**2
            for point, towards, rise_pa in (
                (site.hot, parent.hot, -drop_pa),
                (site.cold, parent.cold, drop_pa),
            ):
                state.pressure_pa[point] = (
                    state.pressure_pa[towards] + weight[towards] - weight[point] + rise_pa
                )
            for run in site.runs:
                run.write_flow(state, site_flow)

    def directions(self) -> Mapping[int, int]:
        runs = (run for branch in self.core.branches for site in branch.tree for run in site.runs)
        return {pipe: sign for run in runs for pipe, sign in zip(run.pipes, run.signs, strict=True)}


def _taps(core: Core) -> tuple[defaultdict[int, list[Tap]], set[int]]:
    """The consumers that a tree can hold, by hot point; and the points that other units touch."""
    consumers, node = core.circuit.consumers, core.circuit.points.node
    taps, occupied = defaultdict(list), {point for ends in core.sources() for point in ends}
    for number in core.consumers:
        hot, cold, return_k = consumers.hot[number], consumers.cold[number], consumers.return_excess_k[number]
        if node[hot] == node[cold] and return_k >= 0:  # the proof of monotony needs water above ambient
            demand = consumers.demand_kw[number] / core.circuit.heat_capacity_kj_per_kg_k
            taps[int(hot)].append(Tap(number, float(demand), float(return_k)))
        else:
            occupied |= {hot, cold}
    return taps, occupied


def _trees(core: Core) -> Iterator[Tree]:
    """Peel leaves off the network for as long as they hold nothing but consumers."""
    taps, occupied = _taps(core)
    degree = {point: len(runs) for point, runs in runs_by_point(core.runs).items()}
    outward: defaultdict[int, list[tuple[Run, Run]]] = defaultdict(
        list
    )  # twins by the hot point they lead to
    for out, back in twins(core):
        if sorted(out.cooling_kg_s) == sorted(back.cooling_kg_s):
            outward[out.end].append((out, back))
            outward[out.start].append((out.reversed(), back.reversed()))
    children: defaultdict[int, list[tuple[Run, Run]]] = defaultdict(list)
    peeled, leaves = set(), list(outward)
    while leaves:
        hot = leaves.pop()
        for out, back in outward[hot]:
            is_leaf = degree[hot] == degree[back.start] == 1 and out.start not in peeled
            if is_leaf and occupied.isdisjoint((hot, back.start)) and (taps[hot] or children[hot]):
                peeled.add(hot)
                children[out.start].append((out, back))
                for point in (out.start, out.end, back.start, back.end):
                    degree[point] -= 1
                leaves.append(out.start)

    law = core.circuit.heat_loss
    for root in sorted(hot for hot, below in children.items() if below and hot not in peeled):
        sites = [Site(root, children[root][0][1].end, tuple(taps[root]), 0, Cooling.of([], law))]
        for parent, site in enumerate(sites):  # grows as it is read
            for out, back in children[site.hot]:
                cooling = Cooling.of(out.cooling_kg_s, law)
                sites.append(Site(out.end, back.start, tuple(taps[out.end]), parent, cooling, (out, back)))
        yield tuple(sites)
