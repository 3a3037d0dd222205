"""A result as one HTML page that needs no other file and runs no script."""

import base64
import io
import os
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

from heatnet_ca.errors import InputError
from heatnet_ca.files.atomic import write_atomically
from heatnet_ca.output.plots.drawing import draw, kinds_for, render
from heatnet_ca.output.summary import binding_lines, cells, figures, first_few, plant_tables
from heatnet_ca.results import Result
from heatnet_ca.results.quantities import COLUMNS, Column, columns_in_use
from heatnet_ca.results.result import shown_step

_DECIMALS = {"Pa": 0, "kg/s": 3}
_MOST_NOTES = 100
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0; overflow-wrap: anywhere } h1 + p { margin-top: 0; color: #666 }
img { width: 100%; margin: 1rem 0 }
div { overflow: auto; max-height: 34rem; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .8rem; border-bottom: 1px solid #e4e4e4; text-align: right }
th { position: sticky; top: 0; background: #f4f4f4; vertical-align: bottom }
tr > :first-child { text-align: left }
dl { display: grid; grid-template-columns: max-content auto; gap: .1rem 1.5rem }
dt { color: #666 } dd { margin: 0 }
summary { cursor: pointer; font-weight: 600; padding: .3rem 0 }
</style>"""


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError("name a report .html", path)
    with write_atomically(path) as temporary:
        temporary.write_text("\n".join(_page(result)), encoding="utf-8", errors="backslashreplace")


def _page(result: Result) -> Iterator[str]:
    name = escape(result.network.name or "heatnet result")
    yield f"{_HEAD}\n<title>{name}</title>\n<h1>{name}</h1>"
    yield f"<p>{escape(result.network.counts)}. Method: {escape(result.method)}.</p>"
    yield "<dl>" + "".join(f"<dt>{key}<dd>{escape(value)}" for key, value in figures(result)) + "</dl>"
    yield from map(_table, plant_tables(result))
    yield from _list("Binding limits", binding_lines(result))
    yield from _list("Notes", result.notes)
    for kind in kinds_for(result):
        render(draw(result, kind), picture := io.BytesIO(), "svg")
        data = base64.b64encode(picture.getvalue()).decode()
        yield f'<img alt="{kind}" src="data:image/svg+xml;base64,{data}">'
    if result.values:
        yield "<h2>Tables</h2>"
        yield from _details(result)
    yield "</html>\n"


def _list(heading: str, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        items = "".join(f"<li>{escape(line)}" for line in first_few(lines, _MOST_NOTES))
        yield f"<h2>{heading}</h2><ul>{items}</ul>"


def _details(result: Result) -> Iterator[str]:
    network, step = result.network, shown_step(result)
    when = f" in step {step}, which has the highest demand" if network.step_count > 1 else ""
    for table in COLUMNS:
        columns = columns_in_use(network, table)
        if ids := [element.id for element in getattr(network, table)]:
            values = {field: result.values[table][field][step] for field in columns}
            yield _folded(f"{table.capitalize()}{when}", "id", ids, columns, values)
    if network.step_count > 1:
        axis = network.time_axis
        times = (
            [f"{t:%Y-%m-%d %H:%M}" for t in axis.starts()] if axis else map(str, range(network.step_count))
        )
        yield _folded(
            "Steps", "step", list(times), columns_in_use(network, "steps"), dict(result.values["steps"])
        )


def _folded(heading: str, key: str, ids: list[str], columns: dict[str, Column], values: dict) -> str:
    header = [key, *(f"{column.meaning.replace('`', '')} ({column.unit})" for column in columns.values())]
    texts = [cells(values[field], _DECIMALS.get(column.unit, 2)) for field, column in columns.items()]
    return (
        f"<details><summary>{heading}</summary>{_table([header, *zip(ids, *texts, strict=True)])}</details>"
    )


def _table(rows: Sequence[Sequence[str]]) -> str:
    tags = ["th", *["td"] * (len(rows) - 1)]
    lines = ("".join(f"<{tag}>{escape(cell)}" for cell in row) for tag, row in zip(tags, rows, strict=True))
    return "<div><table>" + "".join(f"<tr>{line}\n" for line in lines) + "</table></div>"
