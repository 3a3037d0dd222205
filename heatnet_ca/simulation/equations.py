"""The square system whose root is the simulated state, built from the laws of the model."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from heatnet_ca.arrays import Floats, Mask
from heatnet_ca.model.balances import net_inflow_kg_s
from heatnet_ca.model.circuit import Circuit, pipe_resistance
from heatnet_ca.model.components.base import PA_PER_UNIT
from heatnet_ca.model.connectivity import components, first_of_each
from heatnet_ca.model.friction import friction_factors, reynolds_numbers
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams, arc_ends
from heatnet_ca.model.vectors import Vector, join, take, where


class Equations:
    """The square system of a simulation.

    The unknowns are the flows of each component, then temperatures and pressures. Pressures are those of
    friction alone, with a balancing supplier as a short circuit: consumers throttle, so neither heights nor
    pump heads change a flow. `set_points` are by component, and `colebrook` marks the pipes whose friction
    varies.
    """

    def __init__(self, circuit: Circuit, set_points: Mapping[str, Any], colebrook: Mask) -> None:
        self.circuit, self.set_points, self.colebrook = circuit, set_points, colebrook
        size = len(circuit.points)
        self.offsets = np.cumsum([0, *(table.unknown_count for table in circuit.components), size, size])

    @property
    def positive(self) -> Mask:
        """The unknowns that Newton's method keeps above zero."""
        must_flow = (table.must_flow(self.set_points[table.name]) for table in self.circuit.components)
        return np.concatenate([*must_flow, np.zeros(2 * len(self.circuit.points), bool)])

    def unknowns(self, state: State) -> Floats:
        flows = (table.unknowns(state) for table in self.circuit.components)
        return np.concatenate([*flows, state.excess_k, np.zeros(len(state.excess_k))])

    def state(self, unknowns: Vector) -> State:
        *flows, excess_k, pressure_pa = self._split(unknowns)
        fields = {"excess_k": excess_k, "pressure_pa": pressure_pa}
        for table, flow in zip(self.circuit.components, flows, strict=True):
            fields |= table.simulated(self.circuit, self.set_points[table.name], flow, excess_k)
        return State(**fields)

    def circuit_in(self, state: State) -> Circuit:
        """The circuit with the friction that it has in `state`."""
        circuit, pipes = self.circuit, self.circuit.pipes
        if not self.colebrook.any():
            return circuit
        friction = friction_factors(pipes, reynolds_numbers(Streams(circuit, state)))
        varying = pipe_resistance(friction, pipes.length_m, pipes.diameter_m, circuit.density_kg_per_m3)
        return replace(
            circuit, pipes=replace(pipes, resistance=where(self.colebrook, varying, pipes.resistance))
        )

    def _split(self, unknowns: Vector) -> list[Vector]:
        return [take(unknowns, np.arange(*ends)) for ends in pairwise(self.offsets)]

    def rows(self, unknowns: Vector) -> Vector:
        state, flows = self.state(unknowns), self._split(unknowns)[:-2]
        circuit = self.circuit_in(state)
        streams = Streams(circuit, state)
        own = (
            table.residual(circuit, self.set_points[table.name], streams.of(table), flow)
            for table, flow in zip(circuit.components, flows, strict=True)
            if len(table)
        )
        return join(*own, state.excess_k - streams.mixed_excess_k, self._mass_balances(streams))

    def _mass_balances(self, streams: Streams) -> Vector:
        """One balance of each closed circuit follows from the others, and gives way to a pressure level."""
        circuit, size, (start, end) = self.circuit, len(self.circuit.points), arc_ends(self.circuit)
        ties = np.concatenate(
            [table.short_circuits(self.set_points[table.name]) for table in circuit.components]
        )
        grounded = np.isin(np.arange(size), first_of_each(components(size, start[ties], end[ties])))
        return where(
            grounded, streams.state.pressure_pa / PA_PER_UNIT, net_inflow_kg_s(circuit, streams.arcs)
        )
