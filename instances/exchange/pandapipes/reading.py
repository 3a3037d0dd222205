"""Read a pandapipes heating network."""

import os
from collections.abc import Hashable, Iterator
from math import isclose
from pathlib import Path
from statistics import fmean
from typing import Any

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Side
from heatnet_ca.network import Network
from instances.exchange.draft import Draft, Values, listed, reached
from instances.exchange.pandapipes.branches import Branch, Controls, ends_of, find_sides
from instances.exchange.pandapipes.common import PA_PER_BAR, ZERO_CELSIUS_K, require_pandapipes
from instances.exchange.pandapipes.friction import frozen_friction
from instances.exchange.pandapipes.ground import ambient_temp_c, with_equal_losses, with_given_ground
from instances.exchange.pandapipes.pipeflow import Pipeflow
from instances.exchange.pandapipes.pipes import read_pipes
from instances.exchange.pandapipes.tables import Row, read_tables
from instances.exchange.pandapipes.units import Unit, Units, holds
from instances.exchange.places import project_to_metres
from instances.exchange.sides import Point, fold_sides

# Water properties are read this far below the plants' temperature: about midway to the return side's.
HALF_SPREAD_K = 15.0
_TRICKLE_KG_S = 1e-4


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
    if not units.plants:
        draft.problems.append(
            "there is no plant: model one as a circulation pump from the return to the supply side"
        )
    ambient_c = ambient_temp_c(net, tables["pipe"], draft)
    draft.stop_at_problems()

    (settings,) = draft.records("settings")
    settings |= _water(net.fluid, units, draft) | {"ambient_temp_c": ambient_c}
    friction = frozen_friction(net, tables["pipe"], pipeflow, draft)
    pipes = with_equal_losses(tables["pipe"], ambient_c, pipeflow, draft)
    branches = read_pipes(pipes, tables["valve"], friction, draft)
    controls = Controls(
        net, max((b.link.fields["diameter_m"] for b in branches), default=0.1), pipeflow, draft
    )
    branches += map(
        controls.branch, [*tables["pump"], *tables["press_control"], *units.lone_controls.values()]
    )
    links = {
        "consumers": units.consumers(_served(units, branches, draft), settings["heat_capacity_kj_per_kg_k"]),
        "suppliers": units.suppliers(),
    }
    # A closed valve comes last, so that it is never the reason why an open one joins the sides.
    by_state = sorted(branches, key=lambda branch: branch.is_closed)
    sides, bypasses = find_sides(by_state, links["consumers"] + links["suppliers"], draft)
    links["consumers"] += filter(None, (controls.bypass(branch, sides) for branch in bypasses))
    draft.problems += _open_grids(tables["ext_grid"], units, pipeflow)
    draft.stop_at_problems()

    if adrift := [branch.link.name for branch in branches if branch.link.start not in sides]:
        draft.notes.append(f"pipe {listed(adrift)}: joined to no plant, so left out")
    branches = controls.with_held_flows([b for b in branches if b.link.start in sides and b not in bypasses])
    controls.announce(branches)
    points = _points(net, tables["junction"], sides)
    node = fold_sides(draft, points, [branch.link for branch in branches], links)
    if project_to_metres(draft):
        draft.notes.append("junction_geodata fits the pipes' lengths as degrees, and is turned into metres")
    held = [(row["junction"], row["p_bar"]) for row in tables["ext_grid"] if holds(row, "p")]
    held += [(p.row["flow_junction"], p.row["p_flow_bar"]) for p in units.plants if holds(p.row, "p")]
    for junction, bar in [(junction, bar) for junction, bar in held if junction in node and bar is not None][
        :1
    ]:
        settings |= {"reference_node": node[junction], "reference_pressure_pa": PA_PER_BAR * bar}
        settings |= {"reference_side": "return"} if sides[junction] == "return" else {}
    draft.notes.append("the plants' pump heads are not kept: they are what a solve chooses")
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
    mean_k = fmean([*filter(None, map(units.outlet_k, units.plants))] or [353.15]) - HALF_SPREAD_K
    density, capacity = fluid.get_density(mean_k), fluid.get_heat_capacity(mean_k) / 1000
    draft.notes.append(
        f"fluid {fluid.name!r}: its properties at {mean_k - ZERO_CELSIUS_K:.0f} °C hold throughout"
    )
    return {"density_kg_per_m3": float(density), "heat_capacity_kj_per_kg_k": float(capacity)}


def _served(units: Units, branches: list[Branch], draft: Draft) -> list[Unit]:
    """As in pandapipes, a consumer that is cut off from every plant takes nothing."""
    ways = ends_of(branch for branch in branches if not branch.is_closed)
    fed = reached(ways, (end for plant in units.plants for end in (plant.inlet, plant.outlet)))
    if cut_off := [load.row.name for load in units.loads if not {load.inlet, load.outlet} <= fed]:
        draft.notes.append(f"consumers {listed(cut_off)}: cut off from every plant, so left out")
    return [load for load in units.loads if {load.inlet, load.outlet} <= fed]


def _open_grids(grids: list[Row], units: Units, pipeflow: Pipeflow) -> Iterator[str]:
    """An external grid may hold the pressure, but must give neither water nor heat."""
    outlets_k = {plant.outlet: units.outlet_k(plant) for plant in units.plants}
    holders = [row for row in (*grids, *(plant.row for plant in units.plants)) if holds(row, "p")]
    for grid in grids:
        if not pipeflow.converged and grid in holders and len(holders) > 1:
            other = next(row for row in holders if row is not grid)
            yield f"{grid} and {other} both hold the pressure, so water may leave the circuit: keep one"
        elif abs(flow_kg_s := pipeflow.value(grid, "mdot_kg_per_s") or 0) > _TRICKLE_KG_S:
            yield (
                f"{grid} passes {abs(flow_kg_s):.3g} kg/s, but the circuit must be closed: hold the pressure "
                "in one place only, and model a plant as a circulation pump"
            )
        elif holds(grid, "t") and outlets_k.get(grid["junction"]) != grid["t_k"]:
            found_k = pipeflow.value(Row("junction", grid["junction"], "", {}), "t_k")
            if found_k is None or isclose(found_k, grid["t_k"]):
                yield (
                    f"{grid} sets the temperature, as only a plant can: if it is one, model it as a "
                    "circulation pump, and if it only holds the pressure, give it the type 'p'"
                )


def _points(net: Any, junctions: list[Row], sides: dict[Hashable, Side]) -> dict[Hashable, Point]:
    places = net.junction_geodata[["x", "y"]].dropna().to_dict("index") if "junction_geodata" in net else {}
    points: dict[Hashable, Point] = {}
    for row in junctions:
        if row.index in sides:
            place = places.get(row.index, {})
            fields = {"x_m": place.get("x"), "y_m": place.get("y"), "height_m": row["height_m"] or 0.0}
            points[row.index] = Point(row.name, sides[row.index], fields)
    return points
