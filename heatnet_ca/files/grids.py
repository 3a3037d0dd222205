"""Rows of cells, from and to CSV files and xlsx workbooks."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

from heatnet_ca.errors import InputError
from heatnet_ca.files.atomic import make_folder, write_atomically
from heatnet_ca.files.cells import Cell, Formatted, escaped, unescaped
from heatnet_ca.files.text import read_bytes, read_text
from heatnet_ca.network.limits import MAX_FILE_BYTES, MAX_LINES, MAX_ROWS
from heatnet_ca.network.units import is_unit

Rows = Sequence[Sequence[Cell]]
DELIMITERS = "\t;|,"
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_TEXT = 1_048_576, 16_384, 32_767
_ROWS_AROUND = 100  # allowed for titles, headers and footnotes before a table is parsed


@dataclass(frozen=True)
class Grid:
    """A CSV file's text, whose delimiter only its header can tell, or a worksheet's numbered rows."""

    source: str
    content: str | list[tuple[int, list[Cell]]]

    def rows(self, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
        """The rows that hold something, each with its line number. Empty cells are None."""
        if not isinstance(self.content, str):
            yield from self.content
            return
        lines = io.StringIO(self.content, newline="")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                is_remark = row and row[0].startswith("# ") and not any(row[1:])
                cells: list[Cell] = [_from_csv(text) or None for text in row]
                if any(cells) and not is_remark:
                    yield reader.line_num, cells
        except csv.Error as error:
            problem = f"line {reader.line_num} is not valid CSV ({error}): is a quote left open?"
            raise InputError(problem, self.source) from None

    def remarks(self) -> list[str]:
        """The lines near the top that begin with #, which `rows` leaves out."""
        return re.findall(r"(?m)^# (.*)", self.content[:2000]) if isinstance(self.content, str) else []


def too_many_rows(source: str) -> InputError:
    return InputError(f"has more than the limit of {MAX_ROWS} rows: split it, or take longer steps", source)


def read_csv(path: Path) -> Grid:
    text = read_text(path)
    lines = max(text.count("\n"), text.count("\r"))
    if lines > MAX_ROWS + _ROWS_AROUND and _exceeds_rows(text):
        raise too_many_rows(str(path))
    if lines > MAX_LINES:
        raise InputError(f"has more than the limit of {MAX_LINES} lines", path)
    return Grid(str(path), text)


def _exceeds_rows(text: str) -> bool:
    """Counts without parsing: neither empty lines nor line breaks within quotes make a row."""
    rows = re.finditer(r'[^\s,;|"][^\r\n]*', re.sub(r'"[^"]+"', "x", text))
    return next(islice(rows, MAX_ROWS + _ROWS_AROUND, None), None) is not None


def _from_csv(text: str) -> str:
    """People write ="007" to keep a spreadsheet from dropping the zeros."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') else unescaped(text)


def read_workbook(path: Path) -> dict[str, Grid]:
    import openpyxl

    data = io.BytesIO(read_bytes(path))
    try:
        if sum(member.file_size for member in zipfile.ZipFile(data).infolist()) > MAX_FILE_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB", path)
        _refuse_long_sheets(zipfile.ZipFile(data), path)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            values, formulas = (openpyxl.load_workbook(data, data_only=only) for only in (True, False))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one exception for a damaged file
        raise InputError(
            "is no workbook, or is damaged: save it as .xlsx without a password", path
        ) from error
    sources = {sheet.title: f"{path}, sheet {sheet.title}" for sheet in values.worksheets}
    return {name: Grid(where, _worksheet(values[name], formulas[name])) for name, where in sources.items()}


def _refuse_long_sheets(archive: zipfile.ZipFile, path: Path) -> None:
    """Counts rows in the raw XML, as openpyxl would take minutes to load a million."""
    for member in archive.namelist():
        if member.endswith(".xml") and "worksheets/" in member:
            with archive.open(member) as xml:
                if _exceeds_xml_rows(xml):
                    raise too_many_rows(f"{path}, sheet {_sheet_title(archive, member)}")


def _exceeds_xml_rows(xml: IO[bytes]) -> bool:
    count = 0
    while count <= MAX_ROWS + _ROWS_AROUND and (chunk := xml.read(1 << 22)):
        count += sum(b"v>" in row or b"is>" in row for row in chunk.split(b"row>")[:-1])
    return count > MAX_ROWS + _ROWS_AROUND


def _sheet_title(archive: zipfile.ZipFile, member: str) -> str:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    ids = {link.get("Id") for link in links if member.endswith(link.get("Target", "?").lstrip("/"))}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return next((sheet.attrib["name"] for sheet in sheets if ids & set(sheet.attrib.values())), member)


def _worksheet(values: Any, formulas: Any) -> list[tuple[int, list[Cell]]]:
    # The public iterators would make a cell for every place up to the last one that was ever formatted.
    cells = {place: _from_excel(cell, formulas._cells.get(place)) for place, cell in values._cells.items()}
    for merged in values.merged_cells.ranges:
        first = cells.get((merged.min_row, merged.min_col))
        cells |= {(row, merged.min_col): first for row in range(merged.min_row, merged.max_row + 1)}
        if isinstance(first, str) and is_unit(first):  # one unit over several columns
            cells |= {(merged.min_row, column): first for column in range(merged.min_col, merged.max_col + 1)}
    rows: dict[int, list[Cell]] = {}
    for (number, column), cell in sorted(cells.items()):
        if cell is not None:
            row = rows.setdefault(number, [])
            row += [*[None] * (column - 1 - len(row)), cell]
    return list(rows.items())


def _from_excel(cell: Any, formula: Any) -> Cell:
    value = cell.value
    if value is None and formula is not None and formula.data_type == "f" and cell.data_type == "n":
        return "a formula that was never calculated"
    if isinstance(value, bool | str):
        return unescaped(str(value)) or None
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, int | float) and (shown := _unit_shown(cell.number_format)):
        formatted = Formatted(value)
        formatted.unit, formatted.shown = shown[0], Decimal(repr(value)).scaleb(shown[1])
        return formatted
    return value


@lru_cache(maxsize=1000)
def _unit_shown(number_format: str) -> tuple[str, int] | None:
    """The unit in a format such as `0%` or `0.0 "MW"`, and the power of ten by which it scales the number."""
    literal = r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[[^\]]*\]|([€$£¥])'
    positive = number_format.split(";")[0]
    unit = "".join("".join(parts) for parts in re.findall(literal, positive)).strip(" -()")
    digits = re.sub(literal, "", positive).strip()
    if "%" in digits:
        return "%" + unit, 2
    thousands = len(digits) - len(digits.rstrip(","))
    return (unit, -3 * thousands) if unit else None


def write_tables(tables: Mapping[str, Rows], path: Path) -> None:
    """An .xlsx workbook with a sheet for each table, or else a folder with a CSV file for each."""
    if path.suffix.lower() == ".xlsx":
        _write_workbook(tables, path)
        return
    for name, rows in tables.items():
        write_csv(rows, make_folder(path) / f"{name}.csv")


def write_csv(rows: Rows, path: Path) -> None:
    # Without the byte-order mark, Excel would read the file in a Windows code page.
    with (
        write_atomically(path) as temporary,
        temporary.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        csv.writer(file).writerows([escaped(c) if isinstance(c, str) else c for c in row] for row in rows)


def _write_workbook(tables: Mapping[str, Rows], path: Path) -> None:
    import openpyxl

    for name, rows in tables.items():
        longest = max((len(cell) for row in rows for cell in row if isinstance(cell, str)), default=0)
        if len(rows) > _EXCEL_ROWS or len(rows[0]) > _EXCEL_COLUMNS or longest > _EXCEL_TEXT:
            raise InputError(f"the table {name} is too large for a workbook: name a folder instead", path)
    book = openpyxl.Workbook(write_only=True)
    with write_atomically(path) as temporary:
        for name, rows in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "B2"
            sheet.sheet_format.defaultColWidth = 20
            for row in rows:
                sheet.append([None if value is None else _to_excel(sheet, value) for value in row])
        book.save(temporary)


def _to_excel(sheet: Any, value: Cell) -> Any:
    """Left to itself, openpyxl makes a formula of text that begins with = and rounds to 16 digits."""
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, value if unescaped(value) == value else escaped(value))
        cell.data_type, cell.number_format = "s", "@"
    else:
        cell = WriteOnlyCell(sheet, repr(value))
        cell.data_type = "n"
    return cell
