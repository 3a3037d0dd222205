"""`heatnet generate`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from heatnet_ca.errors import InputError


def generate(
    name: Annotated[
        str | None,
        Argument(
            metavar="[NAME]",
            help="A named network such as demo or shape14-load75, "
            "or paper-set for a folder of the 26 shapes, each at four loads or at --load.",
        ),
    ] = None,
    *,
    out: Annotated[Path, Option("--out", "-o", help="A .json file, an .xlsx workbook, or a folder.")],
    kind: Annotated[
        Literal["paper", "town"] | None,
        Option(help="After the paper's recipe, or a town as utilities have them.  [default: paper]"),
    ] = None,
    sites: Annotated[int | None, Option(help="The number of nodes.  [default: 50]")] = None,
    suppliers: Annotated[int | None, Option(help="How many sites have a supplier.  [default: 2]")] = None,
    loops: Annotated[int | None, Option(help="The trenches beyond those of a tree.  [default: 1]")] = None,
    load: Annotated[float | None, Option(help="Demand as a share of the peak.  [default: 0.75]")] = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same network.  [default: 0]")] = None,
    heat_loss: Annotated[
        Literal["linear", "exponential"] | None,
        Option(help="The law of cooling.  [default: linear, in a town exponential]"),
    ] = None,
) -> None:
    """Write a named network, or draw a feasible one."""
    import instances
    from heatnet_ca.files.atomic import make_folder

    recipe: dict[str, Any] = {"sites": sites, "suppliers": suppliers, "loops": loops, "seed": seed}
    recipe |= {"kind": kind, "heat_loss": heat_loss, "load": None if name == "paper-set" else load}
    recipe = {option: value for option, value in recipe.items() if value is not None}
    if name and recipe:
        options = ", ".join(f"--{option.replace('_', '-')}" for option in recipe)
        raise InputError(f"{name} is fixed: leave out {options}, or leave out the name")
    if name == "paper-set":
        files = {make_folder(out) / f"{network.name}.json": network for network in instances.paper_set(load)}
    else:
        files = {out: instances.example(name) if name else instances.generate(**recipe)}
    for path, network in files.items():
        network.save(path)
        print(f"{path}: {network}")
