"""Series that bring their own time stamps, and the steps that a network takes from them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from heatnet_ca.network.record import Record
from heatnet_ca.network.time_axis import TimeAxis, TimedValues, first_moment, gap_in, mismatch

if TYPE_CHECKING:
    from heatnet_ca.network.network import Network


def series_in(record: Record) -> Iterator[tuple[str, tuple[float, ...]]]:
    """The fields of an element, or of the settings, that hold one value for each step."""
    return ((name, value) for name, value in vars(record).items() if isinstance(value, tuple))


def adopt_time_stamps(network: Network) -> tuple[dict[str, Any], list[str]]:
    """The time fields that the network lacks and its series supply, and what is wrong with the stamps."""
    stamped: dict[TimeAxis, str] = {}
    for record in network.records():
        for name, series in series_in(record):
            if isinstance(series, TimedValues):
                stamped.setdefault(series.axis, f"{record.label}: {name}")
    if not stamped:
        return {}, []
    first = next(iter(stamped))
    offered = {"steps_h": first.steps_h, "start": first.start.isoformat(), "time_zone": first.zone}
    adopted = {name: value for name, value in offered.items() if value and getattr(network, name) is None}
    try:
        start = first_moment(network.start or first.start.isoformat(), network.time_zone or first.zone)
    except ValueError as error:
        return {}, [f"start {error}"]
    expected = TimeAxis(start, network.steps_h or first.steps_h)
    faults = {
        label: (None if network.steps_h else gap_in(axis)) or mismatch(axis, expected)
        for axis, label in stamped.items()
    }
    return adopted, [f"{label} {fault}" for label, fault in faults.items() if fault]
