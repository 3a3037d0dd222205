"""Dates and times of day, in the spellings that spreadsheets give them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from heatnet_ca.errors import quoted
from heatnet_ca.files.cells import Cell, readings

DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})\.?(?:[ T,_]+(.+))?")
CLOCK = re.compile(r"(\d{1,2})(:\d\d(?::\d\d(?:\.\d+)?)?)\s*([AP]M)?\s*(Z|[+-][\d:]+)?", re.IGNORECASE)
SERIAL_DAYS = (20_000, 80_000)  # Excel's numbers for the years 1954 to 2119
_EXCEL_EPOCH = datetime(1899, 12, 30)
_OFFSETS = {"UTC": "Z", "GMT": "Z", "CET": "+01:00", "MEZ": "+01:00", "CEST": "+02:00", "MESZ": "+02:00"}
_OFFSETS |= {"EET": "+02:00", "EEST": "+03:00", "BST": "+01:00"}
_ZONE = re.compile(rf"\s*\(?\b({'|'.join(_OFFSETS)})([+-][\d:]+)?\)?")
_MONTHS = (
    "jan",
    "feb",
    "mar|mär|mrz",
    "apr",
    "ma[yij]",
    "jun",
    "jul",
    "aug",
    "sep",
    "o[ck]t",
    "nov",
    "de[cz]",
)
_MONTH_FIRST = re.compile(r"([^\W\d]{3,})\.? (\d{1,2}),? (\d{4})")
_DAY_FIRST = re.compile(r"(\d{1,2})\.?[ -]([^\W\d]{3,})\.?[ -](\d{4}|\d\d\b)")
_WEEKDAY = re.compile(r"^[^\W\d]{2,10}\.?,? (?=\d+[./-]\d+[./-]|\d+\.? [^\W\d]|[^\W\d]{3})")
_UNTIL = re.compile(r"\s+(?:-|to|bis|til)\s+|\s*[–—]\s*|(?<=[\dZ])/(?=\d{4}-)")
_TWO_CLOCKS = re.compile(r"((?:.* )?\d{1,2}(?::\d\d)?)-(\d{1,2}(?::\d\d)?)")


def text_of(cell: Cell | timedelta) -> str:
    """A cell as text that the patterns of this module know, if it is a date or a time."""
    if isinstance(cell, datetime):
        cell = (cell + timedelta(seconds=0.5)).replace(microsecond=0)  # Excel's sums of hours drift
        if cell.year <= 1900:  # a workbook's 24:00
            return "24:00"
    if isinstance(cell, timedelta):
        return clock_text(cell.total_seconds())
    text = _WEEKDAY.sub("", "" if cell is None else str(cell)[:200]).removesuffix(" Uhr")
    text = _MONTH_FIRST.sub(lambda m: _with_month(m[3], m[1], m[2]) or m[0], text)
    text = _DAY_FIRST.sub(lambda m: _with_month(m[3], m[2], m[1]) or m[0], text)
    return _ZONE.sub(lambda m: re.sub(r"(?<=[+-])(?=\d(:|$))", "0", m[2] or _OFFSETS[m[1]]), text)


def clock_text(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def number_in(text: str) -> float | None:
    """A number that has no thousands separator, so that either mark is its decimal one."""
    return min(map(float, readings(text).values()), key=abs, default=None)


def from_serial(text: str) -> str | None:
    """Excel's number for a date, to the minute, as a sheet saved as text keeps few decimals."""
    days = number_in(text)
    if days is None or not SERIAL_DAYS[0] < days < SERIAL_DAYS[1]:
        return None
    return str(_EXCEL_EPOCH + timedelta(minutes=round(days * 1440)))


def interval(text: str) -> tuple[str, str | None]:
    """The beginning, and the end if the text has one. The end may lack the date."""
    if len(parts := _UNTIL.split(text)) == 2:
        return parts[0], parts[1]
    both = _TWO_CLOCKS.fullmatch(text)
    return (both[1], both[2]) if both else (text, None)


def intervals(texts: Sequence[str]) -> list[tuple[str, str | None]] | None:
    """After a date, 06:00-07:00 may also be a time with its UTC offset, which hardly ever changes."""
    pairs = [interval(text) for text in texts]
    ends = [end for _, end in pairs if end is not None]
    may_be_offset = _TWO_CLOCKS.fullmatch(texts[0]) and DATE.fullmatch(texts[0])
    if may_be_offset and len(set(ends)) <= max(1, min(2, len(ends) - 1)):
        return None
    return pairs if len(ends) > 0.9 * len(pairs) else None


def is_day_first(texts: Iterable[str]) -> bool:
    dates = [match for match in map(DATE.fullmatch, texts) if match and len(match[1]) < 3]
    if any(int(match[3]) > 12 for match in dates):
        return False
    if any(int(match[1]) > 12 or match[2] == "." for match in dates):
        return True
    if doubtful := [match[0] for match in dates if int(match[1]) != int(match[3])]:
        raise ValueError(f"{quoted(doubtful[0])} may have the day or the month first: write year-month-day")
    return True


def parse(text: str, day_first: bool) -> datetime:
    """24:00 is the midnight that ends its day."""
    date = DATE.fullmatch(text)
    clock = date and CLOCK.fullmatch(re.sub(r"^(\d\d?)(?:\.(\d\d))?$", _as_clock, date[5] or "0"))
    if date and clock:
        first, second, third = int(date[1]), int(date[3]), int(date[4])
        day, month = (first, second) if day_first else (second, first)
        year = third + 2000 * (third < 100)
        if len(date[1]) > 2:
            year, month, day = first, second, third
        hour = int(clock[1]) % 12 + 12 * (clock[3].upper() == "PM") if clock[3] else int(clock[1])
        next_day = hour == 24 and not clock[2].strip(":0.")
        with suppress(ValueError, OverflowError):
            time = f"{hour - 24 * next_day:02}{clock[2]}{(clock[4] or '').upper()}"
            return datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T{time}") + timedelta(days=next_day)
    raise ValueError(f"{quoted(text)} is no time: write one such as 2025-01-31 06:00")


def _as_clock(match: re.Match[str]) -> str:
    return f"{match[1]}:{match[2] or '00'}"


def _with_month(year: str, name: str, day: str) -> str | None:
    month = next((n for n, start in enumerate(_MONTHS, 1) if re.match(start, name.casefold())), None)
    return f"{year if len(year) == 4 else '20' + year}-{month:02}-{int(day):02}" if month else None
