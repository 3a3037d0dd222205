"""The steps that the time columns of a table of series give."""

import logging
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise
from zoneinfo import ZoneInfo

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.files import moments
from heatnet_ca.files.moments import CLOCK, DATE, clock_text, from_serial, interval, number_in, text_of
from heatnet_ca.files.sheets import Sheet, key_of
from heatnet_ca.network.time_axis import TimeAxis, axis_of_stamps, on_local_clocks

log = logging.getLogger(__name__)

_BEGINS = "from|start|begin|beginning|von|ab|beginn|anfang|fra|från|début|alku"
_ENDS = "to|end|ending|until|bis|ende|til|till|slut|fin|loppu"
_HOURS = "h|he|hr|hours?|stunde|std|timme|tunti|heure|godzina|uur|ora"
_TIMES = "time|date|day|datetime|timestamp|datum|tag|zeit|uhrzeit|zeitstempel|zeitpunkt|zeitraum|dato|tid|kl"
_TIME_WORDS = f"{_BEGINS}|{_ENDS}|{_HOURS}|{_TIMES}|tidspunkt|aika|stamp|period|interval|mtu|utc|local|of"
_TIME_COLUMN = re.compile(rf"(({_TIME_WORDS})_?)+|column_1")
_END_COLUMN = re.compile(rf"(.*_|date|time|hour)?({_ENDS})(_.*|date|time|datum|zeit)?")
_HOUR_COLUMN = re.compile(rf"({_HOURS})(_.*)?|time|zeit|uhrzeit|{_BEGINS}|{_ENDS}")
_DATE_PARTS = (("year", "jahr", "år"), ("month", "monat", "måned"), ("day", "tag", "dag"))
_ZONES = {"cet_cest": "Europe/Brussels", "mez_mesz": "Europe/Berlin", "eet_eest": "Europe/Helsinki"}
_ANY_DAY = "2001-01-01"
_SLACK = timedelta(minutes=1)  # an interval may end at 00:59


@dataclass
class _Side:
    """The columns that say when the steps begin, or when they end, as text for each line."""

    header: str = ""
    dates: list[str] = field(default_factory=list)
    clocks: list[str] = field(default_factory=list)
    hours: list[int] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.dates or self.clocks or self.hours)


def axis_of_sheet(sheet: Sheet, zone: str | None) -> TimeAxis | None:
    """The steps that a sheet's stamps give, if it has any. Stamps without an offset are in `zone`."""
    begins, ends = _time_columns(sheet)
    if not (begins.dates or ends.dates):
        return None
    try:
        return _axis(sheet, begins, ends, zone)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise sheet.error(f"the column {quoted(begins.header or ends.header)} {error}") from None


def hours_of_undated_sheet(sheet: Sheet) -> tuple[float, ...] | None:
    """The length of the steps, if hours or times of day without a date run evenly."""
    side = next(filter(None, _time_columns(sheet)), _Side())
    try:
        times = [moments.parse(f"{_ANY_DAY} {clock}", True).replace(tzinfo=None) for clock in side.clocks]
    except ValueError:
        return None
    lengths = {(b - a) / timedelta(hours=1) % 24 for a, b in pairwise(times)}
    lengths = lengths or {float(b - a) % 24 for a, b in pairwise(side.hours) if _counts_hours(side.header)}
    return (*lengths,) * len(sheet.lines) if len(lengths) == 1 and min(lengths) > 0 else None


def _counts_hours(header: str) -> bool:
    return re.search(rf"(^|_)({_HOURS})(_|$)", key_of(header)) is not None


def _time_columns(sheet: Sheet) -> tuple[_Side, _Side]:
    begins, ends = _Side(), _Side()
    columns = [column for column in sheet.columns if column] if sheet.lines else []
    for place, column in enumerate(columns):
        key = key_of(re.sub(r"[\[(].*", "", column))
        is_named = _TIME_COLUMN.fullmatch(key) is not None
        samples = [interval(text_of(line.cell(column)))[0] for line in sheet.lines[:3]]
        has_stamps = any(DATE.fullmatch(text) or CLOCK.fullmatch(text) for text in samples)
        has_year = any(re.search(r"[^\W\d]{3}.*\b(19|20)\d\d\b", text) for text in samples)
        is_first = place == 0 and len(columns) > 1 and "[" not in column and _are_serial_steps(samples)
        if len(set(begins.dates[:3])) == 1 and not (begins.clocks or begins.hours or ends or is_named):
            begins.hours = _hours_of_the_day(sheet, column)
        if not (is_named or is_first or (has_stamps and place < 5) or (has_year and place == 0)):
            continue
        texts = [text_of(line.cell(column)) for line in sheet.lines]
        if pairs := moments.intervals(texts):
            _take(begins, column, [start for start, _ in pairs], are_clocks=True)
            _take(ends, column, [end or "" for _, end in pairs], are_clocks=True)
        else:
            side = ends if _END_COLUMN.fullmatch(key) else begins
            _take(side, column, texts, is_stamp=has_year and not begins)
    if not (begins.dates or ends.dates):
        begins.dates = _dates_from_parts(sheet)
    _complete_days(begins, [])
    _complete_days(ends, begins.dates)
    return begins, ends


def _complete_days(side: _Side, other_dates: list[str]) -> None:
    if side.clocks or side.hours:  # the date may stand only in the first line of each day
        for step in range(1, len(side.dates)):
            side.dates[step] = side.dates[step] or side.dates[step - 1]
    dates = side.dates or other_dates
    for step in range(1, min(len(dates), len(side.clocks))):  # a day that ends with 00:00 and not 24:00
        ends_day = dates[step] == dates[step - 1] and side.clocks[step - 1].startswith("23:")
        if ends_day and re.fullmatch(r"0?0(:00)+", side.clocks[step]):
            side.clocks[step] = "24:00"


def _are_serial_steps(texts: list[str]) -> bool:
    """Excel's numbers for times that rise evenly, by a day at most."""
    days = [number_in(text) or 0 for text in texts if from_serial(text)]
    steps = {round(1440 * (b - a)) for a, b in pairwise(days)}
    return len(days) == 3 and len(steps) == 1 and 0 < min(steps) <= 1440


def _hours_of_the_day(sheet: Sheet, column: str) -> list[int]:
    """Beside a date that repeats, numbers that count up from 0 or 1 are hours, whatever their header."""
    texts = [text_of(line.cell(column)) for line in sheet.lines]
    hours = [int(text) for text in texts if re.fullmatch(r"[01]?\d|2[0-5]", text)]
    return hours if len(hours) == len(texts) and hours[:3] in ([0, 1, 2], [1, 2, 3]) else []


def _take(
    side: _Side, column: str, texts: list[str], are_clocks: bool = False, is_stamp: bool = False
) -> None:
    """Give a column to the side, as what its cells are. The first column of each kind counts."""
    texts = [re.sub(r"^HE? ?(?=\d\d?$)", "", text) for text in texts]
    key, numbers = key_of(column), [number for text in texts[:3] if (number := number_in(text)) is not None]
    if key.endswith(("_s", "_min")):
        return
    if is_stamp or any(DATE.fullmatch(text) for text in texts[:3]):
        side.dates = side.dates or texts
    elif any(CLOCK.fullmatch(text) for text in texts[:3]) or (are_clocks and numbers):
        side.clocks = side.clocks or texts
    elif numbers and all(map(from_serial, texts[:3])):
        side.dates = side.dates or [from_serial(text) or text for text in texts]
    elif numbers and all(re.fullmatch(r"(19|20)\d{6}(\d\d){0,2}", text) for text in texts[:3]):
        side.dates = side.dates or [
            f"{t[:4]}-{t[4:6]}-{t[6:8]} {t[8:10] or 0}:{t[10:] or '00'}" for t in texts
        ]
    elif not numbers or not _HOUR_COLUMN.fullmatch(key):
        return
    elif all(re.fullmatch(r"\d{1,6}(\.0)?", text) for text in texts):
        side.hours = side.hours or [int(float(text)) for text in texts]
    elif all(re.fullmatch(r"\d\d?\.\d\d", text) for text in texts):
        side.clocks = side.clocks or texts
    elif len(shares := [n for text in texts if (n := number_in(text)) is not None and 0 <= n <= 24]) == len(
        texts
    ):
        minutes = (
            60 if _counts_hours(column) or max(shares) > 1 else 1440
        )  # Excel's times are shares of a day
        side.clocks = side.clocks or [clock_text(60 * round(minutes * share)) for share in shares]
    side.header = side.header or column


def _dates_from_parts(sheet: Sheet) -> list[str]:
    parts = [next(filter(sheet.has, names), None) for names in _DATE_PARTS]
    if not all(parts):
        return []
    return ["-".join(line.text(part) for part in parts if part) for line in sheet.lines]


def _axis(sheet: Sheet, begins: _Side, ends: _Side, zone: str | None) -> TimeAxis:
    header = begins.header or ends.header
    dates = begins.dates or ends.dates
    if ends and not (begins.clocks or begins.hours or ends.dates) and not _has_clocks(dates):
        begins = _Side()  # the date belongs to the column of ends
    own_zone = next((name for words, name in _ZONES.items() if words in key_of(header)), zone)

    def located(stamps: list[datetime]) -> list[datetime]:
        if offset := re.search(r"(?:utc|gmt) ?(?:([+-]\d\d?)(?::(\d\d))?)?", header.casefold()):
            shift = timezone(timedelta(hours=int(offset[1] or 0), minutes=int(offset[2] or 0)))
            stamps = [stamp if stamp.tzinfo else stamp.replace(tzinfo=shift) for stamp in stamps]
        stamps = on_local_clocks(stamps, own_zone) if own_zone else stamps
        return on_local_clocks(stamps, zone) if zone and zone != own_zone else stamps

    if begins and ends:
        starts = _stamps(sheet, dates, begins)
        return _intervals(sheet, starts, located(starts), _stamps(sheet, ends.dates or dates, ends))
    side = begins or ends
    if side.hours and not side.clocks and not _has_clocks(dates) and _count_from_one(side.hours):
        return axis_of_stamps(located(_numbered_hours(sheet, dates, side.hours, own_zone)))
    stamps = _stamps(sheet, dates, side)
    if len(stamps) > 1 and (not begins or _ends_at_midnight(dates, side, stamps)):
        return axis_of_stamps(located([stamps[0] - (stamps[1] - stamps[0]), *stamps[:-1]]))
    return axis_of_stamps(located(stamps))


def _count_from_one(hours: list[int]) -> bool:
    return min(hours) == 1 or (min(hours) > 0 and max(hours) >= 24)


def _has_clocks(dates: list[str]) -> bool:
    return any((match := DATE.fullmatch(text)) and (match[5] or "").strip(":0") for text in dates)


def _stamps(sheet: Sheet, dates: list[str], side: _Side) -> list[datetime]:
    """A workbook's date cell carries a midnight, which gives way to a separate column of times."""
    clocks = side.clocks or ([] if _has_clocks(dates) and side.dates else [f"{h}:00" for h in side.hours])
    texts = [f"{re.sub(r'[ T,].*', '', d)} {c}" for d, c in zip(dates, clocks, strict=False)] or dates
    try:
        day_first = moments.is_day_first(texts)
    except ValueError as error:
        raise sheet.error(str(error)) from None
    stamps = []
    for line, text in zip(sheet.lines, texts, strict=True):
        try:
            stamps.append(moments.parse(text + "?" * text.endswith(" "), day_first))
        except ValueError as error:
            raise line.error(str(error)) from None
    return stamps


def _ends_at_midnight(dates: list[str], side: _Side, stamps: list[datetime]) -> bool:
    """Days that run from 01:00 to 24:00 are stamped with the ends of their steps."""
    texts = side.clocks or dates
    return (
        any(re.search(r"(^|[ T])24[:.]00", text) for text in texts)
        and stamps[0].time() != datetime.min.time()
    )


def _numbered_hours(sheet: Sheet, dates: list[str], hours: list[int], zone: str | None) -> list[datetime]:
    """Hour 1 begins at midnight. On a day when the clocks change, the numbers may run to 23 or 25."""
    days = _stamps(sheet, dates, _Side())
    if max(hours) < 24:
        log.warning("%s: the hours begin with 1, so hour 1 is taken to be 00:00 to 01:00", sheet.source)
    if max(hours) > 24 and not zone:
        raise ValueError(f"has an hour {max(hours)}. If the clocks change on that day, name the time_zone")
    counts, last = Counter(days), dict(zip(days, hours, strict=True))
    stamps = []
    for day, hour in zip(days, hours, strict=True):
        elapsed = zone and counts[day] == last[day] and not day.tzinfo
        midnight = day.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) if zone and elapsed else day
        stamps.append(midnight + timedelta(hours=hour - 1))
    return stamps


def _intervals(
    sheet: Sheet, starts: list[datetime], located: list[datetime], ends: list[datetime]
) -> TimeAxis:
    """Each step has to end where the next begins, by the clock or by its length."""
    axis, lengths = axis_of_stamps(located), []
    for step, (line, start, end) in enumerate(zip(sheet.lines, starts, ends, strict=True)):
        if not (start.tzinfo and end.tzinfo):
            start, end = start.replace(tzinfo=None), end.replace(tzinfo=None)
        if end <= start and end.date() == start.date() and not (end.hour or end.minute):
            end += timedelta(days=1)
        lengths.append(end - start)
        if step + 1 < len(starts):
            by_clock = starts[step + 1].replace(tzinfo=None) - end.replace(tzinfo=None)
            if min(abs(by_clock), abs(timedelta(hours=axis.steps_h[step]) - lengths[-1])) > _SLACK:
                raise line.error(
                    f"the step ends at {end.isoformat()}, but the next begins at "
                    f"{starts[step + 1].isoformat()}: close the gap. If the clocks change, name the time_zone"
                )
    last = lengths[-1]
    if last <= timedelta(0):
        raise sheet.lines[-1].error("the step does not end after it begins: correct it")
    if last.seconds % 60 == 59 or last.seconds // 60 % 5 == 4:
        last += timedelta(seconds=1) if last.seconds % 60 else _SLACK
    return replace(axis, steps_h=(*axis.steps_h[:-1], last / timedelta(hours=1)), has_ends=True)
