"""The appendix model without its temperatures: flows, directions, pressures and pumps."""

import casadi as ca
import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Floats, Indices, PumpedUnits
from heatnet_ca.model.streams import STILL_KG_S, Streams, arc_ends
from heatnet_ca.model.vectors import join, sum_at, take
from heatnet_ca.paper.block import Block, Reading


class Hydraulics:
    """The hydraulic variables and constraints of one time step, which it adds to `block`.

    The paper has b⁺ + b⁻ = 1 on every pipe. Here a pipe with an end that may be dry can also stand still,
    with neither set. Otherwise the linear law would force a direction on an idle supplier's stub, and on the
    return side the opposite of the one that `Cycle` and `SupRet` ask for.
    """

    def __init__(self, block: Block) -> None:
        self.block, self.circuit = block, block.circuit
        self._add_pipe_flows()
        self._add_unit_flows()
        self._add_dry_points()
        self._add_pressures()
        self._add_pumps()
        flow = join(self.pipe_flow, self.consumer_flow, self.supplier_flow, self.discharge - self.charge)
        (start, end), size = arc_ends(self.circuit), len(self.circuit.points)
        block.require(sum_at(end, flow, size) - sum_at(start, flow, size))
        block.expose(
            pressure_pa=self.pressure_pa,
            pipe_flow_kg_s=self.pipe_flow,
            consumer_flow_kg_s=self.consumer_flow,
            supplier_flow_kg_s=self.supplier_flow,
            tank_flow_kg_s=self.discharge - self.charge,
        )

    def _add_pipe_flows(self) -> None:
        block, pipes, live = self.block, self.circuit.pipes, self.block.ranges.always_live
        size, (low, high) = len(pipes), block.ranges.pipe_flow_kg_s
        directed = live[pipes.start] & live[pipes.end]

        def runs_forward(point: Streams) -> np.ndarray:
            return point.state.pipe_flow_kg_s >= np.where(directed, -STILL_KG_S, STILL_KG_S)

        self.is_forward = block.decision("is_forward", size, runs_forward)
        self.is_backward = block.decision("is_backward", size, lambda p: p.state.pipe_flow_kg_s < -STILL_KG_S)
        self.forward = self._flow("forward", low, high, self.is_forward, lambda p: p.state.pipe_flow_kg_s)
        self.backward = self._flow(
            "backward", -high, -low, self.is_backward, lambda p: -p.state.pipe_flow_kg_s
        )
        self.pipe_flow = self.forward - self.backward
        block.require(self.is_forward + self.is_backward, directed, 1)
        if self.circuit.heat_loss == "linear":
            for flow, chosen in ((self.forward, self.is_forward), (self.backward, self.is_backward)):
                block.require(flow - pipes.cooling_kg_s * chosen, 0, np.inf)

    def _flow(self, name: str, low: Floats, high: Floats, chosen: ca.SX, reading: Reading) -> ca.SX:
        """The positive part of a flow from `low` to `high`. It is zero unless its direction is `chosen`."""
        flow = self.block.quantity(name, len(low), np.maximum(low, 0), np.maximum(high, 0), reading)
        self.block.switch(flow, np.maximum(high, 0), chosen)
        return flow

    def _add_unit_flows(self) -> None:
        block, circuit, ranges = self.block, self.circuit, self.block.ranges
        self.consumer_flow = block.quantity(
            "consumer_flow",
            len(circuit.consumers),
            *ranges.consumer_flow_kg_s,
            lambda p: p.state.consumer_flow_kg_s,
        )
        self.supplier_flow = block.quantity(
            "supplier_flow",
            len(circuit.suppliers),
            *ranges.supplier_flow_kg_s,
            lambda p: p.state.supplier_flow_kg_s,
        )
        size, (low, high) = len(circuit.tanks), ranges.tank_flow_kg_s
        self.is_discharging = block.decision("is_discharging", size, lambda p: p.state.tank_flow_kg_s > 0)
        self.is_charging = block.decision("is_charging", size, lambda p: p.state.tank_flow_kg_s < 0)
        block.require(self.is_discharging + self.is_charging, 0, 1)
        self.discharge = self._flow(
            "discharge", low, high, self.is_discharging, lambda p: p.state.tank_flow_kg_s
        )
        self.charge = self._flow("charge", -high, -low, self.is_charging, lambda p: -p.state.tank_flow_kg_s)

    def _add_dry_points(self) -> None:
        block, circuit, pipes = self.block, self.circuit, self.circuit.pipes
        self.is_live = block.decision(
            "is_live", len(circuit.points), lambda p: p.inflow_kg_s > 0, low=block.ranges.always_live
        )
        moves = self.is_forward + self.is_backward
        live_ends = [take(self.is_live, ends) for ends in (pipes.start, pipes.end)]
        for live in live_ends:
            block.require(live - moves, 0, np.inf)
        for ends in (circuit.tanks.hot, circuit.tanks.cold):
            block.require(take(self.is_live, ends) - self.is_discharging - self.is_charging, 0, np.inf)
        if circuit.heat_loss == "linear":
            cooled = np.flatnonzero(pipes.cooling_kg_s > block.scale.still_flow)
            block.require(take(sum(live_ends) - moves, cooled), -np.inf, 1)

    def _add_pressures(self) -> None:
        """The variables are pressures above the static ones, which takes the heights out of the pipe law."""
        block, circuit, pipes, consumers = (
            self.block,
            self.circuit,
            self.circuit.pipes,
            self.circuit.consumers,
        )
        static_pa, unit_pa = physics.static_pressure_pa(circuit), block.ranges.pressure_unit_pa
        low, high = (bound / unit_pa for bound in block.ranges.pressure_pa)
        level = block.quantity(
            "pressure", len(static_pa), low, high, lambda p: (p.state.pressure_pa - static_pa) / unit_pa
        )
        self.pressure_pa = static_pa + unit_pa * level
        block.require(level[circuit.reference_point])
        forward, backward = (
            physics.friction_drop_pa(pipes.resistance / unit_pa, flow, flow)
            for flow in (self.forward, self.backward)
        )
        block.require(take(level, pipes.start) - take(level, pipes.end) - forward + backward)
        self.served: Indices = np.flatnonzero(consumers.demand_kw > 0)
        spare_pa = physics.head_pa(consumers, self.pressure_pa) - consumers.min_dp_pa
        self.spare_head = block.define("spare_head", take(spare_pa, self.served) / unit_pa, 0)

    def _add_pumps(self) -> None:
        circuit = self.circuit
        pumped = self.supplier_flow
        if np.isin(circuit.tanks.hot, circuit.suppliers.hot).any():
            tank_flow = -self.charge
            pumped = self.block.define("pumped", physics.pumped_flow_kg_s(circuit, pumped, tank_flow), 0)
        self.supplier_pump_kw, _ = self._pump("supplier", circuit.suppliers, pumped)
        self.tank_pump_kw, tank_head = self._pump("tank", circuit.tanks, self.discharge)
        self.block.require(tank_head * self.is_charging, 0, np.inf)

    def _pump(self, kind: str, units: PumpedUnits, flow: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The limits on the head are put on the power, so that they lapse while the pump stands still."""
        block, circuit, unit_pa = self.block, self.circuit, self.block.ranges.pressure_unit_pa
        head = block.define(f"{kind}_head", physics.head_pa(units, self.pressure_pa) / unit_pa)
        # In watts, for SCIP's absolute tolerance is too coarse for the kilowatts of a small pump.
        power_w = 1000 * physics.pump_kw(circuit, units.pump_efficiency, unit_pa * head, flow)
        power_kw = block.define(f"{kind}_pump_w", power_w, 0) / 1000
        limited = np.flatnonzero(np.isfinite(units.max_dp_pa))
        most_kw = physics.pump_kw(
            circuit, units.pump_efficiency[limited], units.max_dp_pa[limited], take(flow, limited)
        )
        block.require(1000 * (most_kw - take(power_kw, limited)), 0, np.inf)
        return power_kw, head
