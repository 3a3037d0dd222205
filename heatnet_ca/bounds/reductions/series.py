"""Merge the pipes on either side of a point that only joins them. This is exact under both laws."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.bounds.reductions.cooling import Cooling
from heatnet_ca.bounds.reductions.core import Core, runs_by_point, weight_pa
from heatnet_ca.model.state import State


@dataclass(frozen=True, eq=False)
class Series:
    core: Core

    @classmethod
    def apply(cls, core: Core) -> Series:
        meeting = runs_by_point(core.runs)
        needed = core.terminals() | core.fitted_points() | set(core.level_limits_pa)
        for point in [point for point, runs in meeting.items() if len(runs) == 2 and point not in needed]:
            before, after = meeting[point]
            merged = before.starting_at(point).reversed().then(after.starting_at(point))
            if merged.start != merged.end:
                del meeting[point]
                for end in (merged.start, merged.end):
                    meeting[end] = [merged if run is before or run is after else run for run in meeting[end]]
        runs = {min(run.pipes): run for runs in meeting.values() for run in runs}
        return cls(replace(core, runs=tuple(runs[first] for first in sorted(runs))))

    def fill(self, state: State) -> None:
        circuit = self.core.circuit
        weight = weight_pa(circuit)
        for merged in self.core.runs:
            run = merged if merged.flow_kg_s(state) >= 0 else merged.reversed()
            flow = run.flow_kg_s(state)
            excess_k, level_pa = state.excess_k[run.start], state.pressure_pa[run.start] + weight[run.start]
            for point, resistance, cooling in zip(
                run.points[1:-1], run.resistances, run.cooling_kg_s, strict=False
            ):
                excess_k *= (
                    Cooling.of([cooling], circuit.heat_loss).kept(np.array([[flow]])).item() if flow else 0
                )
                level_pa -= resistance * flow**2
                state.excess_k[point], state.pressure_pa[point] = excess_k, level_pa - weight[point]

    def directions(self) -> Mapping[int, int]:
        return {}
