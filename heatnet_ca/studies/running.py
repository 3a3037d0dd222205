"""`study`: every method on every network, each run in a process that can die alone."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from heatnet_ca.api import check_options
from heatnet_ca.errors import InputError, quoted, suggest
from heatnet_ca.network import Network
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.journal import Journal
from heatnet_ca.runtime.parallel import Lost, Workers, chosen_executor
from heatnet_ca.studies.runs import OUR_METHODS, SINGLE_START, Row, Run, failed, perform

if TYPE_CHECKING:
    import xarray as xr

FORMAT = "heatnet-study/1"
# A run that is this far past its limit hangs. The seconds allow for starting a process.
_OVERRUN_FACTOR, _OVERRUN_S = 1.5, 30


def study(
    networks: Iterable[Network],
    methods: Sequence[str] = ("local", "global"),
    time_limit: float = 60,
    executor: Executor | None = None,
    *,
    gap: float = 1e-4,
    starts: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> xr.Dataset:
    """Solve each network with each method, on one core a run. Ctrl-C returns the runs that have ended.

    Args:
        networks: Networks of one step without storages, each with a name of its own.
        methods: Any of "local", "bound", "global", the provers of `solve`, each of which then runs alone,
            and the paper's settings; "paper" stands for all nine.
        time_limit: Seconds for each run.
        executor: Run through this `concurrent.futures` executor instead of local processes.
        gap: The gap at which a network counts as solved.
        starts: The number of single random IPOPT starts to make on each network.
        workers: The number of runs at a time.
        scheduler: Run on the Dask cluster at this address.
        checkpoint: A folder that keeps each run as it ends. A later call repeats only those that failed.
        seed: Seeds the local searches and the single starts.
        progress: Called with a line of text as each run ends.
    """
    check_options("global", gap, time_limit, workers)
    if starts < 0:
        raise InputError(f"starts is {starts}: give 0 or more")
    named, methods = _named(networks), _expanded(methods)
    solves = [[Run(network, method, time_limit, gap, seed) for method in methods] for network in named]
    singles = [[Run(n, SINGLE_START, time_limit, gap, seed + s) for s in range(starts)] for n in named]
    keys = {run: run.key for own in (*solves, *singles) for run in own}
    journal = None if checkpoint is None else Journal(checkpoint, "runs.jsonl", FORMAT)
    rows = {row.get("key"): row for row in journal.read() if row.get("status") != "failed"} if journal else {}
    waiting = [run for run, key in keys.items() if key not in rows]

    clock, patience_s = Clock(math.inf), _OVERRUN_FACTOR * time_limit + _OVERRUN_S
    with (
        clock.stopped_by_ctrl_c(),
        Workers(workers, chosen_executor(executor, scheduler), isolate=True) as pool,
    ):
        for done, (position, row) in enumerate(
            pool.run(perform, waiting, clock, give_up_after_s=patience_s), 1
        ):
            if isinstance(row, Lost):
                if clock.expired:
                    continue
                row = failed(row.reason)
            run = waiting[position]
            rows[keys[run]] = row = {
                "key": keys[run],
                "network": run.network.name,
                "method": run.method,
                **row,
            }
            if journal:
                journal.append(row)
            if progress:
                progress(f"{done}/{len(waiting)}  {_described(row)}")

    from heatnet_ca.studies.dataset import to_dataset

    solved, started = (
        [[rows.get(keys[run], {"status": "missing"}) for run in own] for own in runs]
        for runs in (solves, singles)
    )
    return to_dataset(named, methods, solved, started).assign_attrs(
        time_limit=float(time_limit), target_gap=gap
    )


def _named(networks: Iterable[Network]) -> list[Network]:
    given = [networks] if isinstance(networks, Network | str) else list(networks)
    if not given or not all(isinstance(network, Network) for network in given):
        raise InputError("a study needs a list of networks: load files with heatnet_ca.load first")
    named = [n if n.name else n.replace(name=f"network {place}") for place, n in enumerate(given, 1)]  # type: ignore[union-attr]
    problems = [
        f"{count} networks are named {name!r}: give each a name of its own"
        for name, count in Counter(network.name for network in named).items()
        if count > 1
    ]
    problems += [
        f"network {network.name!r} has storages or several steps: a study takes one step without storages"
        for network in named
        if network.step_count > 1 or network.storages
    ]
    if problems:
        raise InputError(problems)
    return named


def _expanded(methods: Sequence[str]) -> list[str]:
    methods = [methods] if isinstance(methods, str) else list(methods)
    if not methods:
        raise InputError("a study needs at least one method")
    if set(methods) <= set(OUR_METHODS):
        return list(dict.fromkeys(methods))
    from heatnet_ca.paper import SETTINGS

    known = [*OUR_METHODS, "paper", *SETTINGS]
    if unknown := [method for method in methods if method not in known]:
        choices = f"choose from {', '.join(known)}"
        raise InputError(
            [f"method {quoted(m)} is unknown: {suggest(str(m), known, choices)}" for m in unknown]
        )
    return list(dict.fromkeys(name for m in methods for name in (SETTINGS if m == "paper" else [m])))


def _described(row: Row) -> str:
    figures = (("cost", "cost {:.7g}"), ("gap", "gap {:.3%}"), ("seconds", "{:.1f} s"))
    known = [form.format(row[name]) for name, form in figures if row.get(name) is not None]
    note = [row["note"]] if row["status"] == "failed" else []
    return "  ".join([row["network"], row["method"], row["status"], *known, *note])
