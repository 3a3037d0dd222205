"""A step's set-points as arrays, and whether they determine a state."""

from typing import Any

import numpy as np

from heatnet_ca.arrays import Mask
from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.suppliers import SetPoints
from heatnet_ca.model.connectivity import closes_cycle, components
from heatnet_ca.model.layout import Layout
from heatnet_ca.network import Network


def set_points(layout: Layout, circuit: Circuit) -> dict[str, Any]:
    """By component."""
    return {table.name: table.set_points(layout) for table in circuit.components}


def require_determined(network: Network, circuit: Circuit, plants: SetPoints) -> None:
    """Raise an InputError unless the suppliers' set-points determine a state."""
    problems = [
        f"{unit.label}: set_temp_c is missing: give the outlet temperature to simulate"
        for unit, runs in zip(network.suppliers, plants.balances | (plants.heat_kw > 0), strict=True)
        if runs and unit.set_temp_c is None
    ]
    if problems := problems + _undetermined(network, circuit, plants.balances, plants.heat_kw > 0):
        raise InputError(problems)


def _undetermined(network: Network, circuit: Circuit, balances: Mask, gives_heat: Mask) -> list[str]:
    """The water must have exactly one way back to the supply side whose flow is free."""
    suppliers, consumers = circuit.suppliers, circuit.consumers
    part = components(len(circuit.points), circuit.pipes.start, circuit.pipes.end)
    ways_back = part.max() + 1, part[suppliers.hot[balances]], part[suppliers.cold[balances]]
    problems = [
        f"{network.suppliers[index].label}: set_heat_kw is missing: give it on all suppliers but one"
        for index in np.flatnonzero(balances)[closes_cycle(*ways_back)]
    ]
    circle = components(*ways_back)[part]
    stranded = [
        elements[index].label
        for elements, units, flows in (
            (network.suppliers, suppliers, gives_heat),
            (network.consumers, consumers, consumers.demand_kw > 0),
        )
        for index in np.flatnonzero(flows & (circle[units.hot] != circle[units.cold]))
    ]
    if stranded:
        problems.append(
            f"{stranded[0]}: every supplier in its circuit has set_heat_kw: "
            "leave it out on one, which then gives what the others leave"
        )
    return problems
