"""The tables while they are being written: variables that have no number yet, and rows as dictionaries."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import networkx as nx

from heatnet_ca.bounds.kernels.intervals import HUGE
from heatnet_ca.bounds.reductions.assumptions import most_circling_kg_s
from heatnet_ca.bounds.reductions.branch_curves import Weights
from heatnet_ca.bounds.reductions.core import Core
from heatnet_ca.bounds.reductions.ranges import coldest_k, hottest_k, may_charge, warmest_return_k
from heatnet_ca.bounds.set_points.layout.caps import most_level_difference_pa
from heatnet_ca.bounds.set_points.layout.junctions import Junctions
from heatnet_ca.bounds.set_points.tables import NONE

DATA_ROUNDING = 1e-12
Row = dict[str, Any]


@dataclass(eq=False)
class Variable:
    low: float
    high: float
    junction: int | None  # where it lies, if it is a column of the LP
    index: int = NONE

    def __index__(self) -> int:
        return self.index

    __int__ = __index__


@dataclass(eq=False)
class Sum:
    """The equation Σ weight · variable = 0."""

    terms: list[tuple[Variable, float]]
    index: int = NONE

    def __index__(self) -> int:
        return self.index

    __int__ = __index__


class Draft:
    """It starts with the points' temperatures and pressures. `rows` is keyed by the fields of `Tables`."""

    def __init__(self, core: Core, junctions: Junctions, most_kg_s: float) -> None:
        self.core, self.circuit, self.junctions = core, core.circuit, junctions
        self.most_kg_s = most_kg_s  # of all draws together
        self.most_circling_kg_s = most_circling_kg_s(core)
        self.most_head_pa = most_level_difference_pa(core, junctions.mirrored)
        self.at, side = junctions.of_point, core.circuit.points.side
        self.points = sorted(core.points(), key=lambda point: (side[point] == "return", self.at[point]))
        self.point_row = {point: row for row, point in enumerate(self.points)}
        self.variables: list[Variable] = []
        self.rows: defaultdict[str, list[Row]] = defaultdict(list)
        self.ports: defaultdict[int, list[Row]] = defaultdict(list)
        self.balances = [Sum([]) for _ in junctions.roots]
        self.station_sums: list[Sum] = []
        self.pressure_sums: list[Sum] = []
        self.injections: list[tuple[Variable, float, int]] = []
        self.knots: list[Any] = []
        self.cooling_kg_s: list[float] = []
        self.coldest_k, self.hottest_k = coldest_k(core.circuit), hottest_k(core.circuit)
        warmest_k = self.hottest_k if may_charge(core.circuit).any() else warmest_return_k(core.circuit)
        self.excess = {
            p: self.variable(self.coldest_k, self.hottest_k if side[p] == "supply" else warmest_k, self.at[p])
            for p in self.points
        }
        self._add_levels()

    def variable(self, low: float, high: float, junction: int | None = None) -> Variable:
        """With a `junction`, or NONE for no place, it is a column of the LP."""
        low, high = (min(max(float(end), -HUGE), HUGE) for end in (low, high))
        self.variables.append(
            Variable(low - DATA_ROUNDING * abs(low), high + DATA_ROUNDING * abs(high), junction)
        )
        return self.variables[-1]

    def add_pressure(self, value: Variable, hot: int, cold: int, weights: Weights) -> Sum:
        """The equation that `value` is the weighted sum of two points' levels."""
        terms: Counter[Variable] = Counter({value: -1})
        for point, weight in zip((hot, cold), weights, strict=True):
            is_twin = self.junctions.mirrored and self.circuit.points.side[point] == "return"
            terms[self.potentials[self.at[point]]] += -weight if is_twin else weight
            terms[self.mean_level] += weight * self.junctions.mirrored
        self.pressure_sums.append(Sum([(variable, weight) for variable, weight in terms.items() if weight]))
        return self.pressure_sums[-1]

    def inject(self, flow: Variable, hot: int, cold: int, sign: float) -> None:
        """sign · flow passes from the cold point to the hot one."""
        for point, weight in [(hot, sign), (cold, -sign)][: 2 - self.junctions.mirrored]:
            self.balances[self.at[point]].terms.append((flow, weight))
            self.injections.append((flow, weight, self.at[point]))

    def add_passage(self, flow: Variable, start: int, end: int, outlet: Variable) -> None:
        """Water that leaves one point, and enters another at the temperature `outlet`."""
        for point, sign in ((start, -1), (end, 1)):
            self.ports[point].append(dict(flow=flow, sign=sign, inlet=outlet, outlet=NONE, run=NONE))

    def _add_levels(self) -> None:
        """On a mirrored network the levels are mean ± potential; otherwise each is its own potential."""
        core, limits, mirrored = self.core, self.core.level_limits_pa, self.junctions.mirrored
        self.potentials = [self.variable(-HUGE, HUGE, junction) for junction in range(len(self.balances))]
        reach_pa = HUGE if mirrored and limits else 0.0
        self.mean_level = self.variable(-reach_pa, reach_pa, NONE)
        for point, (lowest, highest) in limits.items():
            self.add_pressure(self.variable(lowest, highest, self.at[point]), point, point, (1, 0))
        if not mirrored:  # only differences matter in a part of the network that has no limits
            ends = [(run.start, run.end) for run in core.runs] + core.sources() + core.loads()
            for part in nx.connected_components(nx.Graph(ends)):
                if part.isdisjoint(limits):
                    anchor = self.potentials[min(self.at[point] for point in part)]
                    anchor.low = anchor.high = 0.0
