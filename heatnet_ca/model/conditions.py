"""The model as a list of named conditions: the laws that a state must meet, and the limits it must keep."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Suppliers
from heatnet_ca.model.streams import STILL_KG_S, Streams
from heatnet_ca.model.vectors import Vector, absolute, minimum, take, where

Kind = Literal["node", "pipe", "consumer", "supplier", "storage"]


@dataclass(frozen=True, eq=False)
class Condition:
    """`value sense target` for each element of one kind, wherever `applies` is true."""

    kind: Kind
    name: str  # of a limit: the field that sets it
    unit: Literal["kg/s", "K", "Pa", "kW"]
    value: Vector
    sense: Literal["=", "<=", ">="]
    target: Vector
    applies: Vector = True

    @property
    def overshoot(self) -> Vector:
        """How far each element is from meeting the condition; zero or less where it does."""
        difference = self.value - self.target
        signed = {"=": absolute(difference), "<=": difference, ">=": -difference}[self.sense]
        return where(self.applies, signed, 0)


def element_id(circuit: Circuit, kind: Kind, index: int) -> str:
    if kind == "node":
        return circuit.points.node[index]
    units = {"consumer": circuit.consumers, "supplier": circuit.suppliers, "storage": circuit.tanks}
    return units.get(kind, circuit.pipes).id[index]


def element_name(circuit: Circuit, kind: Kind, index: int) -> str:
    sides = {"node": circuit.points.side, "pipe": circuit.pipes.side}.get(kind)
    return f"{kind} {element_id(circuit, kind, index)!r}" + (f" ({sides[index]} side)" if sides else "")


def laws(streams: Streams) -> Iterator[Condition]:
    """What holds in any network, whatever its limits."""
    yield from _point_laws(streams)
    yield from _pipe_laws(streams)
    yield from _unit_laws(streams)


def limits(streams: Streams) -> Iterator[Condition]:
    """What the network's fields ask for."""
    circuit, state = streams.circuit, streams.state
    points, consumers, tanks = circuit.points, circuit.consumers, circuit.tanks
    yield Condition("node", "min_pressure_pa", "Pa", state.pressure_pa, ">=", points.min_pressure_pa)
    yield Condition("node", "max_pressure_pa", "Pa", state.pressure_pa, "<=", points.max_pressure_pa)
    magnitude = absolute(state.pipe_flow_kg_s)
    yield Condition("pipe", "max_flow_kg_s", "kg/s", magnitude, "<=", circuit.pipes.max_flow_kg_s)

    served = consumers.demand_kw > 0
    head_pa, inlet_k = physics.head_pa(consumers, state.pressure_pa), take(state.excess_k, consumers.hot)
    yield Condition("consumer", "min_dp_pa", "Pa", head_pa, ">=", consumers.min_dp_pa, served)
    yield Condition("consumer", "min_supply_temp_c", "K", inlet_k, ">=", consumers.min_excess_k, served)

    suppliers, outlet_k = circuit.suppliers, streams.supplier_outlet_excess_k
    runs = state.supplier_flow_kg_s >= STILL_KG_S
    yield Condition("supplier", "max_heat_kw", "kW", state.supplier_heat_kw, "<=", suppliers.max_heat_kw)
    yield Condition("supplier", "max_temp_c", "K", outlet_k, "<=", suppliers.max_excess_k, runs)
    yield _pump_limit(streams, "supplier", suppliers, streams.supplier_pumped_kg_s)

    flow, outlet_k = state.tank_flow_kg_s, streams.tank_outlet_excess_k
    yield Condition("storage", "max_discharge_kw", "kW", state.tank_heat_kw, "<=", tanks.max_heat_kw)
    yield Condition("storage", "max_charge_kw", "kW", -state.tank_heat_kw, "<=", -tanks.min_heat_kw)
    yield Condition("storage", "max_temp_c", "K", outlet_k, "<=", tanks.max_excess_k, flow >= STILL_KG_S)
    yield Condition("storage", "min_temp_c", "K", outlet_k, ">=", tanks.min_excess_k, flow <= -STILL_KG_S)
    inlet_k = take(state.excess_k, tanks.hot)
    yield Condition(
        "storage", "charge_temp_c", "K", inlet_k, ">=", tanks.charge_excess_k, flow <= -STILL_KG_S
    )
    yield _pump_limit(streams, "storage", tanks, flow)


def _pump_limit(streams: Streams, kind: Kind, units: Suppliers, pumped_kg_s: Vector) -> Condition:
    head_pa = physics.head_pa(units, streams.state.pressure_pa)
    return Condition(kind, "max_dp_pa", "Pa", head_pa, "<=", units.max_dp_pa, pumped_kg_s >= STILL_KG_S)


def _point_laws(streams: Streams) -> Iterator[Condition]:
    circuit, state = streams.circuit, streams.state
    yield Condition("node", "mass balance", "kg/s", streams.inflow_kg_s, "=", streams.outflow_kg_s)
    yield Condition("node", "mixing", "K", state.excess_k, "=", streams.mixed_excess_k)
    anchor = np.arange(len(circuit.points)) == circuit.reference_point
    reference_pa = circuit.reference_pressure_pa
    yield Condition("node", "reference pressure", "Pa", state.pressure_pa, "=", reference_pa, anchor)


def _pipe_laws(streams: Streams) -> Iterator[Condition]:
    circuit, state, pipes = streams.circuit, streams.state, streams.circuit.pipes
    drop_pa = take(state.pressure_pa, pipes.start) - take(state.pressure_pa, pipes.end)
    due_pa = physics.friction_drop_pa(pipes.resistance, state.pipe_flow_kg_s) + physics.lift_pa(circuit)
    yield Condition("pipe", "pressure drop", "Pa", drop_pa, "=", due_pa)
    if circuit.heat_loss == "linear":
        magnitude = absolute(state.pipe_flow_kg_s)
        drier_end = minimum(take(streams.inflow_kg_s, pipes.start), take(streams.inflow_kg_s, pipes.end))
        wet = magnitude + drier_end >= STILL_KG_S
        yield Condition(
            "pipe", "least flow of the linear law", "kg/s", magnitude, ">=", pipes.cooling_kg_s, wet
        )


def _unit_laws(streams: Streams) -> Iterator[Condition]:
    circuit, state, consumers = streams.circuit, streams.state, streams.circuit.consumers
    flow = state.consumer_flow_kg_s
    drawn_kw = physics.heat_kw(circuit, flow, take(state.excess_k, consumers.hot) - consumers.return_excess_k)
    yield Condition("consumer", "heat", "kW", drawn_kw, "=", consumers.demand_kw)
    yield Condition("consumer", "flow", "kg/s", flow, ">=", 0)
    yield Condition("consumer", "flow without demand", "kg/s", flow, "=", 0, consumers.demand_kw <= 0)

    flow, heat_kw = state.supplier_flow_kg_s, state.supplier_heat_kw
    head_pa = physics.head_pa(circuit.suppliers, state.pressure_pa)
    yield Condition("supplier", "flow", "kg/s", flow, ">=", 0)
    yield Condition("supplier", "heat", "kW", heat_kw, ">=", 0)
    yield Condition("supplier", "heat without flow", "kW", heat_kw, "=", 0, flow < STILL_KG_S)
    yield Condition(
        "supplier", "pump head", "Pa", head_pa, ">=", 0, streams.supplier_pumped_kg_s >= STILL_KG_S
    )

    flow, heat_kw = state.tank_flow_kg_s, state.tank_heat_kw
    head_pa = physics.head_pa(circuit.tanks, state.pressure_pa)
    yield Condition("storage", "direction", "kg/s", circuit.tanks.direction * flow, ">=", 0)
    yield Condition("storage", "heat unless discharging", "kW", heat_kw, "<=", 0, flow < STILL_KG_S)
    yield Condition("storage", "heat unless charging", "kW", heat_kw, ">=", 0, flow > -STILL_KG_S)
    yield Condition("storage", "pressure difference", "Pa", head_pa, ">=", 0, absolute(flow) >= STILL_KG_S)
