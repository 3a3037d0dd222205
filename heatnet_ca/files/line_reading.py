"""The cells of a table's line as the fields of an element."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.files import moments
from heatnet_ca.files.cells import Formatted, holds_no_number
from heatnet_ca.files.columns import SIZE, Columns
from heatnet_ca.files.headers import Column
from heatnet_ca.files.series import SeriesTables, is_reference
from heatnet_ca.files.sheets import Line
from heatnet_ca.network.catalogue import NOMINAL_SIZES
from heatnet_ca.network.fields import Moment, Quantity
from heatnet_ca.network.record import Record

LARGEST_DEGREES = {"lon": 180, "lat": 85}


class LineReader:
    """Goes on after a faulty cell, so that all of them are in `problems` at the end."""

    def __init__(self, series: SeriesTables) -> None:
        self.series = series
        self.problems: list[str] = []

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            where = f"{Path(error.source).name}: " if error.source else ""
            self.problems += [where + problem for problem in error.problems]

    def element(self, line: Line, element: type[Record], columns: Columns) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for header, column in columns.fields.items():
            if (cell := line.cell(header)) is None:
                continue
            with self.noting():
                if column.field == "dn" or (column.field == "diameter_m" and _is_size(line, header)):
                    fields = ({} if holds_no_number(cell) else _catalogue_pipe(line, header)) | fields
                elif (value := self.value(line, header, element, column)) is not None:
                    fields[column.field] = value
        if said := {key: str(line.cell(h)) for h, key in columns.remarks.items() if line.cell(h) is not None}:
            fields["meta"] = fields.get("meta", {}) | said
        return fields

    def value(self, line: Line, header: str, record: type[Record], column: Column) -> Any:
        cell = line.cell(header)
        if column.field == "meta":
            return _meta(line, header)
        if column.field in LARGEST_DEGREES:
            return None if holds_no_number(cell) else _degrees(line, header, LARGEST_DEGREES[column.field])
        kind = record.kinds().get(record.names()[column.field])
        if is_reference(cell, kind):
            return self.series.series(str(cell), column.field, kind, column.unit)
        if isinstance(kind, Moment):
            return _moment(line, header)
        if not isinstance(kind, Quantity):
            return line.text(header)
        if holds_no_number(cell):
            return None
        value, unit = self.series.measures.value(line, header, kind.unit, column.unit)
        if unit.per_step:
            raise line.error(f"{header} is an energy, but {column.field} is a power: give it in kW or MW")
        return value


def _degrees(line: Line, header: str, largest: float) -> float:
    degrees = moments.number_in(line.text(header).rstrip("° "))
    if degrees is None or abs(degrees) > largest:
        raise line.error(f"{header} is {quoted(line.text(header))}: give decimal degrees, such as 47.37")
    return degrees


def _moment(line: Line, header: str) -> Any:
    """ISO text stays as it is, and so does what the network will refuse."""
    cell = line.cell(header)
    with suppress(ValueError):
        return Moment("").parse(cell)
    text = moments.from_serial(str(cell)) or moments.text_of(cell)
    with suppress(ValueError):
        return moments.parse(text, moments.is_day_first([text]))
    return cell


def _is_size(line: Line, header: str) -> bool:
    cell = line.cell(header)
    return cell.unit == "DN" if isinstance(cell, Formatted) else SIZE.fullmatch(str(cell)) is not None


def _catalogue_pipe(line: Line, header: str) -> dict[str, float]:
    """What a size stands for, unless other columns say otherwise."""
    text = line.text(header)
    size = SIZE.fullmatch(text) or SIZE.fullmatch(f"DN{text}")
    if not size or int(size[1]) not in NOMINAL_SIZES:
        sizes = ", ".join(f"DN{dn}" for dn in NOMINAL_SIZES)
        raise line.error(f"{header} is {quoted(text)}: give the inner diameter, or one of {sizes}")
    pipe = NOMINAL_SIZES[int(size[1])]
    return {"diameter_m": pipe.diameter_m, "heat_loss_w_per_m_k": pipe.heat_loss_w_per_m_k}


def _meta(line: Line, column: str) -> dict[str, Any]:
    try:
        meta = json.loads(line.text(column))
    except (ValueError, RecursionError):
        meta = None
    if not isinstance(meta, dict):
        raise line.error("meta is no JSON object: for free text, name the column meta.remark")
    return meta
