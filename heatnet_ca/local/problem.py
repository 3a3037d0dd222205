"""The nonlinear program of one step in a given mode: a block to solve alone or to stack over time."""

import pickle
import threading
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np

from heatnet_ca.local.bounds import Bounds, ModeBounds
from heatnet_ca.local.equations import KELVIN_UNIT, Equations
from heatnet_ca.local.ipopt import Ipopt, Run
from heatnet_ca.local.merit import merit_order_kw, of_sources
from heatnet_ca.local.mode import FREE, Mode
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams
from heatnet_ca.runtime.clock import Clock

# The law of an open pipe is smoothed over this share of a typical consumer's flow.
BLUR = 0.1
# Water may circle between a tank and its plant for nothing. This trifling price picks the least such flow.
DRAG = 1e-5
PRICE_RANGE = 30.0


class StepProblem:
    """`function(x, parameters(mode))` gives the cost per hour, the rows and the tanks' heat in kW.

    `function` is one and the same object for all circuits of the same structure.
    """

    mode_bounds = ModeBounds

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._shared = _shared_by(_Structure.of(circuit))
        self.equations = self._shared.equations
        self.function, self.size = self.equations.function, self.equations.variables.size
        heat_unit = _typical_load_kw(circuit) / 2
        self.flow_unit = heat_unit / physics.heat_kw(circuit, 1, KELVIN_UNIT)
        # A smaller flow is taken for one that wants to stop.
        self.trace_kg_s = max(1e-5 * self.flow_unit, STILL_KG_S)
        self.heat_unit = float(physics.heat_kw(circuit, self.flow_unit, KELVIN_UNIT))
        drops_pa = physics.friction_drop_pa(circuit.pipes.resistance, self.flow_unit)
        self.pressure_unit = float(np.clip(drops_pa.sum(), 10, 1e4))
        self.cost_unit = self._typical_cost_per_h() or 1.0
        self._units = self.equations.variables.join(self.equations.scales(self.flow_unit, self.pressure_unit))

    def parameters(self, mode: Mode) -> Floats:
        circuit, own = self.circuit, self.equations.own_pipes
        sign = mode.pipes[:own]
        least_kg_s = circuit.pipes.cooling_kg_s[:own] * (circuit.heat_loss == "linear")
        power_price = of_sources(circuit, "power_price_per_kwh")
        # An undecided tank may charge and discharge at once, which a paid pump would drive to infinity.
        power_price[len(circuit.suppliers) :][
            (mode.tanks == FREE) & (circuit.tanks.power_price_per_kwh < 0)
        ] = 0
        return self.equations.parameters.join(
            {
                "flow_unit": self.flow_unit,
                "pressure_unit": self.pressure_unit,
                "drag": DRAG * self.cost_unit / self.flow_unit,
                "sign": np.where(sign == FREE, 0, sign),
                "free": sign == FREE,
                "blur_kg_s": np.maximum(least_kg_s, BLUR * self.flow_unit),
                "demand_kw": circuit.consumers.demand_kw,
                "return_k": circuit.consumers.return_excess_k,
                "max_k": of_sources(circuit, "max_excess_k"),
                "heat_price": of_sources(circuit, "heat_price_per_kwh"),
                "power_price": power_price,
                "tank_min_k": circuit.tanks.min_excess_k,
            }
        )

    def bounds(self, mode: Mode, floor: float = 0.0) -> Bounds:
        """Each pipe that has a direction carries at least `floor` times its k."""
        return self.mode_bounds(self.equations, self.circuit, mode, floor).scaled(
            self._units, self.pressure_unit
        )

    def solve(
        self, mode: Mode, start: Floats | Run, clock: Clock, max_iterations: int, floor: float = 0.0
    ) -> Run | None:
        """Run IPOPT from a vector or an earlier run. Its cost is in `cost_unit`. None for a void mode."""
        bounds = self.bounds(mode, floor)
        if bounds.contradictory:
            return None
        if isinstance(start, Run):
            first = {"x0": start.x, "lam_x0": start.lam_x, "lam_g0": start.lam_g}
        else:
            first = {"x0": start}
        parameters = self.parameters(mode)
        for name in ("heat_price", "power_price", "drag"):
            prices = parameters[self.equations.parameters.slices[name]]
            prices[:] = _without_last_digits(prices / self.cost_unit)
        return self._shared.ipopt.solve(clock, max_iterations, p=parameters, **first, **vars(bounds))

    def to_vector(self, state: State) -> Floats:
        equations = self.equations
        friction_pa = state.pressure_pa - physics.static_pressure_pa(self.circuit)
        if equations.mirrored:
            friction_pa = friction_pa[: equations.own_points] - friction_pa[equations.own_points :]
        pumped = physics.pumped_flow_kg_s(self.circuit, state.supplier_flow_kg_s, state.tank_flow_kg_s)
        values = {
            "pipe_flow": state.pipe_flow_kg_s[: equations.own_pipes],
            "excess": state.excess_k,
            "pressure": friction_pa,
            "consumer_flow": state.consumer_flow_kg_s,
            "supplier_flow": state.supplier_flow_kg_s,
            "supplier_heat": state.supplier_heat_kw,
            "discharge_flow": np.maximum(state.tank_flow_kg_s, 0),
            "discharge_heat": np.maximum(state.tank_heat_kw, 0),
            "charge_flow": np.maximum(-state.tank_flow_kg_s, 0),
            "charge_heat": np.maximum(-state.tank_heat_kw, 0),
            "rebate_flow": (state.supplier_flow_kg_s - pumped)[equations.beside_tank],
        }
        return np.nan_to_num(equations.variables.join(values) / self._units, posinf=0, neginf=0)

    def to_state(self, x: Floats) -> State:
        """The state of a vector, without the traces of flow that an interior-point method leaves."""
        equations, circuit = self.equations, self.circuit
        values = equations.variables.split(np.asarray(x, dtype=float).ravel() * self._units)

        def moving(flow_kg_s: Floats) -> Floats:
            return np.where(np.abs(flow_kg_s) < STILL_KG_S, 0.0, flow_kg_s)

        supplier_flow = moving(values["supplier_flow"])
        tank_flow = moving(values["discharge_flow"] - values["charge_flow"])
        state = State(
            excess_k=values["excess"],
            pressure_pa=physics.static_pressure_pa(circuit)
            + equations.friction_pressure_pa(values["pressure"]),
            pipe_flow_kg_s=moving(equations.both_sides(values["pipe_flow"])),
            consumer_flow_kg_s=values["consumer_flow"],
            supplier_flow_kg_s=supplier_flow,
            supplier_heat_kw=np.where(supplier_flow, values["supplier_heat"], 0.0),
            tank_flow_kg_s=tank_flow,
            tank_heat_kw=np.where(tank_flow, values["discharge_heat"] - values["charge_heat"], 0.0),
        )
        return replace(state, excess_k=np.where(Streams(circuit, state).inflow_kg_s, state.excess_k, 0.0))

    def _typical_cost_per_h(self) -> float:
        circuit = self.circuit
        tables = (circuit.suppliers, circuit.tanks)
        prices = np.abs(of_sources(circuit, "heat_price_per_kwh"))
        # A reserve plant with a prohibitive price must not make all other costs look like nothing.
        needed = prices[merit_order_kw(circuit) > 0].max(initial=0)
        cheap = max(needed, np.abs(circuit.suppliers.heat_price_per_kwh).min())
        heat_price = min(prices.max(), PRICE_RANGE * cheap or np.inf)
        power_price = max(np.abs(table.power_price_per_kwh).max(initial=0) for table in tables)
        pump_kw = physics.pump_kw(circuit, 1, circuit.consumers.min_dp_pa.max(initial=1e4), self.flow_unit)
        return (
            float(heat_price * physics.heat_kw(circuit, self.flow_unit, KELVIN_UNIT) + power_price * pump_kw)
            / 10
        )


def _typical_load_kw(circuit: Circuit) -> float:
    """The mean demand; without any, what the tanks can move, or what the pipes could lose."""
    tanks = circuit.tanks
    lost_kw = physics.heat_kw(circuit, circuit.pipes.cooling_kg_s, 10 * KELVIN_UNIT)
    for loads_kw in (circuit.consumers.demand_kw, np.maximum(tanks.max_heat_kw, -tanks.min_heat_kw), lost_kw):
        if (usable := (loads_kw > 0) & (loads_kw < np.inf)).any():
            return float(loads_kw[usable].mean())
    return 200.0


def _without_last_digits(values: Floats) -> Floats:
    """IPOPT then gets the very same numbers in every currency, and the search takes the same path."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**36), exponent - 36)


@dataclass(frozen=True)
class _Structure:
    """Circuits are equal here if they give the same `Equations`. Threads must not share a solver."""

    fingerprint: bytes
    thread: int
    circuit: Circuit = field(compare=False)

    @classmethod
    def of(cls, circuit: Circuit) -> "_Structure":
        pipes, points = circuit.pipes, circuit.points
        arrays = [points.height_m, pipes.start, pipes.end, pipes.resistance, pipes.cooling_kg_s]
        arrays += [np.isfinite(points.min_pressure_pa), np.isfinite(points.max_pressure_pa)]
        arrays += [circuit.suppliers.pump_efficiency, circuit.tanks.pump_efficiency]
        for units in (circuit.consumers, circuit.suppliers, circuit.tanks):
            arrays += [units.hot, units.cold]
        water = (circuit.heat_loss, circuit.heat_capacity_kj_per_kg_k, circuit.density_kg_per_m3)
        names = (points.node, pipes.id, circuit.reference_point, circuit.reference_pressure_pa)
        fingerprint = repr((water, names)).encode() + pickle.dumps([array.tobytes() for array in arrays])
        return cls(fingerprint, threading.get_ident(), circuit)


class _Shared:
    def __init__(self, circuit: Circuit) -> None:
        self.equations = Equations(circuit)

    @cached_property
    def ipopt(self) -> Ipopt:
        x, p = ca.MX.sym("x", self.equations.variables.size), ca.MX.sym("p", self.equations.parameters.size)
        cost, rows, _ = self.equations.function.call([x, p], True, False)
        return Ipopt({"x": x, "p": p, "f": cost, "g": rows})


@lru_cache(maxsize=4)
def _shared_by(structure: _Structure) -> _Shared:
    return _Shared(structure.circuit)
