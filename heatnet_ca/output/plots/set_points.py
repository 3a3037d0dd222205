"""What to set at each plant and storage: as bars for one step, and over time for many."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heatnet_ca.arrays import Floats
from heatnet_ca.network.arrays import by_step
from heatnet_ca.output.plots.labels import short, title
from heatnet_ca.output.plots.schedule import time_axis, unit_style
from heatnet_ca.results import Result
from heatnet_ca.results.set_points import SET_POINT_COLUMNS, plants_of, set_point_values

_PANELS = ("outlet_temp_c", "return_temp_c", "flow_kg_s", "head_kpa")
_MOST_IN_LEGEND = 16


def draw_set_points(figure: Figure, result: Result) -> None:
    network, values = result.network, set_point_values(result.network, result.values)
    styles = [
        unit_style(network, table, index) | {"linestyle": line}
        for table, line in (("suppliers", "-"), ("storages", "--"))  # a tank shares its plant's head
        for index in range(len(getattr(network, table)))
    ]
    present_c = by_step(network, network.suppliers, "set_temp_c")
    present_c[np.isinf(present_c) | (result.status == "simulated")] = np.nan
    if network.step_count == 1:
        figure.set_figheight(1.6 + 0.3 * len(styles))
        panels = figure.subplots(1, len(_PANELS), sharey=True)
        for axes, name in zip(panels, _PANELS, strict=True):
            _bars(axes, name, values[name][0], styles)
        panels[0].set_yticks(range(len(styles)), [short(plant.id) for plant in plants_of(network)])
        panels[0].set_ylim(len(styles) - 0.5, -0.5)
        if np.isfinite(present_c).any():
            panels[0].plot(present_c[0], range(present_c.size), "d", color="0.1", label="as set now")
            figure.legend(loc="outside upper right", fontsize=8)
    else:
        figure.set_figheight(7)
        _over_time(figure, result, values, present_c, styles)
    figure.suptitle(title(result, "set-points"), x=0.01, ha="left")


def _bars(axes: Axes, name: str, values: Floats, styles: list[dict[str, Any]]) -> None:
    axes.barh(range(len(values)), np.nan_to_num(values), color=[s["color"] for s in styles], alpha=0.7)
    labels = ["-" if np.isnan(value) else f"{value:z.{1 + (name == 'flow_kg_s')}f}" for value in values]
    for row, label in enumerate(labels):
        axes.annotate(label, (1, row), xycoords=("axes fraction", "data"), ha="right", va="center")
    axes.margins(x=0.35)
    axes.grid(False, axis="y")
    axes.set_xlabel(_label(name, " "))


def _over_time(
    figure: Figure, result: Result, values: dict[str, Floats], present_c: Floats, styles: list[dict[str, Any]]
) -> None:
    panels = figure.subplots(len(_PANELS), sharex=True)
    edges = time_axis(panels[-1], result.network)
    for axes, name in zip(panels, _PANELS, strict=True):
        for series, style in zip(values[name].T, styles, strict=True):
            axes.plot(edges.repeat(2)[1:-1], series.repeat(2), linewidth=1.5, **style)
        axes.set(ylabel=_label(name, "\n"), xlim=(edges[0], edges[-1]))
    for series, style in zip(present_c.T, styles, strict=False):
        if np.isfinite(series).any():
            dotted = style | {"linestyle": ":", "label": f"{style['label']}, as set now"}
            panels[0].plot(edges.repeat(2)[1:-1], series.repeat(2), linewidth=1.2, **dotted)
    figure.legend(handles=list(panels[0].lines)[:_MOST_IN_LEGEND], loc="outside right center", fontsize=8)
    figure.align_ylabels()


def _label(name: str, gap: str) -> str:
    return f"{SET_POINT_COLUMNS[name].meaning}{gap}({SET_POINT_COLUMNS[name].unit})"
