"""What a box says about the circuit: ranges of its state, and the directions of its pipes."""

import numpy as np

from heatnet_ca.bounds.kernels.intervals import Box
from heatnet_ca.bounds.lifted.known_ranges import KnownRanges
from heatnet_ca.bounds.set_points.layout import Layout
from heatnet_ca.bounds.set_points.lp.scaled import UNLIMITED


def known_ranges(layout: Layout, box: Box) -> KnownRanges:
    circuit, tables = layout.core.circuit, layout.tables
    box = np.where(np.abs(box) < UNLIMITED, box, [-np.inf, np.inf])
    known, plants = KnownRanges.unlimited(circuit), len(circuit.suppliers)
    for end, state in enumerate((known.low, known.high)):
        state.excess_k[layout.points] = box[tables.points["excess"], end]
        for link, flow in zip(layout.junctions.links, tables.links["flow"], strict=True):
            for run in link.runs:
                for pipe, sign in zip(run.pipes, run.signs, strict=True):
                    state.pipe_flow_kg_s[pipe] = sign * box[flow, end if sign > 0 else 1 - end]
        units = tables.units
        ends = np.where(units["sign"] > 0, end, 1 - end)
        flow_kg_s, heat = (
            np.bincount(units["source"], units["sign"] * box[units[name], ends]) for name in ("flow", "heat")
        )
        state.supplier_flow_kg_s[:], state.tank_flow_kg_s[:] = np.split(flow_kg_s, [plants])
        state.supplier_heat_kw[:], state.tank_heat_kw[:] = np.split(
            heat * circuit.heat_capacity_kj_per_kg_k, [plants]
        )
    return known


def directions(known: KnownRanges) -> dict[int, int]:
    """The pipes whose flow has one sign left."""
    low, high = np.sign(known.low.pipe_flow_kg_s), np.sign(known.high.pipe_flow_kg_s)
    return {int(pipe): int(low[pipe]) for pipe in np.flatnonzero(low == high)}
