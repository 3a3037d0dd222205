"""Each physical law, once. Given CasADi columns a law returns an expression; given arrays, numbers.

Temperatures are the excess over ambient. docs/model.md has the symbols.
"""

from typing import Protocol

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.model.points import Step, Terminals
from heatnet_ca.model.vectors import Vector, absolute, exp, maximum, minimum, sum_at, take, total

GRAVITY_M_S2 = 9.81
# Less than this is no flow. It keeps the laws from dividing by zero.
STILL_KG_S = 1e-7
ZERO_CELSIUS_K = 273.15


class Priced(Protocol):
    @property
    def heat_price_per_kwh(self) -> Floats: ...

    @property
    def power_price_per_kwh(self) -> Floats: ...


def friction_drop_pa(resistance: Vector, flow_kg_s: Vector, magnitude_kg_s: Vector | None = None) -> Vector:
    """ζ m |m|. A caller who knows the direction passes |m|, which keeps the expression smooth."""
    return resistance * flow_kg_s * (absolute(flow_kg_s) if magnitude_kg_s is None else magnitude_kg_s)


def static_pressure_pa(circuit: Step) -> Floats:
    """The pressure at each point if the water stood still, at the reference pressure on both sides."""
    depth_m = circuit.points.height_m[circuit.reference_point] - circuit.points.height_m
    return circuit.reference_pressure_pa + circuit.density_kg_per_m3 * GRAVITY_M_S2 * depth_m


def kept_share(heat_loss: str, cooling_kg_s: Vector, magnitude_kg_s: Vector) -> Vector:
    """θ_end / θ_start along a pipe that carries |m| > 0."""
    exposure = cooling_kg_s / magnitude_kg_s
    return 1 - exposure if heat_loss == "linear" else exp(-exposure)


def linear_law_arrival(cooling_kg_s: Vector, magnitude_kg_s: Vector, start_excess_k: Vector) -> Vector:
    """|m| θ_end under the linear law: `kept_share` multiplied out, for solvers that must not divide."""
    return (magnitude_kg_s - cooling_kg_s) * start_excess_k


def heat_kw(circuit: Step, flow_kg_s: Vector, rise_k: Vector) -> Vector:
    """The heat that warms a flow by `rise_k`: the law of consumers, suppliers and tanks alike."""
    return circuit.heat_capacity_kj_per_kg_k * flow_kg_s * rise_k


def head_pa(units: Terminals, pressure_pa: Vector) -> Vector:
    """The pressure difference across each unit, supply side less return side."""
    return take(pressure_pa, units.hot) - take(pressure_pa, units.cold)


def pump_kw(circuit: Step, efficiency: Vector, head_pa: Vector, flow_kg_s: Vector) -> Vector:
    return head_pa * flow_kg_s / (1000 * circuit.density_kg_per_m3 * efficiency)


def heat_pump_kw(heat_kw: Vector, lift_k: Vector, outlet_c: Vector, carnot_share: Vector) -> Vector:
    """The power that a heat pump draws. `lift_k` is by how much its outlet is above its source, or 0."""
    return heat_kw * lift_k / (carnot_share * (outlet_c + ZERO_CELSIUS_K))


def pumped_flow_kg_s(circuit: Step, supplier_flow_kg_s: Vector, tank_flow_kg_s: Vector) -> Vector:
    """What each supplier pumps: its flow, less what tanks at its own node take, first supplier first."""
    suppliers, tanks = circuit.suppliers, circuit.tanks
    if not len(tanks):
        return supplier_flow_kg_s
    charging = take(sum_at(tanks.hot, maximum(-tank_flow_kg_s, 0), len(circuit.points)), suppliers.hot)
    later, earlier = np.nonzero(np.tril(suppliers.hot[:, None] == suppliers.hot, -1))
    given_by_earlier = sum_at(later, take(supplier_flow_kg_s, earlier), len(suppliers))
    return supplier_flow_kg_s - minimum(supplier_flow_kg_s, maximum(charging - given_by_earlier, 0))


def running_cost_per_h(units: Priced, heat_kw: Vector, pump_kw: Vector) -> Vector:
    return total(units.heat_price_per_kwh * heat_kw + units.power_price_per_kwh * pump_kw)
