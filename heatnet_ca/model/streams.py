"""What follows from an operating point: where the water goes, how warm it arrives, and what that costs."""

from functools import cached_property

import numpy as np

from heatnet_ca.arrays import Indices
from heatnet_ca.model import balances, physics
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.base import Component, Cost, moving
from heatnet_ca.model.limits import Quantities
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.state import State
from heatnet_ca.model.table import Table
from heatnet_ca.model.vectors import Vector, maximum, total


class Streams:
    """The derived values of a state, whose fields may be numbers or CasADi symbols."""

    def __init__(self, circuit: Circuit, state: State) -> None:
        self.circuit, self.state = circuit, state
        self._quantities: dict[str, Quantities] = {circuit.points.name: vars(state)}

    def of(self, table: Table) -> Quantities:
        """The quantities of one of the circuit's tables, such as `outlet_excess_k` or `pump_kw`."""
        if table.name not in self._quantities and isinstance(table, Component):
            self._quantities[table.name] = table.quantities(self.circuit, self.state)
        return self._quantities[table.name]

    @property
    def pipe_inlet_excess_k(self) -> Vector:
        return self.of(self.circuit.pipes)["inlet_excess_k"]

    @property
    def pipe_outlet_excess_k(self) -> Vector:
        return self.of(self.circuit.pipes)["outlet_excess_k"]

    @property
    def pipe_heat_loss_kw(self) -> Vector:
        return self.of(self.circuit.pipes)["heat_loss_kw"]

    @property
    def supplier_outlet_excess_k(self) -> Vector:
        return self.of(self.circuit.suppliers)["outlet_excess_k"]

    @property
    def supplier_pump_kw(self) -> Vector:
        return self.of(self.circuit.suppliers)["pump_kw"]

    @property
    def tank_outlet_excess_k(self) -> Vector:
        return self.of(self.circuit.tanks)["outlet_excess_k"]

    @cached_property
    def costs(self) -> list[Cost]:
        return [cost for table in self.circuit.components for cost in table.costs(self.of(table))]

    @property
    def cost_per_h(self) -> Vector:
        return sum(total(cost.price_per_kwh * cost.power_kw) for cost in self.costs)

    @cached_property
    def arcs(self) -> list[balances.Arcs]:
        return [arcs for table in self._present for arcs in table.arcs(self.of(table))]

    @cached_property
    def inflow_kg_s(self) -> Vector:
        """The water that enters each point; none enters a dry one."""
        return balances.inflow_kg_s(self.circuit, self._inflows)

    @property
    def outflow_kg_s(self) -> Vector:
        arcs = [arcs._replace(flow_kg_s=moving(arcs.flow_kg_s)) for arcs in self.arcs]
        return self.inflow_kg_s - balances.net_inflow_kg_s(self.circuit, arcs)

    @cached_property
    def mixed_excess_k(self) -> Vector:
        """The flow-weighted mean temperature of what enters each point: ambient where nothing does."""
        heat_kw = balances.surplus_kw(self.circuit, self._inflows, np.zeros(len(self.circuit.points)))
        return heat_kw / physics.heat_kw(self.circuit, maximum(self.inflow_kg_s, STILL_KG_S), 1)

    @property
    def _present(self) -> list[Component]:
        """Empty components add nothing to a balance, but take as long to build in CasADi."""
        return [table for table in self.circuit.components if len(table)]

    @cached_property
    def _inflows(self) -> list[balances.Inflows]:
        return [inflows for table in self._present for inflows in table.inflows(self.of(table))]


def arc_ends(circuit: Circuit) -> tuple[Indices, Indices]:
    """Where a positive flow starts and ends in each *arc*: each element of each component, in their order."""
    start, end = zip(*(table.ends for table in circuit.components), strict=True)
    return np.concatenate(start), np.concatenate(end)
