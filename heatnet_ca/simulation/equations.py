"""The square system whose root is the simulated state, built from the laws of the model."""

from collections.abc import Sized
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from heatnet_ca.model import physics
from heatnet_ca.model.balances import net_inflow_kg_s
from heatnet_ca.model.circuit import Circuit, Floats, pipe_resistance
from heatnet_ca.model.friction import friction_factors, reynolds_numbers
from heatnet_ca.model.graph import Mask, components, first_of_each
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.model.vectors import Vector, join, take, where
from heatnet_ca.simulation.set_points import SetPoints

# Friction has no slope without flow, which would leave the flow around a still loop undetermined.
_LEAST_SLOPE_PA_PER_KG_S = 1e-7
_PA_PER_UNIT = 1e3  # weighs pressure rows against kelvin and kg/s


class Equations:
    """The unknowns are the flows of pipes, consumers and suppliers, then temperatures and pressures.

    Pressures are those of friction alone, with a balancing supplier as a short circuit: consumers throttle,
    so neither heights nor pump heads change a flow. `colebrook` marks the pipes whose friction varies.
    """

    def __init__(self, circuit: Circuit, set_points: SetPoints, colebrook: Mask) -> None:
        self.circuit, self.set_points, self.colebrook = circuit, set_points, colebrook
        tables: tuple[Sized, ...] = (
            circuit.pipes,
            circuit.consumers,
            circuit.suppliers,
            circuit.points,
            circuit.points,
        )
        self.offsets = np.cumsum([0, *map(len, tables)])
        self.positive = np.zeros(self.offsets[-1], bool)
        draws = np.concatenate([circuit.consumers.demand_kw, set_points.heat_kw])
        self.positive[self.offsets[1] : self.offsets[3]] = draws > 0
        unknowns = ca.MX.sym("unknowns", int(self.offsets[-1]))
        rows = self._rows(self.state(unknowns))
        self._residual = ca.Function("residual", [unknowns], [rows])
        self._jacobian = ca.Function("jacobian", [unknowns], [ca.jacobian(rows, unknowns)])
        self._pattern = [np.array(part) for part in self._jacobian.sparsity_out(0).get_ccs()[::-1]]
        is_pipe = np.arange(self.offsets[-1]) < len(circuit.pipes)
        self._least_slope = sparse.diags_array(is_pipe * _LEAST_SLOPE_PA_PER_KG_S / _PA_PER_UNIT)

    def residual(self, unknowns: Floats) -> Floats:
        return _evaluate(self._residual, unknowns)

    def jacobian(self, unknowns: Floats) -> sparse.csc_array:
        exact = sparse.csc_array((_evaluate(self._jacobian, unknowns), *self._pattern), (len(unknowns),) * 2)
        return (exact + self._least_slope).tocsc()

    def unknowns(self, state: State) -> Floats:
        flows = (state.pipe_flow_kg_s, state.consumer_flow_kg_s, state.supplier_flow_kg_s)
        return np.concatenate([*flows, state.excess_k, np.zeros(len(state.excess_k))])

    def state(self, unknowns: Vector) -> State:
        pipes, consumers, suppliers, excess_k, pressure_pa = (
            take(unknowns, np.arange(*self.offsets[block : block + 2])) for block in range(5)
        )
        rise_k = self.set_points.excess_k - take(excess_k, self.circuit.suppliers.cold)
        heat_kw, idle = physics.heat_kw(self.circuit, suppliers, rise_k), np.zeros(len(self.circuit.tanks))
        return State(excess_k, pressure_pa, pipes, consumers, suppliers, heat_kw, idle, idle)

    def resistance(self, streams: Streams) -> Vector:
        pipes, density = self.circuit.pipes, self.circuit.density_kg_per_m3
        if not self.colebrook.any():
            return pipes.resistance
        friction = friction_factors(pipes, reynolds_numbers(streams))
        varying = pipe_resistance(friction, pipes.length_m, pipes.diameter_m, density)
        return where(self.colebrook, varying, pipes.resistance)

    def circuit_in(self, state: State) -> Circuit:
        """The circuit with the friction that it has in `state`."""
        resistance = self.resistance(Streams(self.circuit, state))
        return replace(self.circuit, pipes=replace(self.circuit.pipes, resistance=resistance))

    def _rows(self, state: State) -> Vector:
        circuit, streams = self.circuit, Streams(self.circuit, state)
        pipes, consumers = circuit.pipes, circuit.consumers
        drop_pa = take(state.pressure_pa, pipes.start) - take(state.pressure_pa, pipes.end)
        friction_pa = physics.friction_drop_pa(self.resistance(streams), state.pipe_flow_kg_s)
        spread_k = take(state.excess_k, consumers.hot) - consumers.return_excess_k
        drawn_kw = physics.heat_kw(circuit, state.consumer_flow_kg_s, spread_k)
        given = _meets(state.supplier_heat_kw, self.set_points.heat_kw, state.supplier_flow_kg_s)
        head_pa = physics.head_pa(circuit.suppliers, state.pressure_pa)
        return join(
            (friction_pa - drop_pa) / _PA_PER_UNIT,
            _meets(drawn_kw, consumers.demand_kw, state.consumer_flow_kg_s),
            where(self.set_points.balances, head_pa / _PA_PER_UNIT, given),
            state.excess_k - streams.mixed_excess_k,
            self._mass_balances(state),
        )

    def _mass_balances(self, state: State) -> Vector:
        """One balance of each closed circuit follows from the others, and gives way to a pressure level."""
        circuit, balances = self.circuit, self.set_points.balances
        size = len(circuit.points)
        joined = components(
            size,
            np.concatenate([circuit.pipes.start, circuit.suppliers.cold[balances]]),
            np.concatenate([circuit.pipes.end, circuit.suppliers.hot[balances]]),
        )
        grounded = np.isin(np.arange(size), first_of_each(joined))
        net_kg_s = net_inflow_kg_s(circuit, Streams(circuit, state).arcs)
        return where(grounded, state.pressure_pa / _PA_PER_UNIT, net_kg_s)


def _meets(heat_kw: Vector, wanted_kw: Floats, flow_kg_s: Vector) -> Vector:
    """A unit's heat against what is wanted of it, in per cent. Where nothing is, it takes no water."""
    return where(
        wanted_kw > 0, 100 * (heat_kw - wanted_kw) / np.where(wanted_kw > 0, wanted_kw, 1), flow_kg_s
    )


def _evaluate(function: Any, unknowns: Floats) -> Floats:
    """Through a buffer, since converting to and from CasADi's matrices takes longer than the evaluation."""
    unknowns, nonzeros = np.ascontiguousarray(unknowns), np.empty(function.nnz_out(0))
    buffer, run = function.buffer()
    buffer.set_arg(0, unknowns.data)
    buffer.set_res(0, nonzeros.data)
    run()
    return nonzeros
