"""A network from tables: one for each kind of element, and one of settings."""

import json
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from heatnet_ca.errors import InputError, nearest, quoted, suggest
from heatnet_ca.files.cells import holds_no_number, readings
from heatnet_ca.files.grids import Grid, read_csv, read_workbook
from heatnet_ca.files.series import SeriesTables, is_reference
from heatnet_ca.files.sheets import Line, Sheet, key_of
from heatnet_ca.files.units import SAME, Unit, field_of
from heatnet_ca.network import Network, Pipe, Settings
from heatnet_ca.network.catalogue import CATALOGUE
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.fields import Moment, Quantity
from heatnet_ca.network.record import Record

log = logging.getLogger(__name__)

SETTINGS_META = "settings.meta"
_SUFFIXES = (".csv", ".tsv")
_REMARK = re.compile(r"meta_.+|comments?|remarks?|notes?|description")
_SIZE = re.compile(r"DN[\s-]*(\d{1,4})", re.IGNORECASE)
_SIZE_COLUMNS = ("dn", "size")


def read_tables(path: Path) -> dict[str, Any]:
    """What a network file would hold, from a workbook or a folder of CSV files."""
    if not path.is_dir():
        return _Reader(list(read_workbook(path).items()), path.parent).document()
    files = [file for file in sorted(path.glob("[!.~]*")) if file.suffix.lower() in _SUFFIXES]
    return _Reader([(file.stem, read_csv(file)) for file in files], path).document()


class _Reader:
    """Goes on after a faulty cell, so that all of them are reported at once."""

    def __init__(self, grids: list[tuple[str, Grid]], folder: Path) -> None:
        self.problems: list[str] = []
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
        if missing := [t for t in ("nodes", "pipes", "consumers", "suppliers") if t not in self.tables]:
            raise InputError([self._missing(table) for table in missing])
        self.settings = (
            Sheet(self.tables["settings"], "field", "value").lines if "settings" in self.tables else []
        )
        zones = (line.cell("value") for line in self.settings if key_of(line.text("field")) == "time_zone")
        self.series = SeriesTables(folder, self.others, next(zones, None))

    def document(self) -> dict[str, Any]:
        document = self._settings()
        for table, element in TABLES.items():
            with self._noting():
                if table in self.tables and (elements := self._elements(self.tables[table], element)):
                    document[table] = elements
        if self.problems:
            raise InputError(list(dict.fromkeys(self.problems)))
        for grid in self.others.values():
            if grid.content and grid.source not in self.series.sources:
                log.warning("%s is no table of a network, and no field names it: it is not used", grid.source)
        return document

    def _missing(self, table: str) -> str:
        close = nearest(table, self.others)
        remedy = f"rename {close!r}" if close else f"add {table}.csv to a folder, or a sheet to a workbook"
        return f"the table {table} is missing: {remedy}"

    @contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            where = f"{Path(error.source).name}: " if error.source else ""
            self.problems += [where + problem for problem in error.problems]

    def _settings(self) -> dict[str, Any]:
        found: dict[type[Record], dict[str, Any]] = {Network: {}, Settings: {}}
        for line in self.settings:
            with self._noting():
                record, name, unit = self._setting(line)
                if name in found[record]:
                    raise line.error(f"{name} is given twice: keep one")
                if line.cell("value") is not None:
                    found[record][name] = self._value(line, "value", record, name, unit)
        return found[Network] | ({"settings": found[Settings]} if found[Settings] else {})

    def _setting(self, line: Line) -> tuple[type[Record], str, Unit]:
        header = line.text("field")
        for record, meta in ((Network, "meta"), (Settings, SETTINGS_META)):
            if known := ("meta", SAME) if header == meta else field_of(record, header):
                return record, *known
        remedy = suggest(header, [*Network.kinds(), *Settings.kinds()], "remove it")
        raise line.error(f"unknown setting {quoted(header)}: {remedy}")

    def _elements(self, grid: Grid, element: type[Record]) -> list[dict[str, Any]]:
        sheet = Sheet(grid, "id")
        columns = self._columns(sheet, element)
        remarks = [column for column in sheet.columns if _REMARK.fullmatch(key_of(column))]
        elements = []
        for line in sheet.lines:
            fields: dict[str, Any] = {}
            for column, (name, unit) in columns.items():
                with self._noting():
                    if line.cell(column) is None:
                        continue
                    if name == "dn" or (name == "diameter_m" and _SIZE.fullmatch(line.text(column))):
                        fields = _catalogue_pipe(line, column) | fields
                    elif (value := self._value(line, column, element, name, unit)) is not None:
                        fields[name] = value
            if said := {
                re.sub(r"(?i)^meta[\W_]+", "", c): str(line.cell(c)) for c in remarks if line.cell(c)
            }:
                fields["meta"] = fields.get("meta", {}) | said
            elements.append(fields)
        return elements

    def _columns(self, sheet: Sheet, element: type[Record]) -> Mapping[str, tuple[str, Unit]]:
        columns: dict[str, tuple[str, Unit]] = {}
        for place, column in enumerate(sheet.columns):
            key = key_of(column)
            special = "dn" if element is Pipe and key in _SIZE_COLUMNS else key if key == "meta" else None
            known = (special, SAME) if special else field_of(element, column)
            with self._noting():
                if known and any(known[0] == name for name, _ in columns.values()):
                    raise sheet.error(f"two columns give {known[0]}: keep one")
                if known:
                    columns[column] = known
                elif key and not _REMARK.fullmatch(key):
                    remedy = suggest(
                        key, element.names(), f"remove it, or name it {quoted('meta.' + column)}"
                    )
                    raise sheet.error(f"unknown column {quoted(column)}: {remedy}")
                # pandas writes its row numbers first, without a header.
                elif not key and place and any(any(line.cells[place : place + 1]) for line in sheet.lines):
                    raise sheet.error(f"column {place + 1} has values but no header: name it")
        return columns

    def _value(self, line: Line, column: str, record: type[Record], name: str, unit: Unit) -> Any:
        cell, kind = line.cell(column), record.kinds().get(record.names()[name])
        if name == "meta":
            return _meta(line, column)
        if is_reference(cell, kind):
            return self.series.series(str(cell), kind, unit)
        if not isinstance(kind, Quantity):
            return cell if isinstance(kind, Moment) else line.text(column)
        if not kind.unit and str(cell).endswith("%") and (shares := readings(str(cell)[:-1].strip())):
            return Unit(per=100).convert(min(shares.values()))
        return None if holds_no_number(cell) else unit.convert(line.required_decimal(column))


def _catalogue_pipe(line: Line, column: str) -> dict[str, float]:
    """What a size stands for, unless other columns say otherwise."""
    text = line.text(column)
    size = _SIZE.fullmatch(text) or _SIZE.fullmatch(f"DN{text}")
    if not size or int(size[1]) not in CATALOGUE:
        sizes = ", ".join(f"DN{dn}" for dn in CATALOGUE)
        raise line.error(f"{column} is {quoted(text)}: give the inner diameter, or one of {sizes}")
    pipe = CATALOGUE[int(size[1])]
    return {"diameter_m": pipe.diameter_m, "heat_loss_w_per_m_k": pipe.heat_loss_w_per_m_k}


def _meta(line: Line, column: str) -> dict[str, Any]:
    try:
        meta = json.loads(line.text(column))
    except (ValueError, RecursionError):
        meta = None
    if not isinstance(meta, dict):
        raise line.error("meta is no JSON object: for free text, name the column meta.remark")
    return meta
