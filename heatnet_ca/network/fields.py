"""The kinds of field in the schema. Each knows its meaning and how to take in a user's value."""

import math
import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from pydantic_core import core_schema

from heatnet_ca.errors import quoted, suggest
from heatnet_ca.network.limits import MAX_ID_LENGTH, MAX_MAGNITUDE, MAX_STEPS
from heatnet_ca.network.step_values import StepValues
from heatnet_ca.network.time_axis import TimedValues, axis_of_series

Series = float | tuple[float, ...]
Words = str | tuple[str, ...]

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class BelowRangeError(ValueError):
    """A number is less than its field allows."""


@dataclass(frozen=True)
class Kind:
    """Annotates a field. `parse` raises a ValueError whose text follows the field's name in the message."""

    meaning: str

    def parse(self, value: Any) -> Any:
        raise NotImplementedError

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.parse)


@dataclass(frozen=True)
class Text(Kind):
    """An id or a name. A number means the same text."""

    may_be_empty: bool = False

    def parse(self, value: Any) -> str:
        if (
            isinstance(value, numbers.Real)
            and not isinstance(value, bool)
            and abs(float_or_inf(value)) < 1e99
        ):
            value = str(math.floor(value) if value == math.floor(value) else float(value))
        if not isinstance(value, str):
            raise ValueError(f"is {quoted(value)}: give text or a number")
        if not (value.strip() or self.may_be_empty):
            raise ValueError("is empty: give it some text")
        if len(value) > MAX_ID_LENGTH:
            raise ValueError(f"has {len(value)} characters: use at most {MAX_ID_LENGTH}")
        if _UNPRINTABLE.search(value):
            raise ValueError(f"is {quoted(value)}: remove the line break or control character")
        return str(value)


@dataclass(frozen=True)
class Choice(Kind):
    options: tuple[str, ...]
    per_step: bool = False

    def parse(self, value: Any) -> Words:
        return series_of(value, self.word) if self.per_step and is_sequence(value) else self.word(value)

    def word(self, value: Any) -> str:
        word = str(value).strip().lower()
        if word not in self.options:
            listed = " or ".join(map(repr, self.options))
            raise ValueError(f"is {quoted(value)}: it must be {listed}")
        return word


@dataclass(frozen=True)
class Flag(Kind):
    """True or false, which a table may also spell as yes or no, or as 1 or 0."""

    def parse(self, value: Any) -> bool:
        word = str(value).strip().lower().removesuffix(".0")
        if word not in ("true", "yes", "1", "false", "no", "0"):
            raise ValueError(f"is {quoted(value)}: it must be true or false")
        return word in ("true", "yes", "1")


@dataclass(frozen=True)
class Moment(Kind):
    """A time, kept as ISO text."""

    def parse(self, value: Any) -> str:
        text = value.isoformat() if isinstance(value, date) else str(value).strip()
        try:
            year = datetime.fromisoformat(text).year
        except ValueError:
            raise ValueError(f"is {quoted(value)}: give an ISO time such as 2025-01-31T06:00+01:00") from None
        if not 1900 <= year <= 2150:
            raise ValueError(f"is {quoted(value)}: give a time in the years 1900 to 2150")
        return text


@dataclass(frozen=True)
class Zone(Kind):
    def parse(self, value: Any) -> str:
        try:
            return ZoneInfo(str(value).strip()).key
        except (KeyError, ValueError, OSError):
            from zoneinfo import available_timezones

            remedy = suggest(str(value), available_timezones(), "give a name such as 'Europe/Berlin'")
            raise ValueError(f"is {quoted(value)}, which is no time zone: {remedy}") from None


@dataclass(frozen=True)
class Quantity(Kind):
    """A number. Outside `low` to `high` it is an error, and outside `usual` it draws a warning."""

    unit: str = ""
    low: float = -MAX_MAGNITUDE
    high: float = MAX_MAGNITUDE
    usual: tuple[float, float] = (-math.inf, math.inf)
    if_small: str = ""  # the unit slip that would explain a value that is too small
    if_large: str = ""
    per_step: bool = False

    def parse(self, value: Any) -> Series:
        if not is_sequence(value):
            return self.number(value)
        if not self.per_step:
            raise ValueError("is a list: it cannot change from step to step, so give one number")
        return self.series(value)

    def number(self, value: Any) -> float:
        number = float_or_inf(value)
        if not math.isfinite(number):
            remedy = "leave it out where there is no limit" if value == math.inf else "give a number"
            raise ValueError(f"is {quoted(value)}: {remedy}")
        if self.low <= number <= self.high:
            return number
        side, limit = ("least", self.low) if number < self.low else ("most", self.high)
        slip = self.if_large if number > self.high else self.if_small if number > 0 else ""
        rule = f"is {number:g}: it must be at {side} {limit:g} {self.unit}".rstrip()
        raise (BelowRangeError if number < self.low else ValueError)(f"{rule}. {slip}" if slip else rule)

    def series(self, value: Any) -> tuple[float, ...]:
        values = series_of(value, self.number)
        return values if isinstance(values, TimedValues) else StepValues(values)


@dataclass(frozen=True)
class Durations(Quantity):
    """A quantity that is always a list."""

    def parse(self, value: Any) -> Series:
        if not is_sequence(value):
            raise ValueError(
                f"is {quoted(value)}: give a list with the hours of each step, such as [1, 1, 1]"
            )
        return tuple(self.series(value))


def series_of(value: Any, parse: Callable[[Any], Any]) -> tuple[Any, ...]:
    """One value for each step, with the time stamps of a pandas or xarray series."""
    if not 0 < len(value) <= MAX_STEPS:
        raise ValueError(f"has {len(value)} values: give one for each step, for 1 to {MAX_STEPS} steps")
    if getattr(value, "ndim", 1) != 1:
        raise ValueError(f"has {value.ndim} dimensions: give one value for each step")
    axis = axis_of_series(value)
    values: list[Any] = []
    try:
        for item in value.to_numpy().tolist() if hasattr(value, "to_numpy") else value:
            values.append(parse(item))
    except ValueError as error:
        when = f" ({axis.starts()[len(values)].isoformat()})" if axis else ""
        raise type(error)(f"in step {len(values)}{when} {error}") from None
    return TimedValues.along(axis, values) if axis else tuple(values)


def is_sequence(value: Any) -> bool:
    if isinstance(value, (str, bytes, Mapping, set, frozenset)):
        return False
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def float_or_inf(value: Any) -> float:
    """The value as a float; infinite if it is no number."""
    try:
        return (
            math.inf if isinstance(value, bool) or (isinstance(value, str) and "_" in value) else float(value)
        )
    except (TypeError, ValueError, OverflowError):
        return math.inf


def values_of(series: Series | Words | None) -> tuple[Any, ...]:
    """The values in a field: none, one, or one for each step."""
    return series if isinstance(series, tuple) else () if series is None else (series,)
