"""The page itself: its sections, and the data that its script draws."""

import base64
import hashlib
import os
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from pathlib import Path

import numpy as np
from plotly.offline import get_plotlyjs

from heatnet_ca.arrays import Indices
from heatnet_ca.errors import InputError
from heatnet_ca.files.atomic import write_atomically
from heatnet_ca.network import Network
from heatnet_ca.output.plots.equipment import equipment
from heatnet_ca.output.plots.layout import free_side, has_coordinates, pipe_paths, positions
from heatnet_ca.output.report import charts, summary_tables, wording
from heatnet_ca.output.report.columns import Spec
from heatnet_ca.output.report.element_tables import element_tables
from heatnet_ca.output.report.packing import held_steps, pack
from heatnet_ca.output.summary import first_few
from heatnet_ca.results.result import Result, known_steps, shown_step

_SCRIPTS = ("data.js", "tables.js", "charts.js", "map_layers.js", "map.js", "main.js")
_MOST_NOTES = 100


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError("name a report .html", path)
    with write_atomically(path) as temporary:
        temporary.write_text(_page(result), encoding="utf-8", errors="backslashreplace", newline="\n")


def _page(result: Result) -> str:
    steps, name = held_steps(result), escape(result.network.name or "heatnet result")
    data: Spec = {
        "map": _map(result.network),
        "steps": _steps(result, steps),
        "elements": element_tables(result, steps),
        "tables": {},
        "charts": {},
    }
    body = "\n".join([*_answer(result), *_sections(result, steps, data)])
    scripts = [get_plotlyjs().replace("\r\n", "\n"), "\n".join(map(_web, _SCRIPTS))]
    # The browser runs these two scripts and nothing else, and fetches nothing.
    hashes = " ".join(f"'sha256-{_digest(script)}'" for script in scripts)
    policy = f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data: blob:"
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{name}</title>
<link rel="icon" href="data:,">
<style>{_web("page.css")}</style>
<header><h1>{name}</h1><span class="status {result.status}">{wording.STATUS[result.status]}</span></header>
{body}
<script type="application/json" id="data">{pack(data)}</script>
<script>{scripts[0]}</script>
<script>{scripts[1]}</script>
</html>
"""


def _answer(result: Result) -> Iterator[str]:
    yield _remark(wording.subtitle(result))
    yield '<div class="cards">'
    for card in wording.cards(result):
        title, figure, unit, remark = map(escape, card)
        yield f"<div><h3>{title}</h3><b>{figure}</b> {unit}<p>{remark}</p></div>"
    yield "</div>"


def _sections(result: Result, steps: Indices, data: Spec) -> Iterator[str]:
    """Each table and chart goes into `data`, under the id of the element that is left for it."""

    def table(spec: Spec) -> str:
        data["tables"][spec["name"]] = spec
        return f'<div id="{spec["name"]}"></div>'

    def chart_grid(id: str, specs: Iterable[Spec]) -> str:
        data["charts"][id] = [spec for spec in specs if spec["lines"]]
        return f'<div id="{id}" class="charts"></div>'

    network, has_many_steps = result.network, result.network.step_count > 1
    yield _web("map.html")
    if len(steps) < len(known_steps(result)):
        yield _remark(
            f"To keep this file small, the slider has {len(steps):,} of the {network.step_count:,} steps, "
            "among them those of the highest and the lowest demand. Totals and charts cover all steps."
        )
    claims = "".join(f"<dt>{heading}<dd>{escape(text)}" for heading, text in wording.claims(result))
    yield f"<h2>What is proven, and what is not</h2><dl>{claims}</dl>"
    if len(steps):
        heading = "What to set" if result.status in ("optimal", "feasible") else "The plants"
        yield f'<h2>{heading} <span class="when"></span></h2>'
        yield table(summary_tables.set_point_table(result, steps))
        if fittings := summary_tables.fitting_table(result, steps):
            yield table(fittings)
        if limits := summary_tables.limit_table(result):
            yield "<h2>What is in the way</h2>" + _remark(" ".join(summary_tables.limit_remarks(result)))
            yield table(limits)
    yield from _notes(result)
    if len(steps) and has_many_steps:
        data["time"] = charts.time_axis(network)
        data["elements"]["steps"] = summary_tables.step_table(result)
        yield "<h2>Over time</h2>" + table(summary_tables.total_table(result))
        yield _remark("Click a chart to go to that step, and drag to zoom. Charging is below zero.")
        yield chart_grid("over-time", charts.charts_over_time(result))
    sentence, specs = charts.profile(result) if len(steps) else ("", [])
    if specs:
        yield "<h2>From the plant to the critical consumer</h2>" + _remark(sentence)
        yield chart_grid("profile", specs)
    yield '<h2>All elements <span class="when"></span></h2><nav id="tabs"></nav><div id="elements"></div>'
    if specs := charts.progress(result):
        yield "<h2>The course of the solve</h2>" + chart_grid("progress", specs)


def _notes(result: Result) -> Iterator[str]:
    broken = result.baseline.broken_limits if result.baseline else ()
    notes = [*result.notes, *(f"At the set-points: {text}" for text in broken)]
    if notes:
        items = "".join(f"<li>{escape(note)}" for note in first_few(notes, _MOST_NOTES))
        yield f"<h2>Notes</h2><ul>{items}</ul>"


def _map(network: Network) -> Spec:
    places = positions(network)
    places = places - places.min(axis=0)  # a national grid's figures are too long for single precision
    row = {node.id: index for index, node in enumerate(network.nodes)}
    units = {name: getattr(network, name) for name in ("consumers", "suppliers", "storages")}
    paths = pipe_paths(network, places, pieces=8)
    bends, taken, extent = paths[:, 4], paths.reshape(-1, 2), places.max() or 1.0
    plants = {row[unit.node] for unit in (*network.suppliers, *network.storages)}
    return {
        "toScale": has_coordinates(network),
        "nodes": {"x": places[:, 0], "y": places[:, 1]},
        "pipes": {
            "from": np.array([row[pipe.from_node] for pipe in network.pipes]),
            "to": np.array([row[pipe.to_node] for pipe in network.pipes]),
            "x": bends[:, 0],
            "y": bends[:, 1],
            "side": [pipe.side for pipe in network.pipes],
        },
        "nodeOf": {name: [row[unit.node] for unit in own] for name, own in units.items()},
        "labelSides": {node: free_side(places[node], taken, extent) for node in plants},
        "equipment": [kind._asdict() for kind in equipment(network)],
    }


def _steps(result: Result, steps: Indices) -> Spec:
    names = wording.step_names(result.network)
    return {
        "numbers": steps.tolist(),
        "names": [names[step] for step in steps],
        "first": steps.tolist().index(shown_step(result)) if len(steps) else 0,
        "count": result.network.step_count,
    }


def _remark(text: str) -> str:
    return f'<p class="remark">{escape(text)}</p>'


def _web(name: str) -> str:
    return (files(__package__) / "web" / name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
