"""Dispatch, storage levels and prices over the steps."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heatnet_ca.model.circuit import Floats
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step, initial_levels_kwh
from heatnet_ca.output.plots.labels import short, title
from heatnet_ca.results import Result

_MOST_IN_LEGEND = 10


def draw_schedule(figure: Figure, result: Result, panels: Sequence[str]) -> None:
    column = figure.subplots(len(panels), sharex=True, squeeze=False).ravel()
    edges = time_axis(column[-1], result.network)
    for axes, panel in zip(column, panels, strict=True):
        PANELS[panel](axes, result, edges)
        drawn = [artist for artist in (*axes.patches, *axes.lines) if artist.get_label().startswith(" ")]
        axes.legend(handles=drawn[-_MOST_IN_LEGEND:], loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    column[0].set(title=title(result, ", ".join(panels)), xlim=(edges[0], edges[-1]))


def time_axis(axes: Axes, network: Network) -> Floats:
    """Where the steps begin and the last one ends, on local clocks if the network has a start."""
    if (axis := network.time_axis) is None:
        axes.set_xlabel("time (h)")
        return np.cumsum([0, *network.hours])
    locator = dates.AutoDateLocator(tz=axis.start.tzinfo)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=axis.start.tzinfo))
    return dates.date2num(axis.start) + np.cumsum([0, *network.hours]) / 24


def unit_style(network: Network, table: str, index: int, remark: str = "") -> dict[str, Any]:
    """A unit has one colour in all panels. The space keeps matplotlib from hiding an id such as `_a`."""
    colour = f"C{index + 1}" if table == "suppliers" else f"C{-index % 10}"
    return {"color": colour, "label": f" {short(getattr(network, table)[index].id)}{remark}"}


def _dispatch(axes: Axes, result: Result, edges: Floats) -> None:
    above, below = np.zeros((2, len(edges) - 1))
    for table in ("suppliers", "storages"):
        for index, heat_kw in enumerate(result.values[table]["heat_kw"].T):
            base = np.where(heat_kw >= 0, above, below)
            axes.stairs(
                base + heat_kw, edges, baseline=base, fill=True, **unit_style(result.network, table, index)
            )
            above, below = above + np.maximum(heat_kw, 0), below + np.minimum(heat_kw, 0)
    demand_kw = result.values["consumers"]["heat_kw"].sum(axis=1)
    axes.stairs(demand_kw, edges, baseline=None, color="0.1", linewidth=1.3, label=" demand")
    axes.use_sticky_edges = False
    axes.set_ylabel("heat (kW)")


def _level(axes: Axes, result: Result, edges: Floats) -> None:
    network = result.network
    levels_kwh = np.vstack([initial_levels_kwh(network), result.values["storages"]["level_kwh"]])
    for index, tank in enumerate(network.storages):
        style = unit_style(network, "storages", index)
        axes.plot(edges, levels_kwh[:, index], **style)
        axes.axhline(tank.capacity_kwh, color=style["color"], linestyle=":", linewidth=1)
    axes.set(ylabel="level (kWh)", ylim=0)


def _prices(axes: Axes, result: Result, edges: Floats) -> None:
    network = result.network
    for index, price in enumerate(by_step(network, network.suppliers, "heat_price_per_kwh").T):
        axes.stairs(price, edges, baseline=None, linewidth=1.5, **unit_style(network, "suppliers", index))
    for index, worth in enumerate(result.values["storages"]["heat_value_per_kwh"].T):
        if np.isfinite(worth).all():
            style = unit_style(network, "storages", index, ", value of its heat")
            axes.stairs(worth, edges, baseline=None, linewidth=1.5, linestyle="--", **style)
    axes.set_ylabel("price per kWh")


PANELS: dict[str, Callable[[Axes, Result, Floats], None]] = {
    "dispatch": _dispatch,
    "level": _level,
    "prices": _prices,
}
