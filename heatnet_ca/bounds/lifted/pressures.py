"""Pressure levels in kPa, friction, and the balance of pump work against dissipation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import networkx as nx

from heatnet_ca.bounds.lifted import groups
from heatnet_ca.bounds.lifted.links import Links
from heatnet_ca.bounds.lifted.ways import Choice, Way
from heatnet_ca.bounds.reductions.core import weight_pa
from heatnet_ca.model.state import State
from milp_bounds import Linear, Model, Power, total

KPA = 1000.0


class Pressures:
    """The pressure variables and rows. A mirrored site needs only its head: all share their mean level."""

    def __init__(self, model: Model, links: Links) -> None:
        self.model, self.links, self.core = model, links, links.core
        self.weight_kpa = weight_pa(self.core.circuit) / KPA
        self.level: dict[int, Linear] = {}
        self._heads: dict[tuple[int, int], Linear] = {}
        self._work: dict[tuple[int, int], Linear] = {}
        self._dissipated: list[Linear] = []
        self._pumped: list[Linear] = []
        pairs = self.core.sources() + self.core.loads()
        if links.mirrored:
            for out, back in (link.runs for link in links.all):
                pairs += [(out.start, back.end), (out.end, back.start)]
        graph = nx.Graph([*pairs, *((run.start, run.end) for run in self.core.runs)])
        graph.add_nodes_from(self.core.points())
        for part in nx.connected_components(graph):
            sites = sorted({pair for pair in pairs if pair[0] in part})
            if links.mirrored and sites:
                self._add_mirrored_levels(sites)
            else:
                self._add_levels(sorted(part))
        for point, (lowest_pa, highest_pa) in self.core.level_limits_pa.items():
            model.within(self.level[point], lowest_pa / KPA, highest_pa / KPA)

    def level_kpa(self, state: State, point: int) -> float:
        return state.pressure_pa[point] / KPA + self.weight_kpa[point]

    def _add_levels(self, points: Sequence[int]) -> None:
        # Where no limit anchors a part, only its differences matter, and its first point serves as zero.
        floats = self.core.limited_points().isdisjoint(points)

        def add(point: int) -> Linear:
            def rule(state: State, _: object) -> float:
                return self.level_kpa(state, point) - floats * self.level_kpa(state, points[0])

            return Linear() if floats and point == points[0] else self.model.variable(f"level {point}", rule)

        self.level |= {point: add(point) for point in points}

    def _add_mirrored_levels(self, sites: Sequence[tuple[int, int]]) -> None:
        middle = Linear()
        if self.core.limited_points():
            middle = self.model.variable(
                "middle level", lambda state, _: sum(self.level_kpa(state, point) for point in sites[0]) / 2
            )
        for hot, cold in sites:
            head = self._heads[hot, cold] = self._add_head(hot, cold)
            self.level |= {hot: middle + 0.5 * head, cold: middle - 0.5 * head}

    def _add_head(self, hot: int, cold: int) -> Linear:
        name = f"head {self.core.circuit.points.node[hot]}"
        return self.model.variable(
            name, lambda state, _: (state.pressure_pa[hot] - state.pressure_pa[cold]) / KPA
        )

    def head(self, hot: int, cold: int) -> Linear:
        """The pressure difference across a unit, as a variable of its own."""
        if (hot, cold) not in self._heads:
            head = self._heads[hot, cold] = self._add_head(hot, cold)
            self.model.equal(head + self.lift_kpa(hot, cold), self.level[hot] - self.level[cold])
        return self._heads[hot, cold]

    def lift_kpa(self, hot: int, cold: int) -> float:
        """What the difference of two levels exceeds that of the pressures by."""
        return self.weight_kpa[hot] - self.weight_kpa[cold]

    def work(self, hot: int, cold: int, flow: Linear, *, redundant: bool = False) -> Linear:
        """Head times flow, in kPa kg/s."""
        head = self.head(hot, cold)
        if (key := (head.index, flow.index)) not in self._work:
            self._work[key] = self.model.redundant(self.model.product(head, flow))
            self.model.focus(head, groups.HEADS)
        return self._work[key] if redundant else self.model.redundant(self._work[key], False)

    def count_work(self, hot: int, cold: int, flow: Linear, sign: int) -> None:
        """Enter a unit in the balance: `sign` is 1 if water goes from cold to hot, and otherwise −1."""
        self._pumped.append(
            sign * (self.work(hot, cold, flow, redundant=True) + self.lift_kpa(hot, cold) * flow)
        )

    def add_work(self, work: Linear) -> None:
        """Enter what a booster gives the water in the balance, or with a minus what a valve takes."""
        self._pumped.append(work)

    def add_friction(
        self, choices: Sequence[Choice], fitted_kpa: Mapping[Choice, Linear], dissipation: bool
    ) -> None:
        """Call this after all work has been counted. `fitted_kpa` is the drop in valves and boosters."""
        drops_kpa = [
            self._add_drop(n, choice, dissipation) + fitted_kpa[choice] for n, choice in enumerate(choices)
        ]
        # Friction can be tiny beside the levels, so a loop gets a row of its own, which an LP can scale.
        for cycle in self.links.cycles:
            self.model.equal(total(sign * drops_kpa[number] for number, sign in cycle), 0)
        closing = {cycle[0][0] for cycle in self.links.cycles}
        for number, choice in enumerate(choices):
            fall = total(self.level[run.start] - self.level[run.end] for run in choice.link.runs)
            self.model.equal(fall, drops_kpa[number], implied=number in closing)
        if dissipation:
            self.model.equal(total(self._pumped), total(self._dissipated))

    def _add_drop(self, number: int, choice: Choice, dissipation: bool) -> Linear:
        model, resistance = self.model, choice.link.resistance / KPA
        if not resistance:
            return Linear()
        squares = [
            (way.sign, model.curve(f"square {choice.name}", Power.of(2), way.flow)) for way in choice.ways
        ]
        for way in choice.ways if dissipation else ():
            self._dissipated.append(resistance * self._add_cube(way, choice.name))
        square = model.join(f"square {choice.name}", squares, choice.still)
        if number in self.links.in_a_loop:
            model.skeleton(square)
        return resistance * square

    def _add_cube(self, way: Way, name: str) -> Linear:
        if not way.slow:
            return self.model.redundant(self.model.curve(f"cube {name}", Power.of(3), way.flow))
        # A trickle dissipates too little to be worth a curve.
        return self.model.variable(f"cube {name}", lambda _, at: way.flow.at(at) ** 3, 0, way.most_kg_s**3)
