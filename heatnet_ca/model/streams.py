"""What follows from an operating point: where the water goes, how warm it arrives, and what that costs."""

from functools import cached_property

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Suppliers
from heatnet_ca.model.state import State
from heatnet_ca.model.vectors import Vector, absolute, join, maximum, sum_at, take, where

# Less than this is no flow. It keeps the laws from dividing by zero.
STILL_KG_S = 1e-7


class Streams:
    """The derived values of a state, whose fields may be numbers or CasADi symbols."""

    def __init__(self, circuit: Circuit, state: State) -> None:
        self.circuit, self.state = circuit, state

    @cached_property
    def pipe_kept_share(self) -> Vector:
        magnitude = maximum(absolute(self.state.pipe_flow_kg_s), STILL_KG_S)
        return physics.kept_share(self.circuit.heat_loss, self.circuit.pipes.cooling_kg_s, magnitude)

    @cached_property
    def pipe_inlet_excess_k(self) -> Vector:
        pipes, excess = self.circuit.pipes, self.state.excess_k
        return where(self.state.pipe_flow_kg_s >= 0, take(excess, pipes.start), take(excess, pipes.end))

    @cached_property
    def pipe_outlet_excess_k(self) -> Vector:
        moves = absolute(self.state.pipe_flow_kg_s) >= STILL_KG_S
        return where(moves, self.pipe_kept_share * self.pipe_inlet_excess_k, 0)

    @cached_property
    def pipe_heat_loss_kw(self) -> Vector:
        drop_k = self.pipe_inlet_excess_k - self.pipe_outlet_excess_k
        return physics.heat_kw(self.circuit, _moving(absolute(self.state.pipe_flow_kg_s)), drop_k)

    @cached_property
    def supplier_outlet_excess_k(self) -> Vector:
        """An idle supplier's outlet is at the temperature of its inlet."""
        state = self.state
        inlet_k = take(state.excess_k, self.circuit.suppliers.cold)
        return inlet_k + self._rise_k(state.supplier_heat_kw, state.supplier_flow_kg_s)

    @cached_property
    def tank_outlet_excess_k(self) -> Vector:
        """Of the water that leaves: into the supply side while discharging, else into the return side."""
        state, tanks = self.state, self.circuit.tanks
        flow = state.tank_flow_kg_s
        inlet_k = where(flow >= 0, take(state.excess_k, tanks.cold), take(state.excess_k, tanks.hot))
        return inlet_k + self._rise_k(state.tank_heat_kw, absolute(flow))

    @cached_property
    def supplier_pumped_kg_s(self) -> Vector:
        return physics.pumped_flow_kg_s(
            self.circuit, self.state.supplier_flow_kg_s, self.state.tank_flow_kg_s
        )

    @cached_property
    def supplier_pump_kw(self) -> Vector:
        return self._pump_kw(self.circuit.suppliers, self.supplier_pumped_kg_s)

    @cached_property
    def tank_pump_kw(self) -> Vector:
        return self._pump_kw(self.circuit.tanks, maximum(self.state.tank_flow_kg_s, 0))

    @cached_property
    def cost_per_h(self) -> Vector:
        circuit, state = self.circuit, self.state
        plants = physics.running_cost_per_h(circuit.suppliers, state.supplier_heat_kw, self.supplier_pump_kw)
        return plants + physics.running_cost_per_h(circuit.tanks, state.tank_heat_kw, self.tank_pump_kw)

    @cached_property
    def inflow_kg_s(self) -> Vector:
        """The water that enters each point; none enters a dry one."""
        return self._entering(1)

    @cached_property
    def outflow_kg_s(self) -> Vector:
        start, end = arc_ends(self.circuit)
        return sum_at(np.concatenate([start, end]), self._both_ways_kg_s, len(self.circuit.points))

    @cached_property
    def mixed_excess_k(self) -> Vector:
        """The flow-weighted mean temperature of what enters each point: ambient where nothing does."""
        outlets_k = join(
            self.pipe_outlet_excess_k,
            self.circuit.consumers.return_excess_k,
            self.supplier_outlet_excess_k,
            self.tank_outlet_excess_k,
        )
        return self._entering(join(outlets_k, outlets_k)) / maximum(self.inflow_kg_s, STILL_KG_S)

    @cached_property
    def _both_ways_kg_s(self) -> Vector:
        flow = arc_flows_kg_s(self.state)
        return _moving(join(flow, -flow))

    def _entering(self, per_kg: Vector) -> Vector:
        start, end = arc_ends(self.circuit)
        return sum_at(np.concatenate([end, start]), self._both_ways_kg_s * per_kg, len(self.circuit.points))

    def _rise_k(self, heat_kw: Vector, flow_kg_s: Vector) -> Vector:
        per_kelvin_kw = physics.heat_kw(self.circuit, maximum(flow_kg_s, STILL_KG_S), 1)
        return where(flow_kg_s >= STILL_KG_S, heat_kw / per_kelvin_kw, 0)

    def _pump_kw(self, units: Suppliers, flow_kg_s: Vector) -> Vector:
        head_pa = physics.head_pa(units, self.state.pressure_pa)
        return physics.pump_kw(self.circuit, units.pump_efficiency, head_pa, flow_kg_s)


def arc_ends(circuit: Circuit) -> tuple[Vector, Vector]:
    """Where a positive flow starts and ends in each *arc*: the pipes, consumers, suppliers and tanks."""
    pipes, consumers, suppliers, tanks = circuit.pipes, circuit.consumers, circuit.suppliers, circuit.tanks
    return (
        np.concatenate([pipes.start, consumers.hot, suppliers.cold, tanks.cold]),
        np.concatenate([pipes.end, consumers.cold, suppliers.hot, tanks.hot]),
    )


def arc_flows_kg_s(state: State) -> Vector:
    return join(
        state.pipe_flow_kg_s, state.consumer_flow_kg_s, state.supplier_flow_kg_s, state.tank_flow_kg_s
    )


def _moving(flow_kg_s: Vector) -> Vector:
    return where(flow_kg_s >= STILL_KG_S, flow_kg_s, 0)
