"""Read a network from DHNx."""

import os
from math import pi

import numpy as np

from heatnet_ca.files.sheets import Line, require_folder
from heatnet_ca.network import Network
from instances.exchange.dhnx.folder import SITE_TABLES, Folder
from instances.exchange.dhnx.places import project_to_metres
from instances.exchange.dhnx.returns import Draw, set_return_temperatures
from instances.exchange.draft import Draft, Record, Values, listed, series

HEAT_CAPACITY_KJ_PER_KG_K = 4.19  # DHNx's own


def from_dhnx(folder: str | os.PathLike[str], *, values: Values | None = None) -> Network:
    """Read a DHNx CSV folder. What it lacks is logged as a warning with its default.

    Args:
        folder: The folder that holds `producers.csv`, `consumers.csv` and `pipes.csv`.
        values: Fields to set, keyed `FIELD`, `TABLE.FIELD` or `ID.FIELD`.
    """
    root, draft = require_folder(folder), Draft(os.fspath(folder))
    files = Folder(root, draft)
    draft.document["name"] = root.resolve().name
    (settings,) = draft.records("settings")
    settings["heat_capacity_kj_per_kg_k"] = HEAT_CAPACITY_KJ_PER_KG_K
    if ambient_c := files.ambient_temp_c():
        settings["ambient_temp_c"] = series(ambient_c)

    for table in SITE_TABLES:
        for line in files.active(table):
            place = {
                "x_m": line.number("lon"),
                "y_m": line.number("lat"),
                "height_m": line.number("m_over_NHN"),
            }
            draft.add("nodes", _site(table, line) | place)
    _add_pipes(files, draft)
    project_to_metres(draft)
    for line in files.active("producers"):
        site, outlet_c = _site("producers", line), files.values("producers", line, "temp_inlet")
        draft.add("suppliers", site | {"node": site["id"], "set_temp_c": outlet_c and series(outlet_c)})
    draws = _add_consumers(files, draft)

    draft.complete(values)
    set_return_temperatures(draft, draws)
    return draft.announce()


def _site(table: str, line: Line) -> Record:
    return {"id": f"{table}-{line.text('id')}"}


def _add_pipes(files: Folder, draft: Draft) -> None:
    idle = [_site(table, line)["id"] for table in (*SITE_TABLES, "pipes") for line in files.inactive(table)]
    if idle:
        draft.notes.append(f"{listed(idle)}: not active, so left out, with the pipes that end there")
    for line in files.active("pipes"):
        ends = {"from": line.text("from_node"), "to": line.text("to_node")}
        diameter_m = line.number("diameter", per=1000)
        transfer = files.values("pipes", line, "heat_transfer_coefficient", "heat_transfer_coeff")
        fields = {
            "length_m": line.number("length"),
            "diameter_m": diameter_m,
            "heat_loss_w_per_m_k": transfer[0] * pi * diameter_m if transfer and diameter_m else None,
            "roughness_m": line.number("roughness", per=1000),
        }
        if not any(end in idle for end in ends.values()):
            draft.add("pipes", _site("pipes", line) | ends | fields)
    if any("heat_loss_w_per_m_k" in pipe for pipe in draft.records("pipes")):
        draft.notes.append(
            "pipes: heat_transfer_coefficient is taken as W/(m² K) of the inner wall, as DHNx simulates it"
        )


def _add_consumers(files: Folder, draft: Draft) -> dict[str, Draw]:
    """Returns the flow and temperature drop of the consumers that are given so."""
    draws, by_heat = {}, []
    for line in files.active("consumers"):
        name = _site("consumers", line)["id"]
        flow_kg_s = files.values("consumers", line, "mass_flow")
        drop_k = files.values("consumers", line, "delta_temp_drop", "temperature_drop")
        if flow_kg_s and drop_k:
            draws[name] = Draw(np.array(flow_kg_s), np.array(drop_k))
            demand_kw: list[float] | None = list(HEAT_CAPACITY_KJ_PER_KG_K * np.multiply(flow_kg_s, drop_k))
        elif demand_kw := files.values("consumers", line, "heat_flow", "P_heat_max"):
            by_heat.append(name)
        draft.add("consumers", {"id": name, "node": name, "demand_kw": demand_kw and series(demand_kw)})
    if by_heat:
        draft.notes.append(
            f"consumers {listed(by_heat)}: heat_flow, or else P_heat_max, is taken as demand in kW"
        )
    return draws
