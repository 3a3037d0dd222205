"""A network from tables: one for each kind of element, and one of settings."""

import logging
from collections import Counter
from collections.abc import Container
from pathlib import Path
from typing import Any

from heatnet_ca.errors import InputError, nearest, quoted
from heatnet_ca.files.columns import columns_of
from heatnet_ca.files.degrees import to_utm
from heatnet_ca.files.grids import Grid, read_csv, read_workbook
from heatnet_ca.files.headers import Column, field_of, header_meant
from heatnet_ca.files.layout import ElementSheet, SettingsSheet
from heatnet_ca.files.line_reading import LARGEST_DEGREES, LineReader
from heatnet_ca.files.series import SeriesTables
from heatnet_ca.files.sheets import Line, key_of
from heatnet_ca.network import Network, Settings
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.record import Record

log = logging.getLogger(__name__)

SETTINGS_META = "settings.meta"
_SUFFIXES = (".csv", ".tsv")
_PIPE_ENDS, _CONNECTIONS = ("from", "to"), ("node", "return_node")


def read_tables(path: Path) -> dict[str, Any]:
    """What a network file would hold, from a workbook or a folder of CSV files."""
    if not path.is_dir():
        return _Reader(list(read_workbook(path).items()), path.parent).document()
    files = [file for file in sorted(path.glob("[!.~]*")) if file.suffix.lower() in _SUFFIXES]
    return _Reader([(file.stem, read_csv(file)) for file in files], path).document()


class _Reader(LineReader):
    def __init__(self, grids: list[tuple[str, Grid]], folder: Path) -> None:
        self.tables: dict[str, Grid] = {}
        self.others: dict[str, Grid] = {}
        for name, grid in grids:
            table = key_of(name).removesuffix("s") + "s"
            if table in self.tables:
                raise InputError(f"{self.tables[table].source} and {grid.source} compete: keep one")
            if table in (*TABLES, "settings"):
                self.tables[table] = grid
            else:
                self.others[name] = grid
        # Nodes can be told from the pipes, but a table of them under a misspelt name must not be lost.
        has_nodes = any(
            sorted(key_of(name)) == sorted("nodes") or "node" in key_of(name) for name in self.others
        )
        required = ["nodes"] * has_nodes + ["pipes", "consumers", "suppliers"]
        if missing := [table for table in required if table not in self.tables]:
            raise InputError([self._missing(table) for table in missing])
        self.settings = SettingsSheet(self.tables["settings"]).lines if "settings" in self.tables else []
        zones = (line.cell("value") for line in self.settings if key_of(line.text("field")) == "time_zone")
        super().__init__(SeriesTables(folder, self.others, next(zones, None)))

    def document(self) -> dict[str, Any]:
        document = self._settings()
        self.series.steps_h = document.get("steps_h")
        for table in sorted(self.tables.keys() & TABLES.keys(), key=lambda table: (table == "nodes", table)):
            in_use = set(_named_nodes(document, *_PIPE_ENDS, *_CONNECTIONS)) if table == "nodes" else set()
            with self.noting():
                if elements := self._elements(self.tables[table], TABLES[table], in_use):
                    document[table] = elements
        self.problems += self.series.measures.against(document.get("settings", {}).get("currency"))
        if self.problems:
            raise InputError(list(dict.fromkeys(self.problems)))
        for grid in self.others.values():
            if grid.content and grid.source not in self.series.sources:
                log.warning("%s is no table of a network, and no field names it: it is not used", grid.source)
        document["nodes"] = document.get("nodes") or _nodes_from_pipes(document)
        _place_by_degrees(document)
        return document | self.series.implied_steps()

    def _missing(self, table: str) -> str:
        close = nearest(table, self.others)
        remedy = f"rename {close!r}" if close else f"add {table}.csv to a folder, or a sheet to a workbook"
        return f"the table {table} is missing: {remedy}"

    def _settings(self) -> dict[str, Any]:
        found: dict[type[Record], dict[str, Any]] = {Network: {}, Settings: {}}
        for line in self.settings:
            with self.noting():
                record, column = self._setting(line)
                if column.field in found[record]:
                    raise line.error(f"{column.field} is given twice: keep one")
                if line.cell("value") is not None:
                    found[record][column.field] = self.value(line, "value", record, column)
        return found[Network] | ({"settings": found[Settings]} if found[Settings] else {})

    def _setting(self, line: Line) -> tuple[type[Record], Column]:
        header = line.text("field")
        for record, meta in ((Network, "meta"), (Settings, SETTINGS_META)):
            if column := Column("meta") if header == meta else field_of(record, header):
                return record, column
        remedy = header_meant(header, Network.kinds() | Settings.kinds()) or "remove it"
        raise line.error(f"unknown setting {quoted(header)}: {remedy}")

    def _elements(self, grid: Grid, element: type[Record], in_use: Container[str]) -> list[dict[str, Any]]:
        sheet = ElementSheet(grid, in_use)
        columns = columns_of(sheet, element)
        if columns.problems:
            with self.noting():
                raise InputError(columns.problems, sheet.source)
        # Notes beside the table may run on below it.
        lines = (line for line in sheet.lines if any(line.cell(h) is not None for h in columns.fields))
        return [self.element(line, element, columns) for line in lines]


def _named_nodes(document: dict[str, Any], *fields: str) -> list[str]:
    rows = (row for table in TABLES for row in document.get(table, []))
    return [row[name] for row in rows for name in fields if name in row]


def _nodes_from_pipes(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Without a table of nodes, a misspelt end of a pipe shows only as a dead end."""
    ends, connected = Counter(_named_nodes(document, *_PIPE_ENDS)), set(_named_nodes(document, *_CONNECTIONS))
    if loose := [quoted(node) for node, count in ends.items() if count == 1 and node not in connected]:
        log.warning("one pipe and nothing else names the node %s: is it misspelt?", ", ".join(loose[:10]))
    return [{"id": node} for node in ends or sorted(connected)]


def _place_by_degrees(document: dict[str, Any]) -> None:
    """Longitude and latitude go to `meta`, and give the positions unless some node has one in metres."""
    nodes = [node for node in document["nodes"] if node.keys() & LARGEST_DEGREES.keys()]
    for node in nodes:
        if lacking := LARGEST_DEGREES.keys() - node.keys():
            raise InputError(f"node {quoted(node.get('id'))}: {lacking.pop()} is missing: give lat and lon")
        node["meta"] = node.get("meta", {}) | {name: node.pop(name) for name in LARGEST_DEGREES}
    if nodes and not any("x_m" in node or "y_m" in node for node in document["nodes"]):
        metres, crs = to_utm([(node["meta"]["lon"], node["meta"]["lat"]) for node in nodes])
        for node, (east, north) in zip(nodes, metres, strict=True):
            node |= {"x_m": east, "y_m": north}
        document["meta"] = document.get("meta", {}) | {"crs": crs}
