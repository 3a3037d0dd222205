"""The valves, boosters, bypasses and heat pumps that a map marks."""

from collections.abc import Iterator
from typing import NamedTuple

from heatnet_ca.network import Network


class Equipment(NamedTuple):
    name: str
    table: str
    colour: str
    marker: str  # matplotlib's
    symbol: str  # Plotly's name for the same
    rows: list[int]


# Each kind, with the fields of which one must differ from its default.
_KINDS = (
    (("valve",), Equipment("valve", "pipes", "#ffffff", "X", "x", [])),
    (("pump_max_dp_pa",), Equipment("booster", "pipes", "#2fbf71", "h", "hexagon", [])),
    (("bypass_kg_s", "max_bypass_kg_s"), Equipment("bypass", "consumers", "#5fe0e6", "P", "cross", [])),
    (("source_temp_c",), Equipment("heat pump", "suppliers", "#2fbf71", "*", "star", [])),
)


def equipment(network: Network) -> Iterator[Equipment]:
    """The kinds that the network has, each with its rows in its table."""
    for fields, kind in _KINDS:
        given = (
            e.model_dump(include=set(fields), exclude_defaults=True) for e in getattr(network, kind.table)
        )
        if rows := [row for row, own in enumerate(given) if own]:
            yield kind._replace(rows=rows)
