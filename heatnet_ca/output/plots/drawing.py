"""The kinds of picture, their common style, and their files."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any
from unittest.mock import patch

import matplotlib
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.figure import Figure

from heatnet_ca.errors import InputError, quoted, suggest
from heatnet_ca.files.atomic import write_atomically
from heatnet_ca.model.circuit import SIDES, Side
from heatnet_ca.network import Network
from heatnet_ca.output.plots import schedule
from heatnet_ca.output.plots.map import draw_map
from heatnet_ca.output.plots.profile import draw_profile
from heatnet_ca.output.plots.progress import draw_progress, has_progress
from heatnet_ca.output.plots.set_points import draw_set_points
from heatnet_ca.results import Result
from heatnet_ca.results.result import known_steps, shown_step, unsolved

KINDS = ("map", "profile", "progress", "dispatch", "level", "prices", "schedule", "set-points")
_SUFFIXES = (".png", ".svg", ".pdf")
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # an id with dollar signs is text
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "legend.frameon": False,
}


def draw(
    result: Result,
    kind: str,
    *,
    step: int | None = None,
    side: Side = "supply",
    new_figure: Callable[..., Figure] = Figure,
) -> Figure:
    steps = result.network.step_count
    step = shown_step(result) if step is None else step
    if kind not in KINDS:
        raise InputError(
            f"there is no picture {quoted(kind)}: {suggest(kind, KINDS, f'choose from {KINDS}')}"
        )
    if not 0 <= step < steps:
        raise InputError(f"there is no step {step}: choose one from 0 to {steps - 1}")
    if side not in SIDES:
        raise InputError(f"side is {quoted(side)}: choose supply or return")
    if lack := _lack(result, kind, step):
        raise InputError(f"no {kind} can be drawn: {lack}")
    with matplotlib.rc_context(_STYLE):
        figure = new_figure(
            figsize=(9, 5.5 if kind in ("map", "profile", "schedule") else 4), layout="constrained"
        )
        match kind:
            case "map":
                draw_map(figure, result, step, side)
            case "profile":
                draw_profile(figure, result, step)
            case "progress":
                draw_progress(figure, result)
            case "set-points":
                draw_set_points(figure, result)
            case _:
                panels = [
                    p for p in schedule.PANELS if kind in (p, "schedule") and not _lack(result, p, step)
                ]
                schedule.draw_schedule(figure, result, panels)
    return figure


def draw_network(network: Network, new_figure: Callable[..., Figure] = Figure) -> Figure:
    return draw(unsolved(network), "map", new_figure=new_figure)


def save_picture(figure: Figure, path: str | os.PathLike[str]) -> None:
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InputError("name a picture .png, .svg or .pdf", path)
    with write_atomically(path) as temporary:
        render(figure, temporary, suffix[1:])


def render(figure: Figure, target: Path | IO[bytes], form: str) -> None:
    # Importing pandapipes replaces matplotlib's `new_gc` by one with which SVG output fails.
    with warnings.catch_warnings(), patch.object(RendererBase, "new_gc", lambda _: GraphicsContextBase()):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the empty box in the picture says so
        figure.savefig(target, format=form, dpi=150)


def _lack(result: Result, kind: str, step: int) -> str | None:
    if kind == "progress":
        return None if has_progress(result) else "the result has no history of costs or bounds"
    if kind != "map" and not result.values:
        return f"there is no operating point, as the status is {result.status}"
    if kind in ("map", "profile") and result.values and step not in known_steps(result):
        return f"step {step} has no steady state"
    if kind == "profile" and not result.values["consumers"]["heat_kw"][step].any():
        return "no consumer has demand in this step"
    return "the network has no storages" if kind == "level" and not result.network.storages else None
