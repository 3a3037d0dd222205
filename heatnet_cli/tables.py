"""`heatnet set-points` and `heatnet limits`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import heatnet_ca
from heatnet_ca.errors import InputError, blamed_on
from heatnet_cli.common import ResultPath, require_other_file
from heatnet_cli.pictures import SavedResult


def set_points(
    path: SavedResult,
    out: Annotated[Path | None, Option("--out", "-o", help="Write the table to this .csv file.")] = None,
) -> None:
    """List what to set at each plant and storage, in each step."""
    from heatnet_ca.files.grids import write_csv
    from heatnet_ca.output.summary import aligned
    from heatnet_ca.results.frames import rows_of

    result = heatnet_ca.load_result(path)
    if not result.values:
        raise InputError(f"there are no set-points, as the status is {result.status}", path)
    rows = rows_of(result.set_points().round(3).map(lambda cell: cell or 0.0))  # no minus before a zero
    if out is None:
        texts = [
            ["-" if c is None else f"{c:.3f}" if isinstance(c, float) else str(c) for c in r] for r in rows
        ]
        print("\n".join(aligned(texts)))
    elif out.suffix.lower() != ".csv":
        raise InputError("name the table .csv", out)
    else:
        write_csv(rows, out)
        print(out)


def limits(
    path: SavedResult,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Then keep the steps that are done. Ctrl-C also stops it.")
    ] = float("inf"),
    out: ResultPath = None,
) -> None:
    """Price every binding limit of a solve over all steps, and rank them."""
    from heatnet_ca.diagnosis import price_limits
    from heatnet_ca.output.summary import binding_lines, limits_heading
    from heatnet_ca.results.saving import require_savable

    result = heatnet_ca.load_result(path)
    if out is not None:
        require_other_file(out, path)
        require_savable(result.network, out)
    with blamed_on(path):
        result = price_limits(result, time_limit)
    if out is not None:
        result.save(out)
    lines = binding_lines(result)
    print("\n  ".join([limits_heading(result), *lines]) if lines else "No limit binds.")
