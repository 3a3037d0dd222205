"""A result as pandas tables."""

from itertools import accumulate

import pandas as pd

from heatnet_ca.network import Network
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


def _times(network: Network) -> pd.Index:
    if axis := network.time_axis:
        return pd.DatetimeIndex(axis.starts(), name="time")
    return pd.Index(list(accumulate(network.hours[:-1], initial=0.0)), name="time")
