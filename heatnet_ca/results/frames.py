"""A result as pandas tables."""

from itertools import accumulate
from typing import Any

import pandas as pd

from heatnet_ca.files.cells import Cell
from heatnet_ca.files.grids import Rows
from heatnet_ca.network import Network
from heatnet_ca.results.document import FIGURES
from heatnet_ca.results.quantities import COLUMNS, STEP_COLUMNS
from heatnet_ca.results.result import Result


def to_frames(result: Result) -> dict[str, pd.DataFrame]:
    if not result.values:
        return {}
    network, times, frames = result.network, _times(result.network), {}
    for table, fields in COLUMNS.items():
        ids = pd.Index([element.id for element in getattr(network, table)], name="id", dtype=str)
        index = pd.MultiIndex.from_product([times, ids]) if network.steps_h else ids
        frames[table] = pd.DataFrame({field: result.values[table][field].ravel() for field in fields}, index)
    steps = {field: result.values["steps"][field] for field in STEP_COLUMNS}
    return frames | {"steps": pd.DataFrame({"step_h": network.hours} | steps, times)}


def to_rows(result: Result) -> dict[str, Rows]:
    """The same tables for a spreadsheet, after a summary. Without an operating point they have no rows."""
    summary = [[name, getattr(result, name)] for name in FIGURES] + [["note", note] for note in result.notes]
    tables: dict[str, Rows] = {"summary": [["field", "value"], *summary]}
    tables |= {table: [list(fields)] for table, fields in (COLUMNS | {"steps": STEP_COLUMNS}).items()}
    for table, frame in to_frames(result).items():
        flat = frame.reset_index()
        tables[table] = [list(flat), *(list(map(_cell, row)) for row in flat.itertuples(index=False))]
    return tables


def _cell(value: Any) -> Cell:
    return value.isoformat() if isinstance(value, pd.Timestamp) else None if pd.isna(value) else value


def _times(network: Network) -> pd.Index:
    if axis := network.time_axis:
        return pd.DatetimeIndex(axis.starts(), name="time")
    return pd.Index(list(accumulate(network.hours[:-1], initial=0.0)), name="time")
