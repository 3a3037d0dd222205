"""Read an OpenDHN data set: a network with both sides listed, and measurements at its stations."""

import os
from collections.abc import Hashable
from math import acosh, log, pi
from pathlib import Path

from heatnet_ca.errors import InputError
from heatnet_ca.files.sheets import Line, Sheet, read_sheet, require_folder
from heatnet_ca.model.circuit import Side
from heatnet_ca.network import Network
from instances.exchange.draft import Draft, Record, Values, listed, series
from instances.exchange.sides import Link, Point, fold_sides

ENDS = ("inlet_node", "outlet_node")
SOIL_W_PER_M_K, DEPTH_M = 2.4, 0.8  # as the data set's authors assume


def from_opendhn(folder: str | os.PathLike[str], *, values: Values | None = None) -> Network:
    """Read an unpacked OpenDHN data set. What it lacks is logged as a warning with its default.

    Args:
        folder: The folder that holds `network/` and `data/`.
        values: Fields to set, keyed `FIELD`, `TABLE.FIELD` or `ID.FIELD`.
    """
    root, draft = require_folder(folder), Draft(os.fspath(folder))
    measured = _Measurements(root, draft)
    sides = _Sides()
    pipes = _pipes(_required(root, "pipes", "pipe_id", *ENDS, "is_supply"), sides, draft)
    consumers = [
        sides.link(
            line, "sub_id", ("inlet_node", "supply"), ("outlet_node", "return"), measured.consumer(line)
        )
        for line in _required(root, "substations", "sub_id", *ENDS).lines
    ]
    suppliers = [
        sides.link(
            line, "hs_id", ("outlet_node", "supply"), ("inlet_node", "return"), measured.supplier(line)
        )
        for line in _required(root, "heating_stations", "hs_id", *ENDS).lines
    ]
    if suppliers:  # In a simulation one plant takes up the slack.
        suppliers[0].fields.pop("set_heat_kw")
    fold_sides(draft, sides.points(root), pipes, {"consumers": consumers, "suppliers": suppliers})
    draft.document["name"] = root.resolve().name
    return draft.finish(values)


def _find(root: Path, name: str, *columns: str) -> Sheet | None:
    """Copies of the data set name their folders differently, so a file is known by its own name."""
    paths = sorted([*root.glob(f"{name}.csv"), *root.glob(f"*/{name}.csv")])
    if len(paths) > 1:
        raise InputError(f"{listed(path.relative_to(root) for path in paths)} compete: keep one", root)
    return read_sheet(paths[0], *columns) if paths else None


def _required(root: Path, name: str, *columns: str) -> Sheet:
    if (sheet := _find(root, name, *columns)) is None:
        raise InputError(
            f"network/{name}.csv is missing: name the folder that holds network/ and data/", root
        )
    return sheet


def _pipes(sheet: Sheet, sides: "_Sides", draft: Draft) -> list[Link]:
    soil = f"{DEPTH_M} m deep in soil of {SOIL_W_PER_M_K} W/(m K)"
    draft.notes.append(
        f"pipes: heat_loss_w_per_m_k is that of the insulation and, if buried, of lying {soil}"
    )
    if aerial := [line.text("pipe_id") for line in sheet.lines if line.flag("is_aerial", False)]:
        draft.notes.append(f"pipes {listed(aerial)}: above ground, but given the same ambient_temp_c as all")
    links = []
    for line in sheet.lines:
        side: Side = "supply" if line.flag("is_supply") else "return"
        fields = {
            "length_m": line.number("length"),
            "diameter_m": line.number("d_int"),
            "heat_loss_w_per_m_k": _heat_loss_w_per_m_k(line),
            "roughness_m": line.number("roughness", per=1000),
        }
        links.append(sides.link(line, "pipe_id", ("inlet_node", side), ("outlet_node", side), fields))
    return links


def _heat_loss_w_per_m_k(line: Line) -> float | None:
    bore_m, wall_m, layer_m, conductivity = map(line.number, ("d_int", "t_int", "t_ins", "lambda_ins"))
    if bore_m is None or wall_m is None or layer_m is None or conductivity is None:
        return None
    if not all(1e-6 < size < 1e3 for size in (bore_m, layer_m, conductivity)) or not 0 <= wall_m < 1e3:
        raise line.error("d_int, t_ins and lambda_ins must be above 0, and t_int 0 or more: correct them")
    radius_m = bore_m / 2 + wall_m + layer_m + (line.number("t_ext") or 0)
    buried = not line.flag("is_aerial", False) and 0 < radius_m < DEPTH_M
    soil = acosh(DEPTH_M / radius_m) / SOIL_W_PER_M_K if buried else 0
    return 2 * pi / (log(1 + layer_m / (bore_m / 2 + wall_m)) / conductivity + soil)


class _Sides:
    """The side of each junction, as the pipes and stations at it say."""

    def __init__(self) -> None:
        self.of: dict[str, Side] = {}

    def link(
        self, line: Line, id: str, start: tuple[str, Side], end: tuple[str, Side], fields: Record
    ) -> Link:
        for column, side in (start, end):
            junction = line.text(column)
            if self.of.setdefault(junction, side) != side:
                raise line.error(
                    f"{column} {junction!r} is on the {self.of[junction]} side, but should be on the {side} "
                    "side: a bypass cannot be modelled; remove it, or swap inlet and outlet"
                )
        return Link(line.text(id), line.text(start[0]), line.text(end[0]), fields)

    def points(self, root: Path) -> dict[Hashable, Point]:
        sheet = _find(root, "nodes", "node_id")
        places = {
            line.text("node_id"): {
                "x_m": line.number("x"),
                "y_m": line.number("y"),
                "height_m": line.number("z"),
            }
            for line in (sheet.lines if sheet else ())
        }
        return {name: Point(name, side, places.get(name, {})) for name, side in self.of.items()}


class _Measurements:
    """Tables with a row for each case and a column for each station."""

    def __init__(self, root: Path, draft: Draft) -> None:
        self.sheets = {
            name: _find(root, name) for name in ("power", "return_temperature", "supply_temperature")
        }
        draft.set_steps([sheet for sheet in self.sheets.values() if sheet])

    def consumer(self, line: Line) -> Record:
        name = line.text("sub_id")
        return {
            "demand_kw": self._of(name, "power", per=1000),
            "return_temp_c": self._of(name, "return_temperature"),
        }

    def supplier(self, line: Line) -> Record:
        name = line.text("hs_id")
        return {
            "set_temp_c": self._of(name, "supply_temperature"),
            "set_heat_kw": self._of(name, "power", per=1000),
        }

    def _of(self, station: str, quantity: str, per: float = 1) -> float | list[float] | None:
        sheet = self.sheets[quantity]
        return series(sheet.numbers(station, per)) if sheet and sheet.has(station) else None
