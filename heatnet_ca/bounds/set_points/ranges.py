"""What the search's variables say about the circuit: a state, its ranges, and the pipes' directions."""

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import Box
from heatnet_ca.bounds.lifted.known_ranges import KnownRanges
from heatnet_ca.bounds.reductions.core import weight_pa
from heatnet_ca.bounds.set_points.layout import Layout
from heatnet_ca.bounds.set_points.lp.scaled import UNLIMITED
from heatnet_ca.bounds.set_points.tables import NONE
from heatnet_ca.model.state import State


def state_on_core(layout: Layout, values: Floats) -> State:
    """A start for the local search. It need not meet the physics."""
    core, junctions, points = layout.core, layout.junctions, layout.points
    unlimited = KnownRanges.unlimited(core.circuit).low
    state = State(**{name: np.zeros_like(array) for name, array in vars(unlimited).items()})
    _write(layout, state, values, values)
    consumers = list(core.consumers)
    loads = layout.tables.loads[: len(consumers)]
    opened_kg_s = np.where(loads["opened"] == NONE, 0, values[loads["opened"]])
    state.consumer_bypass_kg_s[consumers] = bypass_kg_s = (
        core.circuit.consumers.bypass_kg_s[consumers] + opened_kg_s
    )
    state.consumer_flow_kg_s[consumers] = np.maximum(values[loads["flow"]] - bypass_kg_s, 0)
    potential = values[layout.potentials[[junctions.of_point[point] for point in points]]]
    if junctions.mirrored:
        potential[layout.tables.supply_points :] *= -1
    state.pressure_pa[points] = values[layout.mean_level] + potential - weight_pa(core.circuit)[points]
    return state


def known_ranges(layout: Layout, box: Box) -> KnownRanges:
    low, high = np.where(np.abs(box) < UNLIMITED, box, [-np.inf, np.inf]).T
    known = KnownRanges.unlimited(layout.core.circuit)
    _write(layout, known.low, low, high)
    _write(layout, known.high, high, low)
    return known


def directions(known: KnownRanges) -> dict[int, int]:
    """The pipes whose flow has one sign left."""
    low, high = np.sign(known.low.pipe_flow_kg_s), np.sign(known.high.pipe_flow_kg_s)
    return {int(pipe): int(low[pipe]) for pipe in np.flatnonzero(low == high)}


def _write(layout: Layout, state: State, values: Floats, opposite: Floats) -> None:
    """Temperatures, flows and heats. Where a variable counts negatively, its `opposite` value is taken."""
    circuit, tables, units = layout.core.circuit, layout.tables, layout.tables.units
    state.excess_k[layout.points] = values[tables.points["excess"]]
    for link, flow in zip(layout.junctions.links, tables.links["flow"], strict=True):
        for run in link.runs:
            state.pipe_flow_kg_s[list(run.pipes)] = np.where(
                np.array(run.signs) > 0, values[flow], -opposite[flow]
            )

    def by_source(name: str, factor: float) -> list[Floats]:
        signed = np.where(units["sign"] > 0, values[units[name]], -opposite[units[name]])
        return np.split(factor * np.bincount(units["source"], signed), [len(circuit.suppliers)])

    state.supplier_flow_kg_s[:], state.tank_flow_kg_s[:] = by_source("flow", 1.0)
    state.supplier_heat_kw[:], state.tank_heat_kw[:] = by_source("heat", circuit.heat_capacity_kj_per_kg_k)
