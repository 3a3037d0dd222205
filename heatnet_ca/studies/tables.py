"""A study's figures as pandas tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

TIME_SHIFT_S, NODE_SHIFT = 1, 100


def method_table(data: xr.Dataset) -> pd.DataFrame:
    """By method, the networks solved and the shifted geometric means of time and nodes, as in the paper.

    It covers the networks on which every run has been made. Time-outs and failures count at the time limit.
    """
    data = finished(data)
    columns = {
        "solved": data.solved.sum("network"),
        "seconds": _shifted_geometric_mean(charged_seconds(data), TIME_SHIFT_S),
        "nodes": _shifted_geometric_mean(data.nodes, NODE_SHIFT),
        "with_point": data.cost.count("network"),
        "failed": (data.status == "failed").sum("network"),
        "refuted": data.refuted.sum("network"),
    }
    return _frame(columns)


def run_table(data: xr.Dataset) -> pd.DataFrame:
    """The paper's table of single runs: by method and network, time, nodes, both bounds and the gap."""
    names = ["status", "seconds", "nodes", "lower_bound", "cost", "gap", "turned_pipes"]
    return data[names].to_dataframe(["method", "network"])[names]


def start_table(data: xr.Dataset) -> pd.DataFrame:
    """By network, how often and how far single starts miss the best cost by more than the study's gap."""
    columns = {
        "proven": data.proven,
        "starts": data.start_made.sum("start"),
        "no_point": (data.start_made & data.start_cost.isnull()).sum("start"),
        "missed": (data.start_excess > data.target_gap).sum("start"),
    }
    excess = data.start_excess.to_pandas()
    return _frame(columns).assign(median_excess=excess.median(axis=1), worst_excess=excess.max(axis=1))


def finished(data: xr.Dataset) -> xr.Dataset:
    return data.isel(network=(data.status != "missing").all("method").values)


def charged_seconds(data: xr.Dataset) -> xr.DataArray:
    """A run that was to close the gap and did not is charged the time limit, even if it gave up early."""
    ends_by_itself = data.method.isin(["local", "bound"]) & (data.status != "failed")
    return data.seconds.clip(max=data.time_limit).where(data.solved | ends_by_itself, data.time_limit)


def _shifted_geometric_mean(values: xr.DataArray, shift: float) -> xr.DataArray:
    logarithms = values.copy(data=np.log(values.values + shift))
    count = logarithms.count("network")
    mean = logarithms.sum("network") / count.where(count > 0)
    return mean.copy(data=np.exp(mean.values) - shift)


def _frame(columns: dict[str, xr.DataArray]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame({name: column.to_series() for name, column in columns.items()})
