"""The best cost, the proven bound and the gap over the time of a solve."""

from itertools import groupby

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from heatnet_ca.output.plots.labels import title
from heatnet_ca.results import Result


def has_progress(result: Result) -> bool:
    return any(entry.cost is not None or entry.lower_bound is not None for entry in result.history)


def draw_progress(figure: Figure, result: Result) -> None:
    history = result.history
    seconds, cost, bound, gap = np.array(
        [(e.seconds, e.cost, e.lower_bound, e.gap) for e in history], float
    ).T
    costs, *gaps = figure.subplots(1 + bool((gap > 0).any()), sharex=True, squeeze=False).ravel()
    for values, label, colour in ((cost, "best cost", "#c0392b"), (bound, "proven bound", "#2471a3")):
        if np.isfinite(values).any():
            costs.step(seconds, values, ".-", where="post", color=colour, label=label)
    costs.set(title=title(result, "cost and bound over time"), ylabel="cost", xlim=0)
    costs.legend()
    for axes in gaps:
        axes.step(seconds, np.where(gap > 0, 100 * gap, np.nan), ".-", where="post", color="0.2")
        axes.set(ylabel="gap (%)", yscale="log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(
            NullFormatter() if np.nanmax(gap) > 10 * gap[gap > 0].min() else "{x:g}"
        )
    lowest, began_s = figure.axes[-1], 0.0
    lowest.set_xlabel("time (s)")
    for stage, entries in groupby(history, lambda entry: entry.stage):
        ended_s = list(entries)[-1].seconds
        if ended_s - began_s > 0.05 * seconds[-1]:
            lowest.axvline(began_s, color="0.7", linewidth=0.8)
            place = lowest.get_xaxis_transform()
            lowest.text(began_s, 0.02, f" {stage}", transform=place, color="0.4", fontsize=8)
        began_s = ended_s
