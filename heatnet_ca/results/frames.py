"""A result as pandas tables."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from heatnet_ca.files.cells import Cell
from heatnet_ca.files.grids import Rows
from heatnet_ca.network import Network
from heatnet_ca.network.elements import Element
from heatnet_ca.results.document import FIGURES
from heatnet_ca.results.pipe_loads import pipe_ends
from heatnet_ca.results.quantities import COLUMNS, columns_in_use
from heatnet_ca.results.result import Result
from heatnet_ca.results.set_points import SET_POINT_COLUMNS, Fitting, fittings_of, plants_of, set_point_values


def to_frames(result: Result) -> dict[str, pd.DataFrame]:
    if not result.values:
        return {}
    network, times, frames = result.network, _times(result.network), {}
    for table in COLUMNS:
        index = _index(network, times, getattr(network, table))
        ends = pipe_ends(network) if table == "pipes" else {}
        columns: dict[str, Any] = {end: nodes * network.step_count for end, nodes in ends.items()}
        columns |= {field: result.values[table][field].ravel() for field in columns_in_use(network, table)}
        frames[table] = pd.DataFrame(columns, index)
    steps = {field: result.values["steps"][field] for field in columns_in_use(network, "steps")}
    return frames | {"steps": pd.DataFrame({"step_h": network.hours} | steps, times)}


def set_point_frame(result: Result) -> pd.DataFrame:
    network, plants = result.network, plants_of(result.network)
    if not result.values:
        return pd.DataFrame(columns=["kind", *SET_POINT_COLUMNS], index=pd.Index([], name="id"))
    columns = set_point_values(network, result.values)
    if fittings := list(fittings_of(network, result.values)):
        blank = np.full(network.step_count, np.nan)
        columns["closed"] = np.full((network.step_count, len(plants)), np.nan)
        columns = {
            name: np.column_stack([of_plants, *(getattr(fitting, name, blank) for fitting in fittings)])
            for name, of_plants in columns.items()
        }
    kinds = [*(plant.noun for plant in plants), *(fitting.kind for fitting in fittings)] * network.step_count
    index = _index(network, _times(network), [*plants, *fittings])
    return pd.DataFrame({"kind": kinds} | {name: column.ravel() for name, column in columns.items()}, index)


def limit_frame(result: Result) -> pd.DataFrame:
    columns = ["kind", "id", "field", "steps", "hours", "easing", "saving", "shared", "next_margin"]
    rows = [
        (
            p.kind,
            p.id,
            p.field,
            len(p.steps),
            sum(p.hours),
            p.easing_in_words,
            p.saving,
            p.shared,
            p.next_margin,
        )
        for p in result.limit_prices
    ]
    ranks = pd.RangeIndex(1, len(rows) + 1, name="rank")
    return pd.DataFrame(rows, ranks, columns).astype({"saving": float, "next_margin": float})


def to_rows(result: Result) -> dict[str, Rows]:
    """The same tables for a spreadsheet, after a summary. Without an operating point they have no rows."""
    summary = [[name, getattr(result, name)] for name in FIGURES] + [["note", note] for note in result.notes]
    if baseline := result.baseline:
        summary += [
            ["set_point_cost", baseline.cost],
            *(["set_points_break", b] for b in baseline.broken_limits),
        ]
    tables: dict[str, Rows] = {"summary": [["field", "value"], *summary]}
    tables |= {table: [list(columns_in_use(result.network, table))] for table in (*COLUMNS, "steps")}
    limits = limit_frame(result)
    limits["shared"] = ["yes" if shared else "no" for shared in limits["shared"]]
    frames = to_frames(result) | {"set_points": set_point_frame(result), "limits": limits}
    return tables | {table: rows_of(frame) for table, frame in frames.items()}


def rows_of(frame: pd.DataFrame) -> Rows:
    flat = frame.reset_index()
    return [list(flat), *(list(map(_cell, row)) for row in flat.itertuples(index=False))]


def _index(network: Network, times: pd.Index, elements: Sequence[Element | Fitting]) -> pd.Index:
    ids = pd.Index([element.id for element in elements], name="id", dtype=str)
    return pd.MultiIndex.from_product([times, ids]) if network.steps_h else ids


def _cell(value: Any) -> Cell:
    return value.isoformat() if isinstance(value, pd.Timestamp) else None if pd.isna(value) else value


def _times(network: Network) -> pd.Index:
    if axis := network.time_axis:
        return pd.DatetimeIndex(axis.starts(), name="time")
    return pd.Index(list(accumulate(network.hours[:-1], initial=0.0)), name="time")
