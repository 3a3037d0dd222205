"""A workbook to start from: a small network, with every field of the schema and a line of help for each."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from heatnet_ca.errors import InputError
from heatnet_ca.files.atomic import write_atomically
from heatnet_ca.network import Network, Settings
from heatnet_ca.network.catalogue import NOMINAL_SIZES
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.fields import Choice, Quantity, Text
from heatnet_ca.network.record import Record
from heatnet_ca.network.units import stem_of

_SITES = {
    "works": (0, 0),
    "square": (800, 300),
    "school": (1000, 750),
    "church": (1350, 350),
    "dairy": (1750, 0),
}
_TRENCHES = (
    ("high-street", "works", "square", 900, 100),
    ("school-lane", "square", "school", 500, 50),
    ("church-road", "square", "church", 550, 65),
    ("dairy-lane", "church", "dairy", 550, 65),
)
_DEMANDS_KW = {("shops", "square"): 500, ("school", "school"): 300, ("homes", "church"): 600}
_TOP_LEVEL = ("name", "steps_h", "start", "time_zone")
_ROWS_TO_FILL = 2000
_HELP_FONT, _REQUIRED, _OPTIONAL = Font(color="666666", size=9), "F9D9B4", "E4E9EF"


def village() -> Network:
    """A boiler and a little waste heat, with the set-points at which they run today."""
    limits = {"return_temp_c": 45, "min_supply_temp_c": 70, "min_dp_pa": 5e4}
    pump = {"max_dp_pa": 8e5, "power_price_per_kwh": 0.25}
    boiler = {"max_temp_c": 110, "heat_price_per_kwh": 0.08, "set_temp_c": 100}
    dairy = {"max_temp_c": 75, "max_heat_kw": 400, "heat_price_per_kwh": 0.02}
    return Network(
        name="village",
        settings={"ambient_temp_c": 8, "currency": "EUR"},
        nodes=[{"id": id, "x_m": x, "y_m": y} for id, (x, y) in _SITES.items()],
        pipes=[
            {"id": id, "from": start, "to": end, "length_m": length_m}
            | {"diameter_m": NOMINAL_SIZES[dn].diameter_m, "roughness_m": 2e-4}
            | {"heat_loss_w_per_m_k": NOMINAL_SIZES[dn].heat_loss_w_per_m_k}
            for id, start, end, length_m, dn in _TRENCHES
        ],
        consumers=[
            {"id": id, "node": node, "demand_kw": kw} | limits for (id, node), kw in _DEMANDS_KW.items()
        ],
        suppliers=[
            {"id": "boiler", "node": "works"} | pump | boiler,
            {"id": "waste-heat", "node": "dairy"} | pump | dairy | {"set_temp_c": 75, "set_heat_kw": 300},
        ],
    )


def write_template(path: str | os.PathLike[str]) -> Network:
    """Write the workbook, and return the network that it holds."""
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError("name the template .xlsx", path)
    if os.path.lexists(path):
        raise InputError("exists, and may hold your data: choose another name, or delete it first", path)
    network, book = village(), Workbook()
    book.remove(book.active)
    for table, element in TABLES.items():
        _fill_elements(book.create_sheet(table), element, getattr(network, table))
    _fill_settings(book.create_sheet("settings"), network)
    with write_atomically(path) as temporary:
        book.save(temporary)
    return network


class _Field:
    """A field as the workbook shows it: in the unit that engineers use, which its header names."""

    def __init__(self, record: type[Record], name: str) -> None:
        self.name, self.kind, self.schema = name, record.kinds()[name], record.model_fields[name]
        own = getattr(self.kind, "unit", "")
        self.unit, self.times = own, 1.0
        if own == "Pa":
            self.unit, self.times = "kPa", 1e-3
        elif name in ("diameter_m", "roughness_m"):
            self.unit, self.times = "mm", 1e3
        self.header = f"{stem_of(name, own)} [{self.unit}]" if own else record.name_in_files(name)

    def shown(self, value: Any) -> Any:
        return float(f"{value * self.times:.12g}") if isinstance(value, float) else value

    def value_in(self, record: Record) -> Any:
        return self.shown(getattr(record, self.name)) if self.name in record.model_fields_set else None

    def help(self) -> Iterator[str]:
        yield f"{self.kind.meaning[0].upper()}{self.kind.meaning[1:]}."
        if isinstance(self.kind, Choice):
            yield f"One of: {', '.join(self.kind.options)}."
        if self.name == "diameter_m":
            yield "Or a size such as DN80, which also gives the heat loss."
        if self.schema.is_required():
            yield "Required."
        elif (default := self.shown(self.schema.default)) not in (None, ""):
            yield f"If empty: {default:g}." if isinstance(default, float) else f"If empty: {default}."
        if isinstance(self.kind, Quantity) and self.kind.per_step:
            yield "For a series, write FILE#COLUMN."


def _fill_elements(sheet: Any, element: type[Record], records: tuple[Record, ...]) -> None:
    """The help stands above the header, where the reader skips it. Filled columns come first."""
    used = {name for record in records for name in record.model_fields_set}
    fields = [_Field(element, name) for name in element.kinds()]
    fields.sort(key=lambda field: (not field.schema.is_required(), field.name not in used))
    sheet.append([" ".join(field.help()) for field in fields])
    sheet.append([field.header for field in fields])
    for record in records:
        sheet.append([field.value_in(record) for field in fields])
    for field, help, header in zip(fields, sheet[1], sheet[2], strict=True):
        help.font, help.alignment = _HELP_FONT, Alignment(wrap_text=True, vertical="top")
        _style_header(header, _REQUIRED if field.schema.is_required() else _OPTIONAL)
        column = sheet.column_dimensions[letter := header.column_letter]
        column.width = max(22, len(field.header) + 3)
        if isinstance(field.kind, Text):
            column.number_format = "@"  # keeps an id such as 007 or 1-2 from becoming a number or a date
        elif isinstance(field.kind, Choice):
            options = DataValidation(type="list", formula1=f'"{",".join(field.kind.options)}"')
            options.add(f"{letter}3:{letter}{_ROWS_TO_FILL}")
            sheet.add_data_validation(options)
    sheet.row_dimensions[1].height = 100
    sheet.freeze_panes = "B3"


def _fill_settings(sheet: Any, network: Network) -> None:
    sheet.append(["field", "value", "comment"])
    for record, names in ((network, _TOP_LEVEL), (network.settings, Settings.kinds())):
        for field in (_Field(type(record), name) for name in names):
            sheet.append([field.header, field.value_in(record), " ".join(field.help())])
            sheet.cell(sheet.max_row, 3).font = _HELP_FONT
    for header, width in zip(sheet[1], (30, 16, 100), strict=True):
        _style_header(header, _OPTIONAL)
        sheet.column_dimensions[header.column_letter].width = width


def _style_header(cell: Any, colour: str) -> None:
    cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor=colour)
