"""A step's set-points as arrays, and whether they determine a state."""

from dataclasses import dataclass

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.graph import Mask, closes_cycle, components
from heatnet_ca.network import Network
from heatnet_ca.network.fields import Series


@dataclass(frozen=True, eq=False)
class SetPoints:
    """By supplier. One that `balances` has no set heat, and gives what the others leave."""

    excess_k: Floats
    heat_kw: Floats
    balances: Mask


def set_points(network: Network, circuit: Circuit, step: int) -> SetPoints:
    def now(value: Series | None) -> float:
        return np.nan if value is None else value[step] if isinstance(value, tuple) else value

    temp_c = np.array([now(unit.set_temp_c) for unit in network.suppliers])
    heat_kw = np.array([now(unit.set_heat_kw) for unit in network.suppliers])
    balances = np.isnan(heat_kw)
    problems = [
        f"{network.suppliers[index].label}: set_temp_c is missing: give the outlet temperature to simulate"
        for index in np.flatnonzero(np.isnan(temp_c) & (heat_kw != 0))
    ]
    if problems := problems + _undetermined(network, circuit, balances, heat_kw > 0):
        raise InputError(problems)
    return SetPoints(np.nan_to_num(temp_c - circuit.ambient_temp_c), np.nan_to_num(heat_kw), balances)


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
