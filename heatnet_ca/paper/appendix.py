"""The model of the paper's appendix for one step, written in the laws of `model.physics`.

Each thermal equation is added twice: multiplied out as in the paper, and as a flow times a temperature
difference, which helps bound propagation. Without that and an energy balance at each point, SCIP's bound
barely moves even on a tree.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np
import pyscipopt as scip

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats, Indices
from heatnet_ca.model.streams import Streams
from heatnet_ca.model.vectors import join, maximum, sum_at, take
from heatnet_ca.paper.block import Block, Reading
from heatnet_ca.paper.hydraulics import Hydraulics

# Below k / 21 the exponential law keeps less than 1e-9 of the excess, which SCIP cannot tell from nothing.
MAX_EXPOSURE = 21
SCIP_SETTINGS = {
    # Each of these three can hold the root for many seconds on ten sites, and the bounds are better without.
    "heuristics/mpec/freq": -1,
    "heuristics/multistart/freq": -1,
    "propagating/obbt/freq": -1,
    # Replacing a variable by others can cut off an optimum, and the root branching needs its variables.
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
}


@dataclass(frozen=True, eq=False)
class Arcs:
    """The directed arcs between points, with the flow on each."""

    source: Indices
    target: Indices
    flow: ca.SX
    is_open: ca.SX  # a binary, or 1 where the direction is given


class AppendixModel(Block):
    """The MINLP of one time step, with tanks. Several can share a SCIP model, each with its own prefix.

    It sets no objective: `cost_per_h` and `tank_heat_kw` are SCIP expressions for the caller to use.
    They are in the circuit's own currency and in kW, so the caller divides them by the units of a `Scale`.
    """

    def __init__(self, model: scip.Model, circuit: Circuit, prefix: str = "") -> None:
        super().__init__(model, circuit, prefix)
        circuit = self.circuit
        self.water = water = Hydraulics(self)
        self.excess_k = self._temperature(
            "excess", self.ranges.min_excess_k, self.ranges.max_excess_k, lambda p: p.state.excess_k
        )
        pipe_outlet_k = self._add_cooling()
        self._add_consumers()
        supplier_heat_kw, supplier_outlet_k = self._add_suppliers()
        tank_heat_kw, tank_outlet_k = self._add_tanks()
        self._require_charge_temperature()
        self.arcs = list_arcs(water)
        returned_k = circuit.consumers.return_excess_k[water.served]
        self.arrival_k = join(pipe_outlet_k, pipe_outlet_k, returned_k, supplier_outlet_k, tank_outlet_k)
        rise_k = take(self.excess_k, self.arcs.target) - self.arrival_k
        self.mixing_rows = [
            self.require(sum_at(self.arcs.target, self.arcs.flow * form, len(circuit.points)))
            for form in (rise_k, self.define("rise", rise_k))
        ]
        # Mixing with each point's outflow for its inflow: only then do the LP's products cancel to a balance.
        gained = sum_at(self.arcs.target, self.arcs.flow * self.arrival_k, len(circuit.points))
        given = self.arcs.flow * take(self.excess_k, self.arcs.source)
        self.require(gained - sum_at(self.arcs.source, given, len(circuit.points)))
        self.expose(excess_k=self.excess_k, supplier_heat_kw=supplier_heat_kw, tank_heat_kw=tank_heat_kw)
        self.tank_heat_kw = self.terms(self.scale.flow_kg_s * tank_heat_kw)
        (self.cost_per_h,) = self.terms(
            physics.running_cost_per_h(circuit.suppliers, supplier_heat_kw, water.supplier_pump_kw)
            + physics.running_cost_per_h(circuit.tanks, tank_heat_kw, water.tank_pump_kw)
        )

    def _require_charge_temperature(self) -> None:
        """A tank charges only with water of at least its `charge_temp_c`. The paper has no such limit."""
        tanks, coldest_k = self.circuit.tanks, self.ranges.coldest_k
        if len(limited := np.flatnonzero(tanks.charge_excess_k > coldest_k)):
            rise_k = (tanks.charge_excess_k[limited] - coldest_k) * take(self.water.is_charging, limited)
            self.require(take(self.excess_k, tanks.hot[limited]) - rise_k, coldest_k, np.inf)

    def _temperature(
        self, name: str, low_k: Floats | float, high_k: Floats | float, reading: Reading
    ) -> ca.SX:
        return self.quantity(name, np.broadcast(low_k, high_k).size, low_k, high_k, reading)

    def _add_cooling(self) -> ca.SX:
        pipes, water, ranges = self.circuit.pipes, self.water, self.ranges
        outlet_k = self._temperature(
            "pipe_outlet",
            np.full(len(pipes), ranges.coldest_k),
            ranges.max_excess_k[pipes.start],
            lambda p: p.pipe_outlet_excess_k,
        )
        start_k, end_k = take(self.excess_k, pipes.start), take(self.excess_k, pipes.end)
        k, magnitude = pipes.cooling_kg_s, water.forward + water.backward
        inlet_k = water.is_forward * start_k + water.is_backward * end_k
        inlet_k = self.define("pipe_inlet", inlet_k, ranges.coldest_k, ranges.max_excess_k[pipes.start])
        if self.circuit.heat_loss == "linear":
            arrival = physics.linear_law_arrival(k * water.is_forward, water.forward, start_k)
            arrival += physics.linear_law_arrival(k * water.is_backward, water.backward, end_k)
            self.require(magnitude * outlet_k - arrival)
            drop_k = self.define("drop", inlet_k - outlet_k)
            self.require(self.define("magnitude", magnitude, 0) * drop_k - k * inlet_k)
        else:
            least_kg_s = np.where(k > 0, k / MAX_EXPOSURE, 1)
            divisor = self.define("divisor", maximum(magnitude, least_kg_s), least_kg_s)
            kept = self.define("kept", physics.kept_share("exponential", k, divisor), 0, 1)
            self.require(outlet_k - kept * inlet_k)
        return outlet_k

    def _add_consumers(self) -> None:
        consumers = self.circuit.consumers
        fall_k = take(self.excess_k, consumers.hot) - consumers.return_excess_k
        for form in (fall_k, self.define("fall", fall_k)):
            drawn_kw = physics.heat_kw(self.circuit, self.water.consumer_flow, form)
            self.require(take(drawn_kw - consumers.demand_kw, self.water.served))

    def _add_suppliers(self) -> tuple[ca.SX, ca.SX]:
        suppliers = self.circuit.suppliers
        # An idle supplier's outlet is at ambient, like every dry place, unless that is above its limit.
        outlet_k = self._temperature(
            "supplier_outlet",
            np.minimum(self.ranges.coldest_k, suppliers.max_excess_k),
            suppliers.max_excess_k,
            lambda p: p.supplier_outlet_excess_k * (p.state.supplier_flow_kg_s > 0),
        )
        rise_k = outlet_k - take(self.excess_k, suppliers.cold)
        heat_kw = physics.heat_kw(self.circuit, self.water.supplier_flow, rise_k)
        heat_kw = self.define("supplier_heat", heat_kw, 0, suppliers.max_heat_kw)
        rise_k = self.define("supplier_rise", rise_k)
        self.require(heat_kw - physics.heat_kw(self.circuit, self.water.supplier_flow, rise_k))
        return heat_kw, outlet_k

    def _add_tanks(self) -> tuple[ca.SX, ca.SX]:
        """The heat, and the outlet temperatures while discharging and while charging."""
        circuit, tanks, water, ranges = self.circuit, self.circuit.tanks, self.water, self.ranges

        def outlet(point: Streams) -> Floats:
            return point.tank_outlet_excess_k

        given_k = self._temperature(
            "tank_supply", np.minimum(ranges.coldest_k, tanks.max_excess_k), tanks.max_excess_k, outlet
        )
        sent_back_k = self._temperature(
            "tank_return", tanks.min_excess_k, np.maximum(ranges.hottest_k, tanks.min_excess_k), outlet
        )
        given_kw = physics.heat_kw(circuit, water.discharge, given_k - take(self.excess_k, tanks.cold))
        taken_kw = physics.heat_kw(circuit, water.charge, take(self.excess_k, tanks.hot) - sent_back_k)
        most_given_kw, most_taken_kw = np.maximum(tanks.max_heat_kw, 0), np.maximum(-tanks.min_heat_kw, 0)
        given_kw = self.define("tank_given", given_kw, 0, most_given_kw)
        taken_kw = self.define("tank_taken", taken_kw, 0, most_taken_kw)
        self.switch(given_kw, most_given_kw, water.is_discharging)
        self.switch(taken_kw, most_taken_kw, water.is_charging)
        heat_kw = self.define("tank_heat", given_kw - taken_kw, tanks.min_heat_kw, tanks.max_heat_kw)
        return heat_kw, join(given_k, sent_back_k)


def list_arcs(water: Hydraulics) -> Arcs:
    """Pipes forward and backward, consumers with demand, suppliers, and tanks discharging and charging."""
    circuit, served = water.circuit, water.served
    pipes, consumers, suppliers, tanks = circuit.pipes, circuit.consumers, circuit.suppliers, circuit.tanks
    sources, targets, flows, switches = zip(
        (pipes.start, pipes.end, water.forward, water.is_forward),
        (pipes.end, pipes.start, water.backward, water.is_backward),
        (
            consumers.hot[served],
            consumers.cold[served],
            take(water.consumer_flow, served),
            np.ones(len(served)),
        ),
        (suppliers.cold, suppliers.hot, water.supplier_flow, np.ones(len(suppliers))),
        (tanks.cold, tanks.hot, water.discharge, water.is_discharging),
        (tanks.hot, tanks.cold, water.charge, water.is_charging),
        strict=True,
    )
    return Arcs(np.concatenate(sources), np.concatenate(targets), join(*flows), join(*switches))
