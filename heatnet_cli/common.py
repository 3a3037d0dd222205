"""What the commands share: arguments, loading, and how a result ends the process."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from heatnet_ca.errors import InputError
from heatnet_cli.what_if import changed

if TYPE_CHECKING:
    from heatnet_ca import Network, Result

BAD_INPUT = 2
EXIT_CODES = {"optimal": 0, "feasible": 0, "simulated": 0, "infeasible": 3, "unknown": 4}

NetworkPath = Annotated[
    Path, typer.Argument(metavar="NETWORK", help="A .json file, an .xlsx workbook or a folder of CSV files.")
]
ResultPath = Annotated[
    Path | None,
    typer.Option("--out", "-o", help="Save the result: .json, .nc, .xlsx, .geojson, or a folder for CSV."),
]


def print_message(text: str) -> None:
    """Progress, warnings and errors go to stderr, and leave stdout to the answer."""
    print(text, file=sys.stderr, flush=True)


def require_other_file(out: Path, source: Path) -> None:
    if os.path.exists(out) and os.path.exists(source) and os.path.samefile(out, source):
        raise InputError("is the input, which would be overwritten: choose another name", out)


def load_network(
    path: Path, out: Path | None = None, demand_factor: float | None = None, changes: list[str] | None = None
) -> Network:
    """Load and change a network, warn of likely unit slips, and make sure that `out` can take its result."""
    from heatnet_ca import load
    from heatnet_ca.network.plausibility import doubts

    network = changed(load(path), demand_factor, changes)
    if out is not None:
        from heatnet_ca.results.saving import require_savable

        require_other_file(out, path)
        require_savable(network, out)
    from heatnet_ca.output.summary import first_few

    for doubt in first_few(doubts(network)):
        print_message(f"warning: {doubt}")
    return network


def finish(result: Result, out: Path | None) -> NoReturn:
    """Save and print a result, and exit with the code of its status."""
    from heatnet_ca.output.summary import summary

    # Saving comes first, as a closed pipe ends the printing; but a full disk must not hide the answer.
    try:
        if out is not None:
            result.save(out)
    finally:
        print("\n".join(summary(result)))
    raise typer.Exit(EXIT_CODES[result.status])
