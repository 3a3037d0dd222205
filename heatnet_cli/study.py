"""`heatnet study`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from heatnet_cli.common import print_message

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from heatnet_ca import Network

INTERRUPTED = 130


def study(
    sources: Annotated[
        list[str],
        Argument(
            metavar="NETWORK...", help="Files, names such as shape14-load75, or paper-set for 26 shapes."
        ),
    ],
    *,
    out: Annotated[
        Path, Option("--out", "-o", metavar="FOLDER", help="Gets the runs, tables and pictures. Resumes.")
    ],
    methods: Annotated[
        str,
        Option(help="With commas: local, bound, global, provers, the paper's settings (paper: all)."),
    ] = "local,global",
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each run.")] = 60,
    gap: Annotated[float, Option(help="The gap at which a network counts as solved.")] = 1e-4,
    starts: Annotated[int, Option(metavar="N", help="Single random IPOPT starts on each network.")] = 0,
    load: Annotated[float, Option(help="The load of paper-set, as a share of the peak.")] = 0.75,
    max_suppliers: Annotated[int | None, Option(metavar="N", help="Leave out networks with more.")] = None,
    workers: Annotated[int, Option(metavar="N", help="The number of runs at a time.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    seed: Annotated[int, Option(min=0, help="Seeds the local searches and the single starts.")] = 0,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Compare methods over many networks."""
    from heatnet_ca import studies

    networks = [network for source in sources for network in _networks(source, load)]
    data = studies.study(
        [network for network in networks if max_suppliers is None or len(network.suppliers) <= max_suppliers],
        [method.strip() for method in methods.split(",")],
        time_limit,
        gap=gap,
        starts=starts,
        workers=workers,
        scheduler=scheduler,
        checkpoint=out,
        seed=seed,
        progress=None if quiet else print_message,
    )
    tables = {"runs": studies.run_table(data), "methods": studies.method_table(data)}
    if starts:
        tables["starts"] = studies.start_table(data)
    print("\n\n".join(map(_shown, tables.values())))
    _save(data, tables, out)
    if (data.status == "missing").any() or not data.start_made.all():
        print_message("The study was interrupted: the same command resumes it.")
        raise Exit(INTERRUPTED)


def _networks(source: str, load: float) -> Iterator[Network]:
    import heatnet_ca
    import instances

    path = Path(source)
    if path.exists() or path.suffix or len(path.parts) > 1:
        network = heatnet_ca.load(path)
        yield network if network.name else network.replace(name=path.stem)
    elif source == "paper-set":
        yield from instances.paper_set(load)
    else:
        yield instances.example(source)


def _shown(table: pd.DataFrame) -> str:
    forms = {"seconds": "{:.2f}", "nodes": "{:.0f}", "turned_pipes": "{:.0f}", "cost": "{:.7g}"}
    forms |= {"lower_bound": "{:.7g}", **dict.fromkeys(("gap", "median_excess", "worst_excess"), "{:.3%}")}
    return table.to_string(formatters={name: form.format for name, form in forms.items()}, na_rep="-")


def _save(data: xr.Dataset, tables: dict[str, pd.DataFrame], folder: Path) -> None:
    from heatnet_ca import studies
    from heatnet_ca.files.atomic import write_atomically

    with write_atomically(folder / "study.nc") as path:
        data.to_netcdf(path, engine="h5netcdf")
    with write_atomically(folder / "tables.txt") as path:
        path.write_text("\n\n".join(map(_shown, tables.values())) + "\n", encoding="utf-8")
    pictures = {"profile": studies.plot_profile(data), "bounds": studies.plot_bounds(data)}
    if "starts" in tables:
        pictures["starts"] = studies.plot_starts(data)
    for name, figure in pictures.items():
        with write_atomically(folder / f"{name}.png") as path:
            figure.savefig(path, dpi=110)
