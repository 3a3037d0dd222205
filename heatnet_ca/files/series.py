"""Series that stand in a table of their own, which a field names as `FILE#COLUMN`."""

import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from heatnet_ca.errors import InputError, quoted, suggest
from heatnet_ca.files.grids import Grid, read_csv, read_workbook
from heatnet_ca.files.headers import unit_in
from heatnet_ca.files.layout import SeriesSheet
from heatnet_ca.files.measures import Measures
from heatnet_ca.files.sheets import Sheet, header_keys, key_of
from heatnet_ca.files.stamps import axis_of_sheet, hours_of_undated_sheet
from heatnet_ca.network import Network, Settings
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.fields import Choice, Durations, Kind, Quantity
from heatnet_ca.network.record import Record
from heatnet_ca.network.time_axis import TimeAxis, TimedValues
from heatnet_ca.network.units import SAME, Unit, is_unit

log = logging.getLogger(__name__)

_METER_READING = re.compile(r"(?i)[ck]umul|zählerstand|zaehlerstand|meter.?reading|målerstand|mätarställning")
_RISING_STEPS = 8  # energy that rises for so long looks like a meter's count


def is_reference(value: object, kind: Kind | None) -> bool:
    by_step = isinstance(kind, Durations) or (isinstance(kind, Quantity | Choice) and kind.per_step)
    return by_step and isinstance(value, str) and value.find("#") > 0


class SeriesTables:
    """Reads each table once. `FILE` is one of `grids`, or a path from `folder`."""

    def __init__(self, folder: Path, grids: Mapping[str, Grid], time_zone: object) -> None:
        self.folder, self.grids = folder, {key_of(name): grid for name, grid in grids.items()}
        self.sources: set[str] = set()
        self.measures = Measures()
        self.steps_h: Any = None  # the network's own, once they are known
        self._undated_steps_h: tuple[float, ...] | None = None
        self._read: dict[str, tuple[SeriesSheet, TimeAxis | None] | InputError] = {}
        self._workbooks: dict[str, dict[str, Grid]] = {}
        self._warned: set[str] = set()
        self._zone = None
        with suppress(ValueError):  # the network reports a faulty zone
            self._zone = Network.kinds()["time_zone"].parse(time_zone) if time_zone else None

    def series(self, reference: str, field: str, kind: Any, unit: Unit | None = SAME) -> tuple[Any, ...]:
        """The column's values. They are in the unit that its table states, or else in `unit`."""
        file, _, column = (part.strip() for part in reference.partition("#"))
        sheet, axis = self._table(file, column)
        if (place := sheet.place(column)) is None:
            raise sheet.error(
                f"there is no column {quoted(column)}: {suggest(column, sheet.columns, 'add it')}"
            )
        header = sheet.columns[place]
        if isinstance(kind, Choice):
            words: list[Any] = [line.text(header) for line in sheet.lines]
            return TimedValues.along(axis, words) if axis else tuple(words)
        # A column that heatnet wrote ends in its field, after an id that may look like anything.
        is_ours = f" {header}".endswith(f" {field}")
        stated = SAME if is_ours else self._stated_unit(sheet, header, kind.unit)
        measured = [self.measures.value(line, header, kind.unit, stated, unit) for line in sheet.lines]
        values = [value for value, _ in measured]
        if any(unit.per_step for _, unit in measured):
            hours = self._hours_for_energy(sheet, header, axis, values)
            values = [v / h if unit.per_step else v for (v, unit), h in zip(measured, hours, strict=True)]
        return TimedValues.along(axis, values) if axis else tuple(values)

    def implied_steps(self) -> dict[str, Any]:
        """`steps_h`, if the network lacks it and a table counts hours without dates."""
        return {"steps_h": self._undated_steps_h} if self.steps_h is None and self._undated_steps_h else {}

    def _stated_unit(self, sheet: SeriesSheet, header: str, target: str) -> Unit | None:
        try:
            unit, doubt = unit_in(header, target)
        except ValueError as error:
            raise sheet.error(f"the column {quoted(header)} {error}") from None
        if unit or sheet.place(header) in sheet.unit_places:
            return unit
        for note in sheet.notes:
            if unit := _unit_in_note(sheet, note, header, target):
                self._warn(sheet, f"{quoted(header)} has no unit, so it takes the one in {quoted(note)}")
                return unit
        if doubt:
            self._warn(sheet, f"{quoted(doubt)} in {quoted(header)} is not read as a unit: add one in [ ]")
        elif any(other.endswith("]") and _differs(other, target) for other in sheet.columns):
            self._warn(sheet, f"{quoted(header)} has no unit, and does not take its neighbours': add one")
        return None

    def _hours_for_energy(
        self, sheet: Sheet, header: str, axis: TimeAxis | None, values: list[float]
    ) -> tuple[float, ...]:
        remedy = "give the energy of each step, or the power"
        if _METER_READING.search(header):
            raise sheet.error(f"the column {quoted(header)} holds a meter's count: {remedy}")
        if (
            len(values) >= _RISING_STEPS
            and values[0] < values[-1]
            and all(a <= b for a, b in pairwise(values))
        ):
            self._warn(sheet, f"{quoted(header)} never falls. If it is a meter's count, {remedy}")
        with suppress(ValueError):  # the network reports faulty steps
            if len(given := Network.kinds()["steps_h"].parse(self.steps_h)) == len(values):
                return tuple(given)
        if (hours := axis.steps_h if axis else hours_of_undated_sheet(sheet)) is None:
            raise sheet.error(
                f"the column {quoted(header)} holds energy, which needs the length of each step: "
                f"add time stamps, or give steps_h for {len(values)} steps"
            )
        return hours

    def _warn(self, sheet: Sheet, text: str) -> None:
        if (message := f"{sheet.source}: {text}") not in self._warned:
            self._warned.add(message)
            log.warning("%s", message)

    def _table(self, file: str, column: str) -> tuple[SeriesSheet, TimeAxis | None]:
        is_workbook = file.lower().endswith((".xlsx", ".xlsm"))
        grid = self._worksheet(file, column) if is_workbook else self.grids.get(key_of(file))
        name = grid.source if grid else file
        if name not in self._read:
            try:
                sheet = _with_column(grid or read_csv(self.folder / file), column)
                self.sources.add(sheet.source)
                axis = axis_of_sheet(sheet, self._zone)
                self._read[name] = sheet, axis
                if axis is None:
                    self._undated_steps_h = self._undated_steps_h or hours_of_undated_sheet(sheet)
            except InputError as error:
                self._read[name] = error
        if isinstance(found := self._read[name], InputError):
            raise found
        return found

    def _worksheet(self, file: str, column: str) -> Grid:
        if file not in self._workbooks:
            self._workbooks[file] = read_workbook(self.folder / file)
        grids = list(self._workbooks[file].values())
        names = {key_of(column), key_of(column.partition("[")[0])}
        holders = [grid for grid in grids if names & header_keys(grid)]
        if len(holders) > 1 or not grids:
            raise InputError(f"{len(holders)} sheets have the column {quoted(column)}: keep one", file)
        return (holders or grids)[0]


def _differs(header: str, target: str) -> bool:
    with suppress(ValueError):
        unit, _ = unit_in(header, target)
        return unit is not None and not unit.converts_like(SAME)
    return False


def _unit_in_note(sheet: Sheet, note: str, header: str, target: str) -> Unit | None:
    """The unit in a title or footnote such as `All values in MW`. `5 MW` is a figure, and no such thing."""
    words = re.sub(r"[\[\]()]|\b\d[\d.,]*\s*[^\s\d]*", " ", note)
    try:
        return unit_in(words, target)[0]
    except ValueError:
        if any(_differs(word, target) for word in words.split()):
            problem = f"{quoted(header)} has no unit, and {quoted(note)} leaves it open: add one in [ ]"
            raise sheet.error(problem) from None
        if (said := re.search(r"(?i)\b(?:in|units?|einheit)\W+(\S{2,})", note)) and is_unit(said[1]):
            log.warning("%s: %s has no unit, and %s does not suit it", sheet.source, quoted(header), said[1])
    return None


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
                    fields[name] = tables.series(value, name, kind)
                except InputError as error:
                    problems.append(str(error))
        tables.steps_h = document.get("steps_h")
    if problems:
        raise InputError(list(dict.fromkeys(problems)))
    return document | tables.implied_steps()


def _with_column(grid: Grid, column: str) -> SeriesSheet:
    """The unit may stand in a row of its own. If no header has the column, any will do to suggest one."""
    for name in (column, re.sub(r"\s*[\[(].*", "", column)):
        if key_of(name) in header_keys(grid):
            return SeriesSheet(grid, name)
    with suppress(InputError):
        return SeriesSheet(grid)
    return SeriesSheet(grid, column)
