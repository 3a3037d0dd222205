"""A step's set-points as arrays, and whether they determine a state."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heatnet_ca.arrays import Indices
from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.fittings import CLOSED
from heatnet_ca.model.components.suppliers import SetPoints
from heatnet_ca.model.connectivity import closes_cycle, components
from heatnet_ca.model.layout import Layout
from heatnet_ca.network import Network


def set_points(layout: Layout, circuit: Circuit) -> dict[str, Any]:
    """By component."""
    return {table.name: table.set_points(layout) for table in circuit.components}


def with_valves_set(circuit: Circuit, points: Mapping[str, Any]) -> Circuit:
    pipes, fittings = circuit.pipes, points[circuit.pipes.name]
    if fittings is None or not fittings.closed.any():
        return circuit
    return replace(circuit, pipes=replace(pipes, valve=np.where(fittings.closed, CLOSED, pipes.valve)))


def require_determined(network: Network, circuit: Circuit, points: Mapping[str, Any]) -> None:
    """Raise an InputError unless the set-points determine a state."""
    plants: SetPoints = points[circuit.suppliers.name]
    problems = [
        f"{unit.label}: set_temp_c is missing: give the outlet temperature to simulate"
        for unit, runs in zip(network.suppliers, plants.balances | plants.is_set_to_run, strict=True)
        if runs and unit.set_temp_c is None
    ]
    pipes = circuit.pipes
    free = pipes.short_circuits(points[pipes.name])
    part = components(len(circuit.points), pipes.start[free], pipes.end[free])
    alone = np.flatnonzero(~free & (pipes.valve != CLOSED) & (part[pipes.start] != part[pipes.end]))
    problems += [
        f"pipe {id!r}: set_flow_kg_s needs another way for the water, whose flow is free: "
        "give set_valve_dp_pa instead"
        for id in dict.fromkeys(pipes.id[pipe] for pipe in alone)
    ]
    if problems := problems + ([] if len(alone) else _undetermined(network, circuit, plants, part)):
        raise InputError(problems)


def _undetermined(network: Network, circuit: Circuit, plants: SetPoints, part: Indices) -> list[str]:
    """The water must have exactly one way back to the supply side whose flow is free."""
    suppliers, consumers, balances = circuit.suppliers, circuit.consumers, plants.balances
    ways_back = part.max() + 1, part[suppliers.hot[balances]], part[suppliers.cold[balances]]
    problems = [
        f"{network.suppliers[index].label}: set_heat_kw is missing: give it, or set_flow_kg_s, on all "
        "suppliers but one"
        for index in np.flatnonzero(balances)[closes_cycle(*ways_back)]
    ]
    circle = components(*ways_back)[part]
    stranded = [
        (elements[index].label, part[units.hot[index]], part[units.cold[index]])
        for elements, units, flows in (
            (network.suppliers, suppliers, plants.is_set_to_run),
            (network.consumers, consumers, consumers.passed),
        )
        for index in np.flatnonzero(flows & (circle[units.hot] != circle[units.cold]))
    ]
    for label, hot, cold in stranded[:1]:
        if (circuit.pipes.valve == CLOSED).any() and not (
            hot in part[suppliers.hot] and cold in part[suppliers.cold]
        ):
            problems.append(f"{label}: closed valves cut it off from every supplier: open one")
        else:
            problems.append(
                f"{label}: every supplier in its circuit has set_heat_kw or set_flow_kg_s: "
                "leave it out on one, which then gives what the others leave"
            )
    return problems
