"""A table among what people put around it: a row of units, totals and footnotes below, notes beside."""

import logging
import math
import re
from collections.abc import Container, Sequence
from itertools import pairwise, zip_longest

from heatnet_ca.errors import quoted
from heatnet_ca.files.cells import Cell, holds_no_number, readings
from heatnet_ca.files.grids import Grid
from heatnet_ca.files.moments import text_of
from heatnet_ca.files.sheets import Line, Sheet, key_of
from heatnet_ca.network.units import is_unit

log = logging.getLogger(__name__)

_TOTAL = re.compile(
    r"(?i)\W*(((grand |sub-?|zwischen|gesamt|jahres|tages)?(totals?|summe|sum|ergebnis)"
    r"|gesamt(last|leistung|bedarf|länge)?|insgesamt"
    r"|i ?alt|summa|totalt|yhteensä|totaal|totale|somme|razem|suma|celkem|kokku|итого|всего|合计|[σ∑])(\W.*)?"
    r"|(mean|average|avg|mittel(wert)?|durchschnitt|gennemsnit|moyenne|max(imum)?|min(imum)?|peak|count|anzahl)"
    r"[\s.]*([:\[(].*)?)"
)
_FOOTNOTE = re.compile(r"(?s)([*†¹²³©#]|\(?\w\)|\[\d\]|[^\W\d][^\d:]*:(\s|$)).*")
_SENTENCE_WORDS = 4
_NO_UNIT = re.compile(r"(?i)\W*(units?|einheit(en)?|enhed|enhet|unité|text|string|name|id|nr|no)?\W*")
_UNIT_COLUMN = re.compile(r"units?|uom|(mass|maß)?einheit|enhed|enhet|unité|yksikkö|eenheid")
_LINKS = ("node", "from", "to", "from_node", "to_node")
_TOTALS = 12  # at most: lines with figures below the table
_NOTES = 100  # at most, searched for a unit
_HEADER_ROWS = 3  # at most, below the one with the names


class SavedSheet(Sheet):
    """A sheet as a person saved it. What is left out draws a warning, and its text is kept in `notes`."""

    def _arrange(self) -> None:
        self.notes = [" ".join(_texts(row)) for row in self.titles]
        self.notes += [column for column in self.columns if ": " in column and _FOOTNOTE.fullmatch(column)]
        self._take_units()
        self._drop_summaries()
        self._drop_notes_beside()
        self._find_unit_columns()

    def _is_header_row(self, line: Line) -> bool:
        return False

    def _is_summary(self, line: Line, set_apart: bool) -> bool:
        """Whether a line is a total or a footnote. Below the table, less is needed to tell."""
        return False

    def _take_units(self) -> None:
        rows: list[list[Cell]] = []
        while self.lines and len(rows) < _HEADER_ROWS and self._is_header_row(self.lines[0]):
            rows.append(self.lines.pop(0).cells)
        self.lines = [line for line in self.lines if line.cells not in rows]
        if not rows and self.titles and _is_row_of_units(self.titles[-1]):
            rows = [self.titles[-1]]
            if (
                self.titles[-1][0] is None or len(_texts(self.titles[-1])) > 2
            ):  # "Unit: MW" is for all columns
                self.notes.pop()
        for place, (name, *below) in enumerate(zip_longest(self.columns, *rows)):
            texts = [text for text in _texts(below) if text != name and not _NO_UNIT.fullmatch(text)]
            texts += [text for text in _texts(below) if text.strip("[]() ") in ("%", "€", "$", "£", "°")]
            units = [text for text in texts if is_unit(text)] or [t for t in texts if t == below[-1]]
            if name and units:
                unit = re.sub(r"^\[(.*)\]$|^\((.*)\)$", r"\1\2", units[0])
                self.columns[place] = f"{name} [{unit}]"

    def _drop_summaries(self) -> None:
        below: list[Line] = []
        while len(self.lines) > 1 and self._is_summary(self.lines[-1], self._is_set_apart()):
            below.append(self.lines.pop())
        below.reverse()
        if sum(any(map(_is_value, line.cells)) for line in below) > _TOTALS:  # then they are faulty data
            self.lines, below = self.lines + below, []
        within = [line for line in self.lines if _is_total(line) and self._is_summary(line, False)]
        if dropped := within + below:
            totals = set(within)
            self.lines = [line for line in self.lines if line not in totals]
            self.notes += [" ".join(_texts(line.cells)) for line in below]
            shown = ", ".join(f"{line.position} ({quoted(_first(line))})" for line in dropped[:5])
            more = f" and {len(dropped) - 5} more" * (len(dropped) > 5)
            log.warning("%s: left out as a total or a footnote: line %s%s", self.source, shown, more)

    def _is_set_apart(self) -> bool:
        """Whether an empty line or a total lies shortly above the last line, and nowhere else."""
        last = self.lines[-6:]
        spaced = all(b.position > a.position + 1 for a, b in pairwise(self.lines[:3])) and len(self.lines) > 2
        return any(_is_total(a) or (b.position > a.position + 1 and not spaced) for a, b in pairwise(last))

    def _drop_notes_beside(self) -> None:
        named = [place for place, column in enumerate(self.columns) if column]
        noted: set[int] = set()
        for line in self.lines:
            for place in range(named[0], len(line.cells)):
                if line.cells[place] is not None and not any(self.columns[place : place + 1]):
                    self._require_note(line, place, follows_column=place - 1 in named)
                    noted.add(place)
                    self.notes += _texts([line.cells[place]]) if len(self.notes) < _NOTES else []
                    line.cells[place] = None
        if noted:
            self.lines = [line for line in self.lines if any(cell is not None for cell in line.cells)]
            places = ", ".join(str(place + 1) for place in sorted(noted)[:5])
            log.warning("%s: left out as notes, for lack of a header: column %s", self.source, places)

    def _require_note(self, line: Line, place: int, follows_column: bool) -> None:
        """A number next to the table is a forgotten header, or was split at its decimal comma."""
        split = self.delimiter == "," and any(
            re.fullmatch(r"-?\d+,\d+", f"{a},{b}") for a, b in pairwise(line.cells)
        )
        beyond = place >= len(self.columns) and self.is_text
        if follows_column and beyond and (split or _is_number(line.cells[place])):
            raise line.error("has more cells than the header: quote a cell that holds the delimiter")
        if follows_column and _is_number(line.cells[place]):
            raise self.error(f"column {place + 1} has values but no header: name it")

    def _find_unit_columns(self) -> None:
        """A column `Unit` holds the units of the column before it, or of the only one with numbers."""
        for place, column in enumerate(self.columns):
            if not _UNIT_COLUMN.fullmatch(key_of(column)):
                continue
            texts = {text for line in self.lines for text in _texts(line.cells[place : place + 1])}
            if not any(is_unit(text) or "/" in text for text in texts):
                continue
            for other in (place - 1, place + 1, *range(len(self.columns))):
                cells = (cell for line in self.lines for cell in line.cells[other : other + 1])
                if other >= 0 and any(self.columns[other : other + 1]) and any(map(_is_number, cells)):
                    self.unit_places[other], self.columns[place] = place, ""
                    break


class SettingsSheet(SavedSheet):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid, "field", "value")

    def _is_summary(self, line: Line, set_apart: bool) -> bool:
        return len(_filled(line)) == 1 and _is_footnote(line)


class ElementSheet(SavedSheet):
    """`in_use` are ids that other tables name, so that their lines are elements whatever they look like."""

    _optional_brackets = True

    def __init__(self, grid: Grid, in_use: Container[str] = ()) -> None:
        self._in_use = in_use
        super().__init__(grid, "id")

    def _is_header_row(self, line: Line) -> bool:
        id = next(iter(self._cells(line, "id")), None)
        is_label = id is None or key_of(str(id)) == "id" or bool(_NO_UNIT.fullmatch(str(id)))
        units = any(is_unit(text) for text in _texts(line.cells) if text != id)
        return (
            is_label
            and (units or not (id or self._cells(line, *_LINKS)))
            and not any(map(_is_value, line.cells))
        )

    def _is_summary(self, line: Line, set_apart: bool) -> bool:
        ids = self._cells(line, "id")
        links = [link for link in self._cells(line, *_LINKS) if link not in ("-", "–", "—")]
        if ids and str(ids[0]) in self._in_use:
            return False
        if _is_total(line):
            counts = all(re.match(r"\d+ \w", str(link)) for link in links)  # as in "12 consumers"
            return counts or (not ids and len(links) == 1 and bool(_TOTAL.fullmatch(str(links[0]))))
        if _is_footnote(line):
            return True
        has_values = any(_is_value(cell) for cell in _filled(line)[1:])
        if links or not ids:
            return not links
        if not any(map(self._has, _LINKS)):  # a node needs nothing but its id
            return set_apart and not has_values
        return _holds_sums(self.lines, line) if has_values else set_apart or " " in _first(line)

    def _has(self, key: str) -> bool:
        return any(key_of(name.split("[")[0]) == key for name in self.columns)

    def _cells(self, line: Line, *keys: str) -> Sequence[Cell]:
        named = zip(self.columns, line.cells, strict=False)
        return [cell for name, cell in named if cell is not None and key_of(name.split("[")[0]) in keys]


class SeriesSheet(SavedSheet):
    _optional_brackets = True

    def _arrange(self) -> None:
        super()._arrange()
        for place, column in enumerate(self.columns):  # pandas leaves its stamps without a header
            if column:
                break
            if any(line.cells[place : place + 1] != [None] for line in self.lines[:1]):
                self.columns[place] = f"column {place + 1}"

    def _is_header_row(self, line: Line) -> bool:
        cells = _filled(line)
        return not any(map(_is_value, cells)) and not all(map(holds_no_number, cells))

    def _is_summary(self, line: Line, set_apart: bool) -> bool:
        first, top = _first(line), self.lines[0]
        if _is_stamp(first) or holds_no_number(first):
            return False
        if _is_number(_filled(line)[0]):
            return _is_stamp(_first(top)) and _holds_sums(self.lines, line)
        labelled = not _is_value(_filled(top)[0])  # each line begins with a name, such as a meter's
        is_label = not _is_value(first) and not labelled and (set_apart or len(_filled(top)) > 1)
        if line.cells[0] is None and top.cells[0] is not None and any(map(_is_value, line.cells)):
            is_label = False  # it stands in another column than the stamps
        return is_label or (
            first != _first(top) and (_is_total(line) or (_is_footnote(line) and not _is_footnote(top)))
        )


def _holds_sums(lines: list[Line], last: Line) -> bool:
    """Whether the first number of the last line is the sum of those above it."""
    place = next((place for place, cell in enumerate(last.cells) if _is_number(cell)), None)
    if place is None or len(lines) < 3:
        return False
    *above, total = (_numbers(line.cells[place : place + 1]) for line in lines)
    sums = (sum(numbers[reading] for numbers in above) for reading in (0, -1))
    return any(found and math.isclose(found, number, rel_tol=1e-3) for found in sums for number in total)


def _filled(line: Line) -> Sequence[Cell]:
    return [cell for cell in line.cells if cell is not None]


def _first(line: Line) -> str:
    return next((str(cell) for cell in line.cells if cell is not None), "")


def _texts(cells: list[Cell]) -> list[str]:
    return [cell for cell in cells if isinstance(cell, str)]


def _numbers(cells: list[Cell]) -> list[float]:
    """What the cell may mean, smallest first."""
    return sorted(float(number) for cell in cells for number in readings(str(cell)).values()) or [0.0]


def _is_total(line: Line) -> bool:
    return _TOTAL.fullmatch(_first(line)) is not None


def _is_footnote(line: Line) -> bool:
    """A marked remark or a sentence. Its commas may have split it into several cells."""
    first, *others = _filled(line)
    if _FOOTNOTE.fullmatch(str(first)):
        return not any(map(_is_value, others[1:]))
    is_split = line.sheet.delimiter == "," and line.sheet.is_text and " " in str(others[:1])
    is_whole = not others or (is_split and not any(map(_is_value, others)))
    return is_whole and len(str(first).split()) >= _SENTENCE_WORDS


def _is_stamp(text: str) -> bool:
    return re.match(r"\d+([./-]\d+[./-]|:)\d", text_of(text)) is not None


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(readings(cell)))


def _is_value(cell: Cell) -> bool:
    """A number, a time or the name of a series, and not a word or a unit."""
    if not isinstance(cell, str):
        return cell is not None
    begins_with_number = re.match(r"[-+−€$£ ]*[.,]?\d", cell) and not cell.startswith("1/")
    return bool(begins_with_number or _is_stamp(cell) or "#" in cell[1:])


def _is_row_of_units(row: list[Cell]) -> bool:
    filled = [str(cell) for cell in row if cell is not None]
    fits = all(is_unit(text) or _NO_UNIT.fullmatch(text) for text in filled)
    return fits and any(map(is_unit, _texts(row[1:])))
