"""`heatnet compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import heatnet_ca


def compare(
    a: Annotated[Path, Argument(metavar="A", help="A .json or .nc file from solve or simulate.")],
    b: Annotated[Path, Argument(metavar="B", help="Another one.")],
) -> None:
    """Set two results side by side: costs, losses, plants, and pipes whose flow turns round."""
    comparison = heatnet_ca.compare(heatnet_ca.load_result(a), heatnet_ca.load_result(b))
    print(f"A: {a}\nB: {b}\n\n{comparison}")
