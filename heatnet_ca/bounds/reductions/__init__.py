"""Shrink a circuit to the core that needs bounding, and bring values on the core back to the circuit."""

from __future__ import annotations

import copy
from dataclasses import dataclass

from heatnet_ca.bounds.reductions.branches import Branches
from heatnet_ca.bounds.reductions.core import Core, Reduction
from heatnet_ca.bounds.reductions.dead_parts import DeadParts
from heatnet_ca.bounds.reductions.ranges import most_pumping
from heatnet_ca.bounds.reductions.series import Series
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.techniques import Techniques


@dataclass(frozen=True, eq=False)
class Reduced:
    core: Core
    steps: tuple[Reduction, ...]

    def expand(self, on_core: State) -> State:
        state, circuit = copy.deepcopy(on_core), self.core.circuit
        for step in reversed(self.steps):
            step.fill(state)
        state.pressure_pa[:] += circuit.reference_pressure_pa - state.pressure_pa[circuit.reference_point]
        return state

    def directions(self) -> dict[int, int]:
        return {pipe: sign for step in self.steps for pipe, sign in step.directions().items()}


def reduce_circuit(circuit: Circuit, cutoff: float, techniques: Techniques, clock: Clock) -> Reduced:
    """A core that keeps every operating point which costs no more than `cutoff` per hour."""
    core = Core.of(circuit)
    steps: list[Reduction] = []
    for wanted, reduction in (
        (techniques.dead_parts, DeadParts.apply),
        (techniques.series, Series.apply),
        (techniques.branches, lambda core: Branches.apply(core, most_pumping(circuit, cutoff), clock)),
    ):
        if wanted:
            steps.append(reduction(core))
            core = steps[-1].core
    return Reduced(core, tuple(steps))
