"""The network as a whole."""

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import ValidationError

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.network.consistency import inconsistencies
from heatnet_ca.network.elements import TABLES, Consumer, Node, Pipe, Settings, Storage, Supplier
from heatnet_ca.network.fields import Choice, Durations, Moment, Text, Zone
from heatnet_ca.network.frames import is_frame, records_in
from heatnet_ca.network.limits import MAX_ELEMENTS
from heatnet_ca.network.record import Record
from heatnet_ca.network.stamped_series import adopt_time_stamps, series_in
from heatnet_ca.network.time_axis import TimeAxis, first_moment
from heatnet_ca.network.what_if import WhatIf

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "heatnet/1"


class Network(WhatIf):
    """A district heating network with its demands, limits and prices, for one time step or many."""

    noun: ClassVar[str] = "network"

    format: Annotated[str, Choice("the version of the file format", (FORMAT,))] = FORMAT
    name: Annotated[str, Text("a name for results and plots", may_be_empty=True)] = ""
    settings: Settings = Settings.model_construct()
    nodes: tuple[Node, ...]
    pipes: tuple[Pipe, ...] = ()
    consumers: tuple[Consumer, ...] = ()
    suppliers: tuple[Supplier, ...]
    storages: tuple[Storage, ...] = ()
    steps_h: Annotated[
        tuple[float, ...] | None,
        Durations("the length of each step; if unset, one step of an hour", "h", low=1e-6, high=1e5),
    ] = None
    start: Annotated[str | None, Moment("the ISO time at which the first step begins")] = None
    time_zone: Annotated[str | None, Zone("the zone of the local clocks, such as Europe/Berlin")] = None

    def __init__(self, /, **fields: Any) -> None:
        for table in TABLES:
            if is_frame(fields.get(table)):
                fields[table] = records_in(table, fields[table])
            if isinstance(rows := fields.get(table), (list, tuple)) and len(rows) > MAX_ELEMENTS:
                raise InputError(f"{table} has {len(rows)} entries: at most {MAX_ELEMENTS} are supported")
        super().__init__(**fields)
        timed, problems = adopt_time_stamps(self)
        if timed and not problems:
            super().__init__(**fields | timed)
        if problems := problems or inconsistencies(self):
            raise InputError(problems)

    @property
    def hours(self) -> tuple[float, ...]:
        """The length of each step."""
        return self.steps_h or (1.0,)

    @property
    def step_count(self) -> int:
        return len(self.hours)

    @property
    def time_axis(self) -> TimeAxis | None:
        """When the steps are, if the network has a `start`."""
        return None if self.start is None else TimeAxis(first_moment(self.start, self.time_zone), self.hours)

    def records(self) -> Iterator[Record]:
        """The settings and every element."""
        yield self.settings
        for table in TABLES:
            yield from getattr(self, table)

    def at_step(self, step: int) -> Self:
        """The network during one step, counted from 0. Storages keep their initial level."""
        if not -self.step_count <= step < self.step_count:
            raise InputError(f"there is no step {step}: choose one from 0 to {self.step_count - 1}")

        def now(record: Record) -> Record:
            values = {name: series[step] for name, series in series_in(record)}
            return record.replace(**values) if values else record

        axis = self.time_axis
        return self.replace(
            **{table: list(map(now, getattr(self, table))) for table in TABLES},
            settings=now(self.settings),
            steps_h=self.steps_h and (self.hours[step],),
            start=axis and axis.starts()[step],
        )

    def to_dict(self) -> dict[str, Any]:
        """The contents of its JSON file."""
        return (
            {"format": FORMAT}
            | super().to_dict()
            | {t: [] for t in ("pipes", "consumers") if not getattr(self, t)}
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json file, an .xlsx workbook, or, for a path without a suffix, a folder of CSV files."""
        from heatnet_ca.files.networks import save

        save(self, path)

    def plot(self) -> "Figure":
        """Draw the layout in a new pyplot figure, with each pipe as wide as its diameter suggests."""
        from matplotlib import pyplot

        from heatnet_ca.output.plots import draw_network

        return draw_network(self, pyplot.figure)

    @classmethod
    def draft(cls, fields: Any) -> Self:
        parts: dict[str, Any] = {"settings": Settings.draft(fields.get("settings"))}
        for table, element in TABLES.items():
            rows = fields.get(table)
            parts[table] = tuple(map(element.draft, rows)) if isinstance(rows, (list, tuple)) else ()
        return super().draft(fields).model_copy(update=parts)

    @classmethod
    def _problems(cls, given: Mapping[str, Any], error: ValidationError) -> list[str]:
        problems, broken = [], set()
        for detail in error.errors():
            field, *row = detail["loc"] or ("",)
            where = f"{field}, entry {row[0] + 1}: " if row and isinstance(row[0], int) else ""
            if isinstance(inner := detail.get("ctx", {}).get("error"), InputError):
                # An element without an id can only be named by its place.
                problems += [(where if detail["input"].get("id") is None else "") + p for p in inner.problems]
            elif where:
                problems.append(
                    f"{where}found {quoted(detail['input'])}: give the element's fields in braces"
                )
            else:
                broken.add(field)
                problems.append(cls._explain(detail))
        # Without a whole table or the steps, the further checks would only report the consequences.
        if broken & {*TABLES, "steps_h"} or (broken - set(cls.names()) and "pipes" not in given):
            return problems
        draft = cls.draft(given)
        timed, faults = adopt_time_stamps(draft)
        return problems + (faults or inconsistencies(draft.model_copy(update=timed)))

    @property
    def counts(self) -> str:
        """Its size in words."""
        counts = [(len(getattr(self, table)), element.noun) for table, element in TABLES.items()]
        counts.append((self.step_count, "step"))
        return ", ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts if count)

    def __repr__(self) -> str:
        return f"<Network{f' {self.name!r}' if self.name else ''}: {self.counts}>"

    __str__ = __repr__
