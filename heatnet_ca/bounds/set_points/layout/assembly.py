"""Check that the search applies, write each part of the core, and number the variables and equations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from heatnet_ca.arrays import Indices
from heatnet_ca.bounds.kernels.intervals import HUGE, Box
from heatnet_ca.bounds.reductions.assumptions import closing_without_friction
from heatnet_ca.bounds.reductions.core import Core
from heatnet_ca.bounds.reductions.ranges import may_charge
from heatnet_ca.bounds.scope import NotApplicableError
from heatnet_ca.bounds.set_points import tables as t
from heatnet_ca.bounds.set_points.layout.caps import Caps, Draw, find_caps
from heatnet_ca.bounds.set_points.layout.draft import Draft, Sum
from heatnet_ca.bounds.set_points.layout.junctions import Junctions
from heatnet_ca.bounds.set_points.layout.links import add_links
from heatnet_ca.bounds.set_points.layout.loads import (
    add_load,
    branch_load,
    consumer_load,
    most_consumer_flow_kg_s,
)
from heatnet_ca.bounds.set_points.layout.stations import add_stations, sources_by_station
from heatnet_ca.bounds.set_points.tables import NONE, Tables, records


@dataclass(frozen=True, eq=False)
class Layout:
    core: Core
    tables: Tables
    root: Box
    column_order: Indices  # of the LP's variables, for a sparse factorisation
    junctions: Junctions
    points: list[int]  # the circuit's number of each of `tables.points`
    potentials: Indices  # by junction
    mean_level: int


def lay_out(core: Core, cutoff: float) -> Layout:
    """Raises `NotApplicableError` for a core that the kernels cannot model."""
    suppliers = core.circuit.suppliers
    junctions = Junctions.of(core, int(suppliers.hot[suppliers.max_heat_kw.argmax()]))
    _require_applicable(core)
    caps = _caps(core, cutoff)
    draft = Draft(core, junctions, sum(caps.flows_kg_s))
    add_stations(draft)
    own = [consumer_load(core, *pair) for pair in zip(core.consumers, caps.flows_kg_s, strict=False)]
    for load in (*own, *map(branch_load, core.branches)):
        add_load(draft, load, caps.work_pa_kg_s)
    add_links(draft)
    tables = _tables(draft)
    rank = {junction: place for place, junction in enumerate(junctions.elimination_order())}
    places = [rank.get(v.junction, len(rank)) for v in draft.variables if v.junction is not None]
    root = np.array([(variable.low, variable.high) for variable in draft.variables])
    order, potentials = np.argsort(places, kind="stable"), np.array(draft.potentials, np.intp)
    return Layout(core, tables, root, order, junctions, draft.points, potentials, draft.mean_level.index)


def _require_applicable(core: Core) -> None:
    circuit, hot_points = core.circuit, [hot for hot, _ in sources_by_station(core.circuit)]
    for run in closing_without_friction(core):
        raise NotApplicableError(f"pipe {circuit.pipes.id[run.pipes[0]]!r} closes a loop without friction")
    for name, hot in zip(circuit.tanks.id, circuit.tanks.hot, strict=True):
        if np.count_nonzero(circuit.tanks.hot == hot) > 1 or hot_points.count(hot) > 1:
            raise NotApplicableError(f"storage {name!r} shares its node with another storage or return node")


def _caps(core: Core, cutoff: float) -> Caps:
    """Those of the core's consumers come first."""
    consumers, tanks = core.circuit.consumers, core.circuit.tanks
    feeders, charging = frozenset(hot for hot, _ in core.sources()), np.flatnonzero(may_charge(core.circuit))
    draws = [
        Draw(consumers.hot[n], consumers.min_dp_pa[n], most_consumer_flow_kg_s(core, n), feeders)
        for n in core.consumers
    ]
    draws += [Draw(tanks.hot[n], 0.0, math.inf, feeders - {tanks.hot[n]}) for n in charging]
    draws += [Draw(b.hot, 0.0, 1.001 * b.flow_kg_s.middle[0, 0], feeders) for b in core.branches]
    caps = find_caps(core, draws, cutoff)
    names = [f"consumer {consumers.id[n]!r}" for n in core.consumers]
    names += [f"storage {tanks.id[n]!r}" for n in charging]
    for name, most_kg_s in zip(names, caps.flows_kg_s, strict=False):
        if most_kg_s == math.inf:
            raise NotApplicableError(f"nothing limits the flow through {name}")
    return caps


def _tables(draft: Draft) -> Tables:
    rows, junctions = draft.rows, draft.junctions
    total_heat, open_loss = draft.variable(-HUGE, HUGE, NONE), draft.variable(-HUGE, HUGE)
    draft.station_sums.append(Sum([(total_heat, -1), *((u["heat"], u["sign"]) for u in rows["units"])]))
    draft.variables.sort(key=lambda variable: variable.junction is None)
    for index, variable in enumerate(draft.variables):
        variable.index = index
    _write_points(draft)
    _write_sums(draft)
    set_points = [station[name] for station in rows["stations"] for name in ("flow", "head")]
    set_points += [rows["points"][station["hot"]]["excess"] for station in rows["stations"]]
    set_points += [unit["heat"] for unit in rows["units"]]
    flow_sums = len(draft.balances) + len(draft.station_sums)
    return Tables(
        **{name: records(kind, rows[name]) for name, kind in t.RECORDS.items()},
        heat_pumps=np.flatnonzero([unit["power_price"] for unit in rows["units"]]),
        loops=junctions.loops(),
        chords=np.array(junctions.chords, np.intp),
        injections=records(t.TERM, [dict(variable=flow, weight=sign) for flow, sign, _ in draft.injections]),
        injected_at=np.array([at for _, _, at in draft.injections], np.intp),
        cooling_kg_s=np.array(draft.cooling_kg_s, float),
        knots=np.concatenate([np.zeros(0, t.KNOT), *draft.knots]).view(t.KNOT),
        set_points=np.unique(np.array(set_points, np.intp)),
        open_loss=open_loss.index,
        total_heat=total_heat.index,
        station_injections=len(rows["stations"]) * (2 - junctions.mirrored),
        flow_sums=flow_sums,
        lp_sums=flow_sums + len(draft.pressure_sums),
        lp_variables=sum(variable.junction is not None for variable in draft.variables),
        supply_points=sum(draft.circuit.points.side[point] == "supply" for point in draft.points),
    )


def _write_points(draft: Draft) -> None:
    rows = draft.rows
    for point in draft.points:
        first = len(rows["ports"])
        rows["ports"] += draft.ports[point]
        rows["points"].append(dict(excess=draft.excess[point], first=first, end=len(rows["ports"])))
    for index, port in enumerate(rows["ports"]):
        if port["run"] != NONE:
            rows["runs"][port["run"]]["forward" if port["sign"] > 0 else "backward"] = index


def _write_sums(draft: Draft) -> None:
    rows, roots = draft.rows, draft.junctions.roots
    parts = [
        Sum([(flow, sign) for flow, sign, at in draft.injections if roots[at] == root])
        for root in sorted(set(roots))
    ]
    for index, equation in enumerate((*draft.balances, *draft.station_sums, *draft.pressure_sums, *parts)):
        equation.index, first = index, len(rows["terms"])
        rows["terms"] += [dict(variable=variable, weight=weight) for variable, weight in equation.terms]
        rows["sums"].append(dict(first=first, end=len(rows["terms"])))
