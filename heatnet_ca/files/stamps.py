"""The time stamps of a table of series, in the spellings that spreadsheets give them."""

import re
from contextlib import suppress
from datetime import datetime

from heatnet_ca.errors import quoted
from heatnet_ca.files.sheets import Line, Sheet, key_of
from heatnet_ca.network.time_axis import TimeAxis, axis_of_stamps, on_local_clocks

_TIME_COLUMN = re.compile(r"(time|date|date_?time|time_?stamp|datum|zeit|uhrzeit|zeitstempel)(_utc)?")
_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?:[ T,]+(.+))?")
_CLOCK = re.compile(r"(\d{1,2})(:\d\d(?::\d\d(?:\.\d+)?)?)\s*([AP]M)?\s*(Z|UTC|[+-][\d:]+)?", re.IGNORECASE)


def axis_of_sheet(sheet: Sheet, zone: str | None) -> TimeAxis | None:
    """The steps that a sheet's stamps give, if it has any. Stamps without an offset are in `zone`."""
    columns = [column for column in sheet.columns if _TIME_COLUMN.fullmatch(key_of(column))]
    columns = sorted(columns or sheet.columns[:1], key=lambda column: not _has_dates(sheet, column))[:2]
    if not _has_dates(sheet, columns[0]):
        return None
    columns = [columns[0], *(column for column in columns[1:] if not _has_dates(sheet, column))]
    texts = [_stamp_text(line, columns) for line in sheet.lines]
    day_first = _is_day_first(sheet, texts)
    stamps = [_parse(line, text, day_first) for line, text in zip(sheet.lines, texts, strict=True)]
    if "utc" in key_of(columns[0]).split("_"):
        stamps = [stamp if stamp.tzinfo else datetime.fromisoformat(f"{stamp}Z") for stamp in stamps]
    try:
        return axis_of_stamps(on_local_clocks(stamps, zone) if zone else stamps)
    except (ValueError, OverflowError) as error:
        raise sheet.error(f"the column {quoted(columns[0])} {error}") from None


def _has_dates(sheet: Sheet, column: str) -> bool:
    cells = (str(line.cell(column)) for line in sheet.lines[:3])
    return any(_DATE.fullmatch(cell) or re.search(r"[^\W\d]{3}.*\b(19|20)\d\d\b", cell) for cell in cells)


def _stamp_text(line: Line, columns: list[str]) -> str:
    """A workbook's date cell carries a midnight, which gives way to a separate column of times."""
    day, *clock = (str(line.cell(column) or "") for column in columns)
    return f"{day.removesuffix(' 00:00:00')} {clock[0]}" if clock else day


def _is_day_first(sheet: Sheet, texts: list[str]) -> bool:
    dates = [match for match in map(_DATE.fullmatch, texts) if match and len(match[1]) < 3]
    if any(int(match[3]) > 12 for match in dates):
        return False
    if any(int(match[1]) > 12 or match[2] == "." for match in dates):
        return True
    if doubtful := [match[0] for match in dates if int(match[1]) != int(match[3])]:
        raise sheet.error(f"{quoted(doubtful[0])} may have the day or the month first: write year-month-day")
    return True


def _parse(line: Line, text: str, day_first: bool) -> datetime:
    date = _DATE.fullmatch(text)
    clock = date and _CLOCK.fullmatch(date[5] or "0:00")
    if date and clock:
        first, second, third = int(date[1]), int(date[3]), int(date[4])
        day, month = (first, second) if day_first else (second, first)
        year = third + 2000 * (third < 100)
        if len(date[1]) > 2:
            year, month, day = first, second, third
        hour = int(clock[1]) % 12 + 12 * (clock[3].upper() == "PM") if clock[3] else int(clock[1])
        offset = (clock[4] or "").upper().replace("UTC", "Z")
        with suppress(ValueError):
            return datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T{hour:02}{clock[2]}{offset}")
    raise line.error(f"{quoted(text)} is no time: write one such as 2025-01-31 06:00")
