"""`heatnet solve`."""

import time
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

import heatnet_ca
from heatnet_ca.errors import InputError, blamed_on
from heatnet_cli.common import NetworkPath, ResultPath, finish, load_network
from heatnet_cli.what_if import Changes, DemandFactor

# Loading counts against the time limit, but always leaves the solver this share of it.
_LEAST_SHARE_OF_TIME = 0.5


def solve(
    path: NetworkPath,
    method: Annotated[
        Literal["global", "bound", "local"],
        Option(help="local is IPOPT alone; bound adds every prover but SCIP; global adds SCIP too."),
    ] = "global",
    prover: Annotated[
        str | None,
        Option(metavar="NAME", help="For one step: set-points, nested-cuts, tightening, milp or scip alone."),
    ] = None,
    setting: Annotated[
        str | None, Option(metavar="NAME", help="Run one of the paper's nine settings (one step only).")
    ] = None,
    strategy: Annotated[
        Literal["prices", "two-stage", "coupled"] | None,
        Option(help="How to schedule storages.  [default: prices]"),
    ] = None,
    friction: Annotated[
        Literal["nikuradse", "colebrook"],
        Option(help="colebrook freezes its factors at the optimum, and solves again until they agree."),
    ] = "nikuradse",
    gap: Annotated[float, Option(help="Stop once (cost - bound) / |cost| is proven this small.")] = 1e-4,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="For the whole call; inf for none. Ctrl-C also stops it.")
    ] = 60,
    workers: Annotated[int, Option(metavar="N", help="The number of cores to use.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Solve the steps on this Dask cluster.")
    ] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FOLDER", help="Keep finished steps here, and resume from them.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Seeds the restarts of the local search.")] = 0,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show no progress.")] = False,
    demand_factor: DemandFactor = None,
    changes: Changes = None,
    out: ResultPath = None,
) -> None:
    """Find the cheapest operating point, and prove a bound on its cost.

    Exits with 0 if there is an operating point, 2 on bad input, 3 if it is proven that there is none,
    and 4 if none was found.
    """
    started = time.monotonic()
    network = load_network(path, out, demand_factor, changes)
    for_steps = {"strategy": strategy, "scheduler": scheduler, "checkpoint": checkpoint}
    options: dict[str, Any] = {name: value for name, value in for_steps.items() if value is not None}
    solver: Any
    if network.step_count > 1 or network.storages or options:
        if setting is not None or prover is not None:
            flag = "--prover" if setting is None else "--setting"
            raise InputError(f"{flag} is for one step without storages: leave it out, or see --strategy")
        import multiperiod

        solver = multiperiod.solve
    else:
        solver, options = heatnet_ca.solve, {"setting": setting, "prover": prover}

    from heatnet_ca.api import check_options
    from heatnet_cli.progress import shown_progress

    check_options(method, gap, time_limit, workers)
    left_s = max(time_limit - (time.monotonic() - started), _LEAST_SHARE_OF_TIME * time_limit)
    with shown_progress(quiet) as progress, blamed_on(path):
        result = solver(
            network,
            method,
            friction=friction,
            gap=gap,
            time_limit=left_s,
            workers=workers,
            seed=seed,
            progress=progress,
            **options,
        )
    finish(result, out)
