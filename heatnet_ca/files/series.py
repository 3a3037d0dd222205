"""Series that stand in a table of their own, which a field names as `FILE#COLUMN`."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from heatnet_ca.errors import InputError, quoted, suggest
from heatnet_ca.files.grids import Grid, read_csv
from heatnet_ca.files.sheets import Sheet, key_of
from heatnet_ca.files.stamps import axis_of_sheet
from heatnet_ca.files.units import SAME, Unit, unit_in
from heatnet_ca.network import Network, Settings
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.fields import Durations, Kind, Quantity
from heatnet_ca.network.record import Record
from heatnet_ca.network.time_axis import TimeAxis, TimedValues


def is_reference(value: object, kind: Kind | None) -> bool:
    by_step = isinstance(kind, Durations) or (isinstance(kind, Quantity) and kind.per_step)
    return by_step and isinstance(value, str) and value.find("#") > 0


class SeriesTables:
    """Reads each table once. `FILE` is one of `grids`, or a path from `folder`."""

    def __init__(self, folder: Path, grids: Mapping[str, Grid], time_zone: object) -> None:
        self.folder, self.grids = folder, {key_of(name): grid for name, grid in grids.items()}
        self.sources: set[str] = set()
        self._read: dict[str, tuple[Sheet, TimeAxis | None] | InputError] = {}
        self._zone = None
        with suppress(ValueError):  # the network reports a faulty zone
            self._zone = Network.kinds()["time_zone"].parse(time_zone) if time_zone else None

    def series(self, reference: str, kind: Any, unit: Unit = SAME) -> tuple[float, ...]:
        """The column's values. They are in the unit that ends its header, or else in `unit`."""
        file, _, column = (part.strip() for part in reference.partition("#"))
        sheet, axis = self._table(file, column)
        if not sheet.has(column):
            raise sheet.error(
                f"there is no column {quoted(column)}: {suggest(column, sheet.columns, 'add it')}"
            )
        unit = unit_in(column, kind) or unit
        values = [unit.convert(line.required_decimal(column)) for line in sheet.lines]
        return TimedValues.along(axis, values) if axis else tuple(values)

    def _table(self, file: str, column: str) -> tuple[Sheet, TimeAxis | None]:
        if file not in self._read:
            try:
                sheet = _with_column(self.grids.get(key_of(file)) or read_csv(self.folder / file), column)
                self.sources.add(sheet.source)
                self._read[file] = sheet, axis_of_sheet(sheet, self._zone)
            except InputError as error:
                self._read[file] = error
        if isinstance(found := self._read[file], InputError):
            raise found
        return found


def with_series(document: Any, folder: Path) -> Any:
    """The contents of a JSON file, with the series that it names read in."""
    if not isinstance(document, dict):
        return document
    tables, problems = SeriesTables(folder, {}, document.get("time_zone")), []
    records: list[tuple[type[Record], Any]] = [(Network, document), (Settings, document.get("settings"))]
    for table, element in TABLES.items():
        records += (
            [(element, row) for row in document[table]] if isinstance(document.get(table), list) else []
        )
    for record, fields in records:
        for name, value in fields.items() if isinstance(fields, dict) else ():
            if is_reference(value, kind := record.kinds().get(name)):
                try:
                    fields[name] = tables.series(value, kind)
                except InputError as error:
                    problems.append(str(error))
    if problems:
        raise InputError(list(dict.fromkeys(problems)))
    return document


def _with_column(grid: Grid, column: str) -> Sheet:
    """If no header has the column, any header will do to suggest the one that was meant."""
    try:
        return Sheet(grid, column)
    except InputError as error:
        with suppress(InputError):
            if not (sheet := Sheet(grid)).has(column):
                return sheet
        raise error from None
