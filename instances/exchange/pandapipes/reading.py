"""Read a pandapipes heating network."""

import os
from collections.abc import Hashable
from pathlib import Path
from statistics import fmean
from typing import Any

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Side
from heatnet_ca.network import Network
from instances.exchange.draft import Draft, Values, listed, reached
from instances.exchange.pandapipes.common import PA_PER_BAR, ZERO_CELSIUS_K, require_pandapipes
from instances.exchange.pandapipes.friction import frozen_friction
from instances.exchange.pandapipes.ground import ambient_temp_c, with_equal_losses, with_given_ground
from instances.exchange.pandapipes.pipeflow import Pipeflow
from instances.exchange.pandapipes.pipes import read_pipes
from instances.exchange.pandapipes.tables import NO_BYPASS, NO_THROTTLE, Row, junctions_of, read_tables
from instances.exchange.pandapipes.units import Load, Units, holds
from instances.exchange.places import project_to_metres
from instances.exchange.sides import Link, Point, fold_sides

# Water properties are read this far below the plants' temperature: about midway to the return side's.
HALF_SPREAD_K = 15.0


def from_pandapipes(net: Any, *, values: Values | None = None) -> Network:
    """Read a closed heating circuit from pandapipes. What it lacks is logged as a warning with its default.

    Args:
        net: A `pandapipesNet`, which is left unchanged, or the path of one that was saved as JSON.
        values: Fields to set, keyed `FIELD`, `TABLE.FIELD` or `ID.FIELD`.
    """
    draft = Draft(os.fspath(net) if isinstance(net, str | os.PathLike) else "pandapipes network")
    net = with_given_ground(_open(net, draft.source), values or {})
    tables, pipeflow = read_tables(net, draft), Pipeflow(net, draft)
    units = Units(tables, pipeflow, draft)
    if not units.pumps:
        draft.problems.append("no circulation pump is in service, so there is no plant")
    ambient_c = ambient_temp_c(net, tables["pipe"], draft)
    draft.stop_at_problems()

    (settings,) = draft.records("settings")
    settings |= _water(net.fluid, units, draft) | {"ambient_temp_c": ambient_c}
    friction = frozen_friction(net, tables["pipe"], pipeflow, draft)
    pipes = read_pipes(
        with_equal_losses(tables["pipe"], ambient_c, pipeflow, draft), tables["valve"], friction, draft
    )
    links = {
        "consumers": units.consumers(_served(units, pipes, draft), settings["heat_capacity_kj_per_kg_k"]),
        "suppliers": units.suppliers(),
    }
    sides = _sides(pipes, links["consumers"] + links["suppliers"], draft)
    draft.problems += [_why_not(control, units.pumps, sides) for control in units.lone_controls.values()]
    draft.stop_at_problems()

    if adrift := [pipe.name for pipe in pipes if pipe.start not in sides]:
        draft.notes.append(f"pipe {listed(adrift)}: joined to no plant, so left out")
    points = _points(net, tables["junction"], sides)
    node = fold_sides(draft, points, [pipe for pipe in pipes if pipe.start in sides], links)
    if project_to_metres(draft):
        draft.notes.append("junction_geodata fits the pipes' lengths as degrees, and is turned into metres")
    if holder := next((p for p in units.pumps if holds(p, "p") and p["p_flow_bar"] is not None), None):
        settings["reference_node"] = node[holder["flow_junction"]]
        settings["reference_pressure_pa"] = PA_PER_BAR * holder["p_flow_bar"]
    draft.notes.append("pump heads and flows are not kept: they are what a solve chooses")
    if net.name:
        draft.document["name"] = str(net.name)
    return draft.finish(values)


def _open(net: Any, source: str) -> Any:
    pandapipes = require_pandapipes()
    if isinstance(net, str | os.PathLike):
        try:
            net = pandapipes.from_json_string(Path(net).read_text(encoding="utf-8-sig"), convert=True)
        except Exception as error:  # pandapipes has no common type for its failures.
            raise InputError(f"pandapipes cannot read this file: {error}", source=source) from None
    if not isinstance(net, pandapipes.pandapipesNet):
        raise InputError(f"expected a pandapipes network, not {type(net).__name__}", source=source)
    if net.fluid is None or net.fluid.is_gas:
        fluid = "not set" if net.fluid is None else f"{net.fluid.name}, a gas"
        raise InputError(f"the fluid is {fluid}: a heating network carries water", source=source)
    return net


def _water(fluid: Any, units: Units, draft: Draft) -> dict[str, float]:
    mean_k = fmean([*filter(None, map(units.outlet_k, units.pumps))] or [353.15]) - HALF_SPREAD_K
    density, capacity = fluid.get_density(mean_k), fluid.get_heat_capacity(mean_k) / 1000
    draft.notes.append(
        f"fluid {fluid.name!r}: its properties at {mean_k - ZERO_CELSIUS_K:.0f} °C hold throughout"
    )
    return {"density_kg_per_m3": float(density), "heat_capacity_kj_per_kg_k": float(capacity)}


def _served(units: Units, pipes: list[Link], draft: Draft) -> list[Load]:
    """As in pandapipes, a consumer that gaps cut off from every plant takes nothing."""
    ways = [(pipe.start, pipe.end) for pipe in pipes]
    ways += [(row["from_junction"], row["to_junction"]) for row in units.lone_controls.values()]
    fed = reached(ways, (end for pump in units.pumps for end in junctions_of(pump)))
    if cut_off := [load.row.name for load in units.loads if not {load.hot, load.cold} <= fed]:
        draft.notes.append(f"consumers {listed(cut_off)}: cut off from every plant, so left out")
    return [load for load in units.loads if {load.hot, load.cold} <= fed]


def _why_not(control: Row, pumps: list[Row], sides: dict[Hashable, Side]) -> str:
    """Why a flow control that belongs to no consumer is refused."""
    ends = junctions_of(control)
    if {sides.get(end) for end in ends} == {"supply", "return"}:
        return f"{control} joins the supply to the return side: {NO_BYPASS}"
    pump = next((pump for pump in pumps if set(ends) & set(junctions_of(pump))), None)
    if pump and len(pumps) > 1:
        return (
            f"{control} at the plant {pump.name!r} cannot be modelled: replace the two by one "
            "circ_pump_mass of type 't' with that flow, and let another plant hold the pressure"
        )
    return f"{control} cannot be modelled: {NO_THROTTLE}"


def _sides(pipes: list[Link], units: list[Link], draft: Draft) -> dict[Hashable, Side]:
    """pandapipes knows no sides: a junction's is that of the unit terminals which its pipes lead to."""
    import networkx

    graph = networkx.Graph((pipe.start, pipe.end) for pipe in pipes)
    sides: dict[Hashable, Side] = {}
    first: dict[Hashable, Link] = {}
    for unit in units:
        terminals: tuple[tuple[Hashable, Side], ...] = ((unit.start, "supply"), (unit.end, "return"))
        for junction, side in terminals:
            if junction not in sides:
                graph.add_node(junction)
                joined = networkx.node_connected_component(graph, junction)
                sides |= dict.fromkeys(joined, side)
                first |= dict.fromkeys(joined, unit)
            elif sides[junction] != side:
                draft.problems.append(
                    f"pipes join the {side} side of {unit.name!r} to the {sides[junction]} side of "
                    f"{first[junction].name!r}: a bypass or units in series cannot be modelled; "
                    "close the bypass, or swap the junctions of a unit that is connected backwards"
                )
                return sides
    return sides


def _points(net: Any, junctions: list[Row], sides: dict[Hashable, Side]) -> dict[Hashable, Point]:
    places = net.junction_geodata[["x", "y"]].dropna().to_dict("index") if "junction_geodata" in net else {}
    points: dict[Hashable, Point] = {}
    for row in junctions:
        if row.index in sides:
            place = places.get(row.index, {})
            fields = {"x_m": place.get("x"), "y_m": place.get("y"), "height_m": row["height_m"] or 0.0}
            points[row.index] = Point(row.name, sides[row.index], fields)
    return points
