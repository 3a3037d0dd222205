"""`heatnet template`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def template(
    out: Annotated[Path, Argument(metavar="WORKBOOK", help="The .xlsx file to write. It must be new.")],
) -> None:
    """Write a workbook to fill in: a small network, with a unit and help for each column."""
    from instances.template import write_template

    print(f"{out}: {write_template(out)}")
