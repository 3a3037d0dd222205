"""When the steps are, and how time stamps become steps."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any
from zoneinfo import ZoneInfo

from heatnet_ca.network.step_values import StepValues

_SECOND_H = 1 / 3600


@dataclass(frozen=True)
class TimeAxis:
    """Steps that begin at `start`, which may carry a time zone."""

    start: datetime
    steps_h: tuple[float, ...]
    has_ends: bool = field(default=False, compare=False)  # then a longer step is meant, and no gap

    @property
    def zone(self) -> str | None:
        return getattr(self.start.tzinfo, "key", None)

    def starts(self) -> list[datetime]:
        """When each step begins. Hours are elapsed ones, so a day may have 23 or 25."""
        zone, first = self.start.tzinfo, _instant(self.start)
        offsets = accumulate(self.steps_h[:-1], initial=0.0)
        times = [first + timedelta(seconds=round(3600 * hours, 3)) for hours in offsets]
        return [time.astimezone(zone) for time in times] if zone else times


class TimedValues(StepValues):
    """A series with time stamps. A network takes its steps from them, or checks them against its own."""

    axis: TimeAxis

    @classmethod
    def along(cls, axis: TimeAxis, values: Iterable[float]) -> "TimedValues":
        timed = cls(values)
        timed.axis = axis
        return timed


def first_moment(start: str, zone: str | None) -> datetime:
    """An ISO time in the named zone. Without an offset, it is read off that zone's clocks."""
    moment = datetime.fromisoformat(start)
    if zone is None:
        return moment
    return moment.astimezone(ZoneInfo(zone)) if moment.tzinfo else on_local_clocks([moment], zone)[0]


def on_local_clocks(stamps: Sequence[datetime], zone: str) -> list[datetime]:
    """Give a zone to stamps without one. When clocks go back, a repeated stamp is the later hour."""
    located: list[datetime] = []
    for stamp in stamps:
        local = stamp if stamp.tzinfo else stamp.replace(tzinfo=ZoneInfo(zone))
        if located and _instant(local) <= _instant(located[-1]):
            local = local.replace(fold=1)
        located.append(_instant(local).astimezone(ZoneInfo(zone)))
        if not stamp.tzinfo and located[-1].replace(tzinfo=None) != stamp:
            raise ValueError(f"has the time {stamp.isoformat()}, which clocks in {zone} skip: correct it")
    return located


def axis_of_series(series: Any) -> TimeAxis | None:
    """The steps of a pandas or xarray series that is indexed by time."""
    if isinstance(series, TimedValues):
        return series.axis
    index = (
        next(iter(series.indexes.values()), None)
        if hasattr(series, "indexes")
        else series.index
        if hasattr(series, "iloc")
        else None
    )
    if index is not None and hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if index is None or not hasattr(index, "to_pydatetime"):
        return None
    if index.hasnans:
        raise ValueError("has a value without a time stamp: give each one a time")
    stamps = list(index.to_pydatetime())
    zone = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    return axis_of_stamps(on_local_clocks(stamps, zone) if zone else stamps)


def axis_of_stamps(stamps: Sequence[datetime]) -> TimeAxis:
    """Steps that run from each stamp to the next. The last is as long as the one before it."""
    if len({stamp.tzinfo is None for stamp in stamps}) > 1:
        raise ValueError("has time stamps with and without a UTC offset: give all of them one, or none")
    if not all(1900 <= stamp.year <= 2150 for stamp in stamps):
        raise ValueError("has time stamps outside the years 1900 to 2150: correct them")
    hours = [_hours_between(*pair) for pair in pairwise(stamps)]
    for stamp, since_h in zip(stamps[1:], hours, strict=True):
        if since_h <= 0:
            fault = "repeats the time" if since_h == 0 else "goes back in time at"
            raise ValueError(f"{fault} {stamp.isoformat()}: give each step once, in order{_zone_hint(stamp)}")
    return TimeAxis(stamps[0], (*hours, hours[-1] if hours else 1.0))


def gap_in(axis: TimeAxis) -> str | None:
    """Names the first step whose length is not the usual one. Calendar days count as equal."""
    if axis.has_ends:
        return None
    starts = axis.starts()
    on_the_clock = {b.replace(tzinfo=None) - a.replace(tzinfo=None) for a, b in pairwise(starts)}
    if len(on_the_clock) == 1 and min(on_the_clock) >= timedelta(days=1):
        return None
    usual_h = min(Counter(axis.steps_h[:-1]).items(), key=lambda item: (-item[1], item[0]), default=(1, 0))[0]
    for (before, after), hours in zip(pairwise(starts), axis.steps_h, strict=False):
        if abs(hours - usual_h) > _SECOND_H:
            return (
                f"has a gap: {hours:g} h from {before.isoformat()} to {after.isoformat()}, where other steps "
                f"take {usual_h:g} h. Fill it, or give steps_h if the steps are meant to differ"
                + _zone_hint(after)
            )
    return None


def mismatch(axis: TimeAxis, expected: TimeAxis) -> str | None:
    """Names the first step that begins at another time than expected."""
    for step, (own, due) in enumerate(zip(axis.starts(), expected.starts(), strict=False)):
        if (own.tzinfo is None) != (due.tzinfo is None):
            own = own.replace(tzinfo=due.tzinfo, fold=due.fold)
        if abs(_hours_between(own, due)) > _SECOND_H:
            return (
                f"has {own.isoformat()} for step {step}, which begins at {due.isoformat()}: align the times"
            )
    return None


def _instant(moment: datetime) -> datetime:
    # Python subtracts and compares times of one zone by their clock readings, so go through UTC.
    return moment.astimezone(UTC) if moment.tzinfo else moment


def _hours_between(earlier: datetime, later: datetime) -> float:
    return (_instant(later) - _instant(earlier)) / timedelta(hours=1)


def _zone_hint(stamp: datetime) -> str:
    at_night_in_spring_or_autumn = stamp.month in (3, 4, 9, 10, 11) and stamp.hour <= 4
    if stamp.tzinfo is None and at_night_in_spring_or_autumn:
        return ". If the clocks change there, name the time_zone"
    return ""
