"""The least heat that the pipes lose while their directions are still open.

Each such link on its own could stand still and lose nothing, but not all at once: every set of junctions that
draws water must get it through some link. This is the dual ascent of Wong (1984) for Steiner arborescences.

Give each arc a flow δ, the share x = min(m / δ, 1), and as its weight the heat that it loses at δ. As g is
concave, it loses at least weight · x. Over the arcs into a set that draws D, Σ x ≥ min(1, D / largest δ). So
any amount taken off all their weights is a proven part of the loss, and the rest of the weights can serve
other sets.
"""

from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.bounds.kernels.intervals import HUGE, TINY, Box, Range, get, narrow, signed
from heatnet_ca.bounds.kernels.jit import Records, kernel
from heatnet_ca.bounds.kernels.vectors import clear
from heatnet_ca.bounds.set_points.tables import Tables
from heatnet_ca.bounds.set_points.temperatures import loss_kg_s, lost_heat

BRISK = 8.0  # at this many times k, a pipe under the exponential law loses 94 % of what it can
MOST_ROUNDS = 6
SAFETY = 1 - 1e-9  # far above the rounding of these sums


class CutWork(NamedTuple):
    drawn_kg_s: Floats  # the least, by junction
    weight: Floats  # by arc
    flow_kg_s: Floats
    members: Indices
    is_member: Floats
    is_done: Floats

    @classmethod
    def for_tables(cls, tables: Tables) -> "CutWork":
        junctions, arcs = len(tables.junctions), len(tables.arcs)
        return cls(
            np.zeros(junctions), *np.zeros((2, arcs)), np.zeros(junctions, np.intp), *np.zeros((2, junctions))
        )  # type: ignore[call-arg,arg-type]


@kernel
def _weigh_arcs(tables: Tables, box: Box, work: CutWork) -> None:
    """An arc that cannot carry water weighs HUGE, and one that is sure to weighs nothing."""
    clear(work.drawn_kg_s)
    for index in range(len(tables.injections)):
        term, junction = tables.injections[index], tables.injected_at[index]
        fed = signed(get(box, term.variable), term.weight * tables.junctions[junction].side).high
        work.drawn_kg_s[junction] -= fed + (1 - SAFETY) * abs(fed)
    for junction in range(len(tables.junctions)):
        for index in range(tables.junctions[junction].first, tables.junctions[junction].end):
            arc = tables.arcs[index]
            link = tables.links[arc.link]
            flow, weight = signed(get(box, link.flow), arc.sign), 0.0
            flow_kg_s = max(work.drawn_kg_s[junction], TINY)
            if flow.low <= 0 < flow.high:
                first = tables.runs[link.first_run]
                flow_kg_s = max(flow_kg_s, first.least_kg_s or BRISK * tables.cooling_kg_s[first.first])
                for number in range(link.first_run, link.end_run):
                    run = tables.runs[number]
                    inlet_k = box[tables.ports[run.forward if arc.sign > 0 else run.backward].inlet, 0]
                    weight += max(inlet_k, 0.0) * loss_kg_s(run, tables.cooling_kg_s, flow_kg_s)
            work.weight[index], work.flow_kg_s[index] = weight if flow.high > 0 else HUGE, flow_kg_s


@kernel
def _raise_set(tables: Tables, work: CutWork, junction: int) -> float:
    """The set is all that reaches the junction over weightless arcs. Returns the loss that it proves."""
    work.members[0], work.is_member[junction] = junction, 1.0
    size, visited, drawn_kg_s = 1, 0, 0.0
    while visited < size and (visited == 0 or drawn_kg_s > 0):
        member = work.members[visited]
        visited, drawn_kg_s = visited + 1, drawn_kg_s + work.drawn_kg_s[member]
        for index in range(tables.junctions[member].first, tables.junctions[member].end):
            tail = tables.arcs[index].tail
            if work.weight[index] == 0 and not work.is_member[tail]:
                work.members[size], work.is_member[tail] = tail, 1.0
                size += 1
    lightest, largest_kg_s = HUGE, TINY
    for taking in range(2 * (drawn_kg_s > 0)):  # find the lightest arc into the set, then take it off all
        for place in range(size):
            member_row = tables.junctions[work.members[place]]
            for index in range(member_row.first, member_row.end):
                if work.weight[index] < HUGE and not work.is_member[tables.arcs[index].tail]:
                    if taking:
                        work.weight[index] -= lightest
                    else:
                        lightest, largest_kg_s = (
                            min(lightest, work.weight[index]),
                            max(largest_kg_s, work.flow_kg_s[index]),
                        )
    for place in range(size):
        work.is_member[work.members[place]] = 0.0
    return lightest * min(drawn_kg_s / largest_kg_s, 1.0) if lightest < HUGE else 0.0


@kernel
def narrow_losses(tables: Tables, box: Box, inflows: Records, work: CutWork) -> None:
    """Narrow the total heat, and set the loss of the links that may stand still in this box."""
    total, still = Range(0.0, 0.0), Range(0.0, 0.0)
    for load in tables.loads:
        total = total + get(box, load.heat)
    for run in tables.runs:
        if box[run.flow, 0] <= 0 <= box[run.flow, 1]:
            still = still + lost_heat(tables, run, box, inflows)
        else:
            total = total + lost_heat(tables, run, box, inflows)
    _weigh_arcs(tables, box, work)
    clear(work.is_done)
    proven = 0.0
    for _ in range(MOST_ROUNDS):
        for junction in range(len(tables.junctions)):
            if work.drawn_kg_s[junction] > 0 and not work.is_done[junction]:
                gain = _raise_set(tables, work, junction)
                proven, work.is_done[junction] = proven + gain, gain == 0
    still = Range(still.low + SAFETY * proven, still.high)
    box[tables.open_loss, 0], box[tables.open_loss, 1] = still
    narrow(box, tables.total_heat, total + still)
