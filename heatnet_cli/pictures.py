"""`heatnet plot` and `heatnet report`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import heatnet_ca
from heatnet_ca.errors import blamed_on

Kind = Literal["map", "profile", "progress", "dispatch", "level", "prices", "schedule", "set-points"]
SavedResult = Annotated[Path, Argument(metavar="RESULT", help="A .json or .nc file from solve or simulate.")]


def plot(
    path: Annotated[Path, Argument(metavar="RESULT", help="A saved result, or for a map, a network.")],
    kind: Annotated[Kind, Option(help="schedule is dispatch, level and prices together.")] = "map",
    step: Annotated[int | None, Option(help="For a map or a profile.  [default: highest demand]")] = None,
    side: Annotated[Literal["supply", "return"], Option(help="For a map.")] = "supply",
    out: Annotated[
        Path | None, Option("--out", "-o", help="A .png, .svg or .pdf file.  [default: RESULT-KIND.png]")
    ] = None,
) -> None:
    """Draw a result, or a network that is not solved yet."""
    from heatnet_ca.files.networks import holds_result
    from heatnet_ca.output.plots import draw, save_picture
    from heatnet_ca.results.result import unsolved

    is_result = kind != "map" or holds_result(path)
    result = heatnet_ca.load_result(path) if is_result else unsolved(heatnet_ca.load(path))
    out = out or path.with_name(f"{path.stem}-{kind}.png")
    with blamed_on(path):
        save_picture(draw(result, kind, step=step, side=side), out)
    print(out)


def report(
    path: SavedResult,
    out: Annotated[Path | None, Option("--out", "-o", help="An .html file.  [default: RESULT.html]")] = None,
) -> None:
    """Write a result as one self-contained HTML page."""
    result = heatnet_ca.load_result(path)
    out = out or path.with_suffix(".html")
    result.report(out)
    print(out)
