"""The part of a circuit that is left to bound. Points and units keep their numbers in the circuit."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING, Protocol

import numpy as np

from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.components.fittings import CLOSED, OPEN
from heatnet_ca.model.physics import GRAVITY_M_S2
from heatnet_ca.model.state import State

if TYPE_CHECKING:
    from heatnet_ca.bounds.reductions.branch_curves import BranchCurves

Limits = Mapping[int, tuple[float, float]]


@dataclass(frozen=True)
class Run:
    """Pipes in series, which share one flow. Positive flow runs from `points[0]` to `points[-1]`.

    A pipe with a valve or a booster is a run of its own. A booster pushes in the direction `signs[0]`.
    """

    points: tuple[int, ...]
    pipes: tuple[int, ...]
    signs: tuple[int, ...]  # of each pipe's own direction along the run
    resistances: tuple[float, ...]
    cooling_kg_s: tuple[float, ...]
    max_flow_kg_s: float
    valve: int = OPEN
    most_boost_pa: float = 0.0

    @property
    def is_plain(self) -> bool:
        return self.valve == OPEN and not self.most_boost_pa

    @property
    def start(self) -> int:
        return self.points[0]

    @property
    def end(self) -> int:
        return self.points[-1]

    @property
    def resistance(self) -> float:
        return math.fsum(self.resistances)

    def reversed(self) -> Run:
        signs = tuple(-sign for sign in self.signs[::-1])
        backwards = (self.resistances[::-1], self.cooling_kg_s[::-1], self.max_flow_kg_s)
        return Run(self.points[::-1], self.pipes[::-1], signs, *backwards, self.valve, self.most_boost_pa)

    def starting_at(self, point: int) -> Run:
        return self if self.start == point else self.reversed()

    def then(self, onward: Run) -> Run:
        return Run(
            self.points + onward.points[1:],
            self.pipes + onward.pipes,
            self.signs + onward.signs,
            self.resistances + onward.resistances,
            self.cooling_kg_s + onward.cooling_kg_s,
            min(self.max_flow_kg_s, onward.max_flow_kg_s),
        )

    def flow_kg_s(self, state: State) -> float:
        return float(self.signs[0] * state.pipe_flow_kg_s[self.pipes[0]])

    def write_flow(self, state: State, flow_kg_s: float) -> None:
        state.pipe_flow_kg_s[list(self.pipes)] = flow_kg_s * np.array(self.signs)


@dataclass(frozen=True, eq=False)
class Core:
    """Pressures are *levels* here: pressure plus the weight of the height, which only friction changes.

    A pipe whose valve is closed is left out.
    """

    circuit: Circuit
    runs: tuple[Run, ...]
    consumers: tuple[int, ...]  # those that water passes, or may pass
    level_limits_pa: Limits
    branches: tuple[BranchCurves, ...] = ()

    @classmethod
    def of(cls, circuit: Circuit) -> Core:
        pipes, points = circuit.pipes, circuit.points
        columns = (pipes.start, pipes.end, pipes.resistance, pipes.cooling_kg_s, pipes.max_flow_kg_s)
        fittings = (pipes.valve, np.where(pipes.has_booster, pipes.pump_max_dp_pa, 0))
        runs = tuple(
            Run((start, end), (pipe,), (1,), (resistance,), (cooling,), most, valve, boost_pa)
            for pipe, (start, end, resistance, cooling, most, valve, boost_pa) in enumerate(
                zip(*(column.tolist() for column in columns + fittings), strict=True)
            )
            if valve != CLOSED
        )
        lowest, highest = points.min_pressure_pa.copy(), points.max_pressure_pa.copy()
        if np.isfinite([lowest, highest]).any():  # otherwise the reference pressure binds nothing
            reference, pressure_pa = circuit.reference_point, circuit.reference_pressure_pa
            lowest[reference] = max(lowest[reference], pressure_pa)
            highest[reference] = min(highest[reference], pressure_pa)
        limited, weight = np.flatnonzero(np.isfinite(lowest) | np.isfinite(highest)), weight_pa(circuit)
        limits = {
            int(point): (lowest[point] + weight[point], highest[point] + weight[point]) for point in limited
        }
        return cls(circuit, runs, tuple(np.flatnonzero(circuit.consumers.passed).tolist()), limits)

    def sources(self) -> list[tuple[int, int]]:
        """The hot and the cold point of each supplier and tank."""
        tables = (self.circuit.suppliers, self.circuit.tanks)
        return [
            ends for units in tables for ends in zip(units.hot.tolist(), units.cold.tolist(), strict=True)
        ]

    def loads(self) -> list[tuple[int, int]]:
        """The hot and the cold point of each consumer and of each branch."""
        units = self.circuit.consumers
        own = [(int(units.hot[number]), int(units.cold[number])) for number in self.consumers]
        return own + [(branch.hot, branch.cold) for branch in self.branches]

    def sure_loads(self) -> list[tuple[int, int]]:
        """Those that always draw water. A thermostat without demand may draw none."""
        units = self.circuit.consumers
        draws = (units.demand_kw + units.bypass_kg_s > 0)[list(self.consumers)].tolist()
        return list(compress(self.loads(), draws + [True] * len(self.branches)))

    def limited_points(self) -> set[int]:
        """Those whose level has a limit, of their own or from a branch behind them."""
        limited = (branch for branch in self.branches if len(branch.needs_pa) > 1)
        return {*self.level_limits_pa, *(point for branch in limited for point in (branch.hot, branch.cold))}

    def fitted_points(self) -> set[int]:
        """The ends of the valves and boosters."""
        return {point for run in self.runs if not run.is_plain for point in run.points}

    def terminals(self) -> set[int]:
        return {point for ends in self.sources() + self.loads() for point in ends}

    def points(self) -> list[int]:
        ends = {point for run in self.runs for point in (run.start, run.end)}
        return sorted(ends | self.terminals() | set(self.level_limits_pa))

    def without(self, runs: Iterable[Run], points: Iterable[int]) -> Core:
        gone_runs, gone_points = {run.pipes[0] for run in runs}, set(points)
        return replace(
            self,
            runs=tuple(run for run in self.runs if gone_runs.isdisjoint(run.pipes)),
            level_limits_pa={p: limits for p, limits in self.level_limits_pa.items() if p not in gone_points},
        )


class Reduction(Protocol):
    """A smaller core that every operating point of the larger one maps into at the same cost."""

    @property
    def core(self) -> Core: ...

    def fill(self, state: State) -> None:
        """Given the values on the smaller core, write those of what was taken away."""

    def directions(self) -> Mapping[int, int]:
        """The sign of the flow in each pipe that was taken away."""


def weight_pa(circuit: Circuit) -> Floats:
    """Level minus pressure, at each point."""
    return circuit.density_kg_per_m3 * GRAVITY_M_S2 * circuit.points.height_m


def runs_by_point(runs: Iterable[Run]) -> defaultdict[int, list[Run]]:
    meeting = defaultdict(list)
    for run in runs:
        meeting[run.start].append(run)
        meeting[run.end].append(run)
    return meeting


def twins(core: Core) -> list[tuple[Run, Run]]:
    """Each supply run with an equally resistant return run between the same nodes, turned to run back.

    The twin of a pipe with a valve or a booster is the other pipe of its trench.
    """
    node, side = core.circuit.points.node, core.circuit.points.side

    def key(run: Run) -> tuple[frozenset[str], float, str | None]:
        trench = None if run.is_plain else core.circuit.pipes.id[run.pipes[0]]
        return frozenset((node[run.start], node[run.end])), run.resistance, trench

    waiting = defaultdict(list)
    for run in reversed(core.runs):
        if side[run.start] == "return":
            waiting[key(run)].append(run)
    pairs = [
        (run, waiting[key(run)].pop())
        for run in core.runs
        if side[run.start] == "supply" and waiting[key(run)]
    ]
    return [(out, back if node[back.start] == node[out.end] else back.reversed()) for out, back in pairs]
