"""Read a network from DHNx."""

import os
from math import pi

import numpy as np

from heatnet_ca.files.sheets import Line, require_folder
from heatnet_ca.network import Network
from instances.exchange.dhnx.folder import SITE_TABLES, Folder
from instances.exchange.dhnx.returns import Draw, set_return_temperatures
from instances.exchange.draft import Draft, Record, Values, listed, reached, series
from instances.exchange.places import project_to_metres

HEAT_CAPACITY_KJ_PER_KG_K = 4.19  # DHNx's own
ZERO_CELSIUS_K, LEAST_KELVIN = 273.15, 220  # no network runs at 220 °C, and no ground is at 220 K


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
    if ambient := files.temp_env():
        settings["ambient_temp_c"] = _celsius(ambient, "temp_env", draft)

    waiting = _add_pipes(files, draft)
    sites = {
        table: [line for line in files.active(table) if _site(table, line)["id"] not in waiting]
        for table in SITE_TABLES
    }
    for table, lines in sites.items():
        for line in lines:
            place = {
                "x_m": line.number("lon"),
                "y_m": line.number("lat"),
                "height_m": line.number("m_over_NHN"),
            }
            draft.add("nodes", _site(table, line) | place)
    if not project_to_metres(draft) and any("x_m" in node for node in draft.records("nodes")):
        draft.notes.append("lat and lon do not fit the pipes' lengths as degrees, and are taken as metres")
    for line in sites["producers"]:
        site, outlet = _site("producers", line), files.values("producers", line, "temp_inlet")
        outlet_c = outlet and _celsius(outlet, f"{site['id']}: temp_inlet", draft)
        draft.add("suppliers", site | {"node": site["id"], "set_temp_c": outlet_c})
    draws = _add_consumers(files, sites["consumers"], draft)

    draft.complete(values)
    set_return_temperatures(draft, draws)
    return draft.announce()


def _site(table: str, line: Line) -> Record:
    return {"id": f"{table}-{line.text('id')}"}


def _celsius(temps: list[float], name: str, draft: Draft) -> float | list[float]:
    """DHNx leaves it to the user whether temperatures are in °C or in kelvin."""
    if min(temps) < LEAST_KELVIN:
        return series(temps)
    draft.notes.append(f"{name} is {temps[0]:g}, and so is taken as kelvin")
    return series(round(kelvin - ZERO_CELSIUS_K, 9) for kelvin in temps)


def _add_pipes(files: Folder, draft: Draft) -> set[str]:
    """Returns the sites that only pipes which are not built would join to a producer."""
    idle = [_site(table, line)["id"] for table in (*SITE_TABLES, "pipes") for line in files.inactive(table)]
    if idle:
        draft.notes.append(f"{listed(idle)}: not active, so left out, with the pipes that end there")
    routes = [line for line in files.active("pipes") if not any(end in idle for end in _ends(line))]
    built = [line for line in routes if line.flag("existing", True)]
    producers = [_site("producers", line)["id"] for line in files.active("producers")]
    waiting = set(map(str, reached(map(_ends, routes), producers) - reached(map(_ends, built), producers)))
    if planned := [_site("pipes", line)["id"] for line in routes if not line.flag("existing", True)]:
        if not built:
            draft.problems.append("pipes.csv: existing is 0 throughout: set it to 1 for the pipes to run")
        sites = f", with {listed(sorted(waiting))} behind them" if waiting else ""
        draft.notes.append(f"{listed(planned)}: existing is 0, so not built and left out{sites}")
    for line in built:
        if waiting.isdisjoint(ends := _ends(line)):
            diameter_m = line.number("diameter", per=1000)
            fields = {
                "from": ends[0],
                "to": ends[1],
                "length_m": line.number("length"),
                "diameter_m": diameter_m,
                "heat_loss_w_per_m_k": _heat_loss_w_per_m_k(line, diameter_m),
                "roughness_m": line.number("roughness", per=1000),
            }
            draft.add("pipes", _site("pipes", line) | fields)
    if any(line.number("heat_transfer_coefficient") is not None for line in built):
        draft.notes.append(
            "pipes: heat_transfer_coefficient is taken as W/(m² K) of the inner wall, as DHNx simulates it"
        )
    return waiting


def _ends(line: Line) -> tuple[str, str]:
    return line.text("from_node"), line.text("to_node")


def _heat_loss_w_per_m_k(line: Line, diameter_m: float | None) -> float | None:
    """DHNx simulates with the long name, per m² of wall. Its table of attributes has the short one, per m."""
    per_m2 = line.number("heat_transfer_coefficient")
    if per_m2 is None:
        return line.number("heat_transfer_coeff")
    return per_m2 * pi * diameter_m if diameter_m else None


def _add_consumers(files: Folder, lines: list[Line], draft: Draft) -> dict[str, Draw]:
    """Returns the flow and temperature drop of the consumers that are given so."""
    draws, by_heat = {}, []
    for line in lines:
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
