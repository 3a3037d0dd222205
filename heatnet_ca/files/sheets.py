"""A table with named columns, found in a grid of cells as people save it."""

from __future__ import annotations

import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from itertools import islice, takewhile
from pathlib import Path

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.files.cells import Cell, Formatted, Mark, holds_no_number, in_doubt, number_and_unit, readings
from heatnet_ca.files.grids import DELIMITERS, Grid, read_csv, too_many_rows
from heatnet_ca.network.limits import MAX_ROWS

_TITLE_ROWS = 50  # at most, above the header
# An id such as 1.2 or a date such as 1.10 says nothing about the decimal mark.
_TEXT_COLUMN = re.compile(r"(.*_)?(id|node|from|to|name|time|date)|meta.*")
_USUAL_MARK: dict[str, Mark] = {",": ".", "\t": ".", "|": ".", ";": ","}
_FLAGS = dict.fromkeys(("true", "yes", "1", "1.0", "wahr", "vrai"), True)
_FLAGS |= dict.fromkeys(("false", "no", "0", "0.0", "falsch", "faux"), False)


@lru_cache(maxsize=100_000)
def key_of(header: str) -> str:
    """What is left of a header without its case, spaces and brackets: `Length (m)` gives `length_m`."""
    return "_".join(re.findall(r"[^\W_]+|%", unicodedata.normalize("NFKC", header).casefold()))


class Sheet:
    """The header is the first row with the `required` columns, or without any, the first with two cells."""

    line_noun = "line"  # what messages call a line
    _optional_brackets = False  # whether `load` also names `load [MW]`: only where the unit is then read

    def __init__(self, grid: Grid, *required: str) -> None:
        self.source = grid.source
        self.delimiter, start, header = _find_header(grid, required, self._optional_brackets)
        self.columns = [_as_text(cell) for cell in header]
        self.is_text = isinstance(grid.content, str)
        above = takewhile(lambda row: row[0] < start, grid.rows(self.delimiter))
        self.titles: list[list[Cell]] = [[remark] for remark in grid.remarks()]
        self.titles += [row for _, row in above]
        self.lines = [
            Line(self, number, list(row))
            for number, row in grid.rows(self.delimiter)
            if number > start and row != header
        ]
        self.unit_places: dict[int, int] = {}  # of the columns that hold another column's units
        self._arrange()
        if len(self.lines) > MAX_ROWS:
            raise too_many_rows(self.source)
        self._exact = {column: place for place, column in enumerate(self.columns)}
        self._loose = {key_of(column): place for place, column in enumerate(self.columns)}
        self._uses = Counter(map(key_of, self.columns))
        bare = list(map(_bare_key, self.columns)) if self._optional_brackets else []
        self._bare, self._bare_uses = {key: place for place, key in enumerate(bare)}, Counter(bare)
        self._marks_in = cache(self._find_marks)
        if twice := [column for column, count in Counter(self.columns).items() if column and count > 1]:
            raise self.error(f"the column {quoted(twice[0])} is there twice: keep one")

    def _arrange(self) -> None:
        """Settle `columns` and `lines`. A program's file holds nothing but its table."""
        for line in self.lines:
            if any(cell is not None for cell in line.cells[len(self.columns) :]):
                raise line.error("has more cells than the header: quote a cell that holds the delimiter")

    def place(self, column: str) -> int | None:
        if column in self._exact:
            return self._exact[column]
        key = key_of(column)
        if (self._uses[key] or self._bare_uses[key]) > 1:
            raise self.error(f"several columns could be {quoted(column)}: spell it as in the header")
        return self._loose.get(key, self._bare.get(key))

    def has(self, column: str) -> bool:
        return self.place(column) is not None

    def columns_but(self, known: Iterable[str]) -> list[str]:
        keys = {"", *map(key_of, known)}
        return [column for column in self.columns if key_of(column) not in keys]

    def numbers(self, column: str, per: float = 1) -> list[float]:
        """A column in which every line has a number."""
        return [float(line.required_decimal(column) / Decimal(per)) for line in self.lines]

    def decimal_mark(self, column: str, text: str) -> Mark | None:
        """For a number such as 1,234: the mark that its column shows, or else the table, or the delimiter."""
        if marks := self._marks_in(column) or self._marks_in_table:
            return next(iter(marks)) if len(marks) == 1 else None
        usual = _USUAL_MARK[self.delimiter]
        return usual if usual in text else None

    def error(self, problem: str) -> InputError:
        return InputError(problem, self.source)

    @cached_property
    def _marks_in_table(self) -> set[Mark]:
        numeric = (column for column in self.columns if not _TEXT_COLUMN.fullmatch(key_of(column)))
        return {mark for column in numeric for mark in self._marks_in(column)}

    def _find_marks(self, column: str) -> set[Mark]:
        cells = {line.cell(column) for line in self.lines}
        found = (readings(number_and_unit(cell)[0]) for cell in cells if isinstance(cell, str))
        return {mark for marks in found if len(marks) == 1 for mark in marks}


@dataclass(frozen=True, eq=False)
class Line:
    sheet: Sheet
    position: int
    cells: list[Cell]

    def cell(self, column: str) -> Cell:
        place = self.sheet.place(column)
        return self.cells[place] if place is not None and place < len(self.cells) else None

    def text(self, column: str) -> str:
        cell = self.cell(column)
        if cell is None:
            raise self.error(f"{column} is empty: fill it in")
        if not isinstance(cell, str | int | float):
            raise self.error(f"{column} has become the date or time {cell}: format the column as text")
        return _as_text(cell)

    def flag(self, column: str, default: bool | None = None) -> bool:
        if self.cell(column) is None and default is not None:
            return default
        if (word := self.text(column).casefold()) not in _FLAGS:
            raise self.error(f"{column} is {quoted(word)}: give True or False")
        return _FLAGS[word]

    def number(self, column: str, per: float = 1) -> float | None:
        return None if (value := self.decimal(column)) is None else float(value / Decimal(per))

    def required_decimal(self, column: str) -> Decimal:
        if (value := self.decimal(column)) is None:
            raise self.error(f"{column} has no value: fill the gap")
        return value

    def decimal(self, column: str) -> Decimal | None:
        """The number as it is written, so that 82.5 mm becomes exactly 0.0825 m."""
        return self._decimal(column, self.cell(column))

    def measure(self, column: str) -> tuple[Decimal, str]:
        """The number, and any unit that the cell's text or format, or a column of units, gives it."""
        cell, place = self.cell(column), self.sheet.unit_places.get(self.sheet.place(column) or 0)
        if isinstance(cell, Formatted):
            return cell.shown, cell.unit
        number, unit = number_and_unit(cell) if isinstance(cell, str) else (cell, "")
        if (value := self._decimal(column, number)) is None:
            raise self.error(f"{column} has no value: fill the gap")
        beside = self.cells[place] if place is not None and place < len(self.cells) else None
        return value, unit or ("" if holds_no_number(beside) else str(beside).strip("[]"))

    def _decimal(self, column: str, cell: Cell) -> Decimal | None:
        if holds_no_number(cell):
            return None
        if isinstance(cell, int) or (isinstance(cell, float) and math.isfinite(cell)):
            return Decimal(repr(cell))
        found = readings(cell) if isinstance(cell, str) else {}
        if not found:
            raise self.error(f"{column} is {quoted(str(cell))}: give a number, with its unit in the header")
        if len(set(found.values())) == 1:
            return found.popitem()[1]
        if (mark := self.sheet.decimal_mark(column, str(cell))) is None:
            raise self.error(f"{column} {in_doubt(str(cell), found)}")
        return found[mark]

    def error(self, problem: str) -> InputError:
        return self.sheet.error(f"{self.sheet.line_noun} {self.position}: {problem}")


def read_sheet(path: Path, *required: str) -> Sheet:
    return Sheet(read_csv(path), *required)


def require_folder(path: str | os.PathLike[str]) -> Path:
    if not os.path.isdir(path):
        raise InputError("is no folder: unpack the data, and name the folder that holds it", path)
    return Path(path)


def header_keys(grid: Grid) -> set[str]:
    """The names by which a column of this grid could go."""
    texts: list[str] = []
    for delimiter in DELIMITERS:
        with suppress(InputError):
            for _, row in islice(grid.rows(delimiter), _TITLE_ROWS):
                texts += map(_as_text, row)
    return {*map(key_of, texts), *map(_bare_key, texts)}


def _find_header(grid: Grid, required: Sequence[str], optional_brackets: bool) -> tuple[str, int, list[Cell]]:
    """The delimiter that gives the widest header, with that header and its line."""
    wanted, found = set(map(key_of, required)), []
    for delimiter in DELIMITERS:
        with suppress(InputError):  # under a wrong delimiter, a quote may never close
            for number, row in islice(grid.rows(delimiter), _TITLE_ROWS):
                texts = [_as_text(cell) for cell in row if cell is not None]
                keys = {*map(key_of, texts), *map(_bare_key, texts if optional_brackets else ())}
                if wanted <= keys and (wanted or len(row) > 1):
                    found.append((delimiter, number, row))
                    if len(texts) > 1:  # a lone cell may be a title that repeats a column's name
                        break
    if not found:
        header = f"the column {' and '.join(map(quoted, required))}" if required else "two columns"
        raise InputError(
            f"no header with {header} is near the top: add it, or check the spelling", grid.source
        )
    return max(found, key=lambda header: (sum(cell is not None for cell in header[2]), len(header[2])))


def _bare_key(header: str) -> str:
    return key_of(re.sub(r"\[[^\]]*\]|\([^)]*\)", "", header))


def _as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell)  # macOS may store an accent apart from its letter
    return "" if cell is None else str(cell).removesuffix(".0")
