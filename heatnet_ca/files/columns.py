"""What each column of a table of elements is for."""

import logging
import re
from dataclasses import dataclass, field

from heatnet_ca.errors import quoted
from heatnet_ca.files.cells import Formatted, number_and_unit
from heatnet_ca.files.headers import Column, field_of, header_meant
from heatnet_ca.files.sheets import Sheet, key_of
from heatnet_ca.network import Node, Pipe
from heatnet_ca.network.fields import Kind, Quantity
from heatnet_ca.network.record import Record
from heatnet_ca.network.spelling import name_and_unit
from heatnet_ca.network.units import unit_for

log = logging.getLogger(__name__)

SIZE = re.compile(r"(?:DN|NW)[\s-]*(\d{1,4})(?:[.,]0+)?", re.IGNORECASE)
_REMARK = re.compile(r"meta_.+|comments?|remarks?|notes?|description")
_DEGREES = r"(_(deg|degrees?|n|e|wgs_?84))*"
# Columns that are no field, but stand for one.
_SPECIAL: dict[type[Record], dict[str, str]] = {
    Pipe: {"dn": r"(dn|nw|size|nominal_(size|diameter)|nennweite|(diameter|size)_dn)(_mm|_dn)?"},
    Node: {
        "lat": f"(lat|latitude|breite|breitengrad){_DEGREES}",
        "lon": f"(lon|lng|long|longitude|längengrad){_DEGREES}",
    },
}


@dataclass
class Columns:
    """By header, the columns that give a field, and those that go to `meta` with their key there."""

    fields: dict[str, Column] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


def columns_of(sheet: Sheet, element: type[Record]) -> Columns:
    found, unknown = Columns(), []
    named = {header: column_named(element, header) for header in sheet.columns if header}
    powers = {
        column.field for column in named.values() if column and column.unit and not column.unit.per_step
    }
    for header, column in named.items():
        if column and column.unit and column.unit.per_step and column.field in powers:
            column = None  # a year's energy beside the load
        if column and (column.unit or _cells_have_units(sheet, header)):
            if any(column.field == other.field for other in found.fields.values()):
                found.problems.append(f"two columns give {column.field}: keep one")
            found.fields[header] = column
        elif _REMARK.fullmatch(key_of(header)):
            found.remarks[header] = re.sub(r"(?i)^meta[\W_]+", "", header)
        else:
            unknown.append(header)
    given = {column.field for column in found.fields.values()}
    lacking = {name: kind for name, kind in element.kinds_in_files().items() if name not in given}
    for header in unknown:
        if remedy := header_meant(header, lacking):
            own = f"if it is your own, name it {quoted('meta.' + header)}"
            found.problems.append(f"unknown column {quoted(header)}: {remedy} ({own})")
        else:
            found.remarks[header] = header
            log.warning(
                "%s: the column %s is no field, so it goes to meta%s",
                *(sheet.source, quoted(header), _fields_in_its_unit(header, lacking)),
            )
    return found


def column_named(element: type[Record], header: str) -> Column | None:
    return _special(element, header) or field_of(element, header)


def _special(element: type[Record], header: str) -> Column | None:
    patterns = _SPECIAL.get(element, {}) | {"meta": "meta"}
    return next((Column(name) for name, rule in patterns.items() if re.fullmatch(rule, key_of(header))), None)


def _cells_have_units(sheet: Sheet, header: str) -> bool:
    """Whether a column's cells make up for a header without a unit, as `80 m`, `DN 50` and series do."""
    return sheet.place(header) in sheet.unit_places or any(
        isinstance(cell := line.cell(header), Formatted)
        or (isinstance(cell, str) and ("#" in cell or SIZE.fullmatch(cell) or number_and_unit(cell)[1]))
        for line in sheet.lines
    )


def _fields_in_its_unit(header: str, kinds: dict[str, Kind]) -> str:
    names = [
        name
        for name, kind in kinds.items()
        if isinstance(kind, Quantity)
        and (unit := name_and_unit(header, kind)[1])
        and unit_for(unit, kind.unit)
    ]
    return f". If it is meant for {' or '.join(names)}, rename it and keep its unit" if names else ""
