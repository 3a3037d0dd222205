"""A study's figures as pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from heatnet_ca.errors import InputError, quoted, suggest
from heatnet_ca.studies.tables import finished

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_profile(data: xr.Dataset) -> Figure:
    """Dolan and Moré's profile: the share of networks that a method solves within a factor of the fastest."""
    data = finished(data)
    seconds = np.where(data.solved, np.maximum(data.seconds, 1e-3), np.inf)
    fastest = seconds.min(axis=1, keepdims=True)
    factors = seconds / np.where(np.isfinite(fastest), fastest, 1)
    widest = 2 * factors[np.isfinite(factors)].max(initial=5)
    figure, axes = _figure("Performance profile", "time / that of the fastest method", "networks solved (%)")
    for index, own in enumerate(factors.T):
        steps = np.concatenate([[1], np.sort(own[np.isfinite(own)]), [widest]])
        shares = 100 * (own <= steps[:, None]).sum(axis=1) / max(len(own), 1)
        axes.step(steps, shares, where="post", **_style(data, index))
    axes.set(xscale="log", xlim=(1, widest), ylim=(-2, 102))
    figure.legend(loc="outside right upper")
    return figure


def plot_bounds(data: xr.Dataset, network: str | None = None) -> Figure:
    """How far the proven bound is below the best cost over time: on one network, or the median over all."""
    if network is not None:
        names = data.network.values.tolist()
        if network not in names:
            raise InputError(
                f"the study has no network {quoted(network)}: {suggest(network, names, 'check it')}"
            )
        data = data.sel(network=[network])
    data = finished(data)
    data = data.isel(network=(abs(data.best_cost) > 0).values)
    last_s = np.nanmax(data.seconds.values, initial=0.1)
    moments = np.geomspace(0.01, last_s, 200)
    title = f"Bound over time: {_plain(network) if network else 'median over the networks'}"
    figure, axes = _figure(title, "time (s)", "bound below the best cost (%)")
    for index in range(data.sizes["method"] if data.sizes["network"] else 0):
        own = data.isel(method=index)
        known = (own.history_seconds.values[..., None] <= moments) & own.history_bound.notnull().values[
            ..., None
        ]
        bound = np.where(known, own.history_bound.values[..., None], -np.inf).max(axis=1, initial=-np.inf)
        best = own.best_cost.values[:, None]
        gaps = np.clip((best - bound) / abs(best), max(data.target_gap, 1e-7), 1)
        if known.any():
            axes.step(moments, 100 * np.median(gaps, axis=0), where="post", **_style(data, index))
    axes.set(xscale="log", yscale="log", xlim=(moments[0], last_s))
    if axes.lines:
        figure.legend(loc="outside right upper")
    return figure


def plot_starts(data: xr.Dataset) -> Figure:
    """How far the local optimum of each single start is above the best cost."""
    figure, axes = _figure("Single IPOPT starts", "", "above the best cost (%)")
    places = np.arange(data.sizes["network"])
    for proven, label in ((True, "best cost proven optimal"), (False, "best cost not proven")):
        own = data.proven.values == proven
        excess = 100 * data.start_excess.values[own]
        spread = places[own, None] + np.linspace(-0.25, 0.25, excess.shape[1])
        axes.scatter(spread, excess, s=14, alpha=0.7, label=label)
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set_ylim(-0.002, 2 * max(0.05, 100 * np.nanmax(data.start_excess.values, initial=0)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_xticks(places, map(_plain, data.network.values), rotation=90, fontsize=8)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _figure(title: str, across: str, up: str) -> tuple[Figure, Axes]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    axes.set(title=title, xlabel=across, ylabel=up)
    axes.grid(alpha=0.3)
    return figure, axes


def _style(data: xr.Dataset, index: int) -> dict[str, Any]:
    method = str(data.method.values[index])
    if method == "global":
        return {"label": method, "color": "black", "linewidth": 2.2}
    return {"label": method, "color": f"C{index % 10}", "linestyle": ("-", "--", "-.")[index % 3]}


def _plain(text: str) -> str:
    """Matplotlib would read what lies between two dollar signs as a formula."""
    return text.replace("$", r"\$")
