"""`solve`: from a network of any number of steps to a result."""

import math
import os
from collections.abc import Callable
from concurrent.futures import Executor
from itertools import takewhile
from typing import Any, Literal, get_args

from heatnet_ca.api import check_options
from heatnet_ca.errors import InputError
from heatnet_ca.model.friction import Friction, check_friction
from heatnet_ca.network import Network
from heatnet_ca.paper.scope import PAPER
from heatnet_ca.results import Result, build_result
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.outcome import Progress
from heatnet_ca.runtime.parallel import Workers, chosen_executor
from heatnet_ca.solving.colebrook import solve_with_colebrook
from heatnet_ca.solving.findings import Findings
from heatnet_ca.solving.step import Method
from multiperiod.failure import explain
from multiperiod.master.proof import reprove_if_refuted
from multiperiod.model.horizon import Horizon
from multiperiod.model.incumbent import ScheduleIncumbent
from multiperiod.strategies.coupled import solve_as_one
from multiperiod.strategies.decomposition import solve_by_prices
from multiperiod.strategies.two_stage import solve_in_two_stages
from multiperiod.subproblems.answering import require_floors
from multiperiod.subproblems.checkpoint import Checkpoint
from multiperiod.subproblems.step_solver import Resources, StepSolver

Strategy = Literal["prices", "two-stage", "coupled"]

_CLOSING_S_PER_STEP, _CLOSING_S_PER_PIPE = 2e-3, 4e-6
_FLOOR_SHARE = 0.25  # of the time limit at most, to look for a cost without a floor


def solve(
    network: Network,
    method: Method = "global",
    *,
    strategy: Strategy = "prices",
    friction: Friction = "nikuradse",
    gap: float = 1e-4,
    time_limit: float | None = 60,
    workers: int = 1,
    executor: Executor | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the cheapest way to run a network and its storages over all steps, and prove a bound on it.

    Args:
        network: Any network.
        method: How each step is solved: "local" is IPOPT alone, "bound" adds HiGHS, and "global" adds SCIP.
        strategy: "prices" is the price decomposition. "two-stage" and "coupled" are the paper's methods.
        friction: "colebrook" freezes Colebrook's factors at the optimum, and solves again until they agree.
            The result's network has those factors, and the proof holds for them.
        gap: Stop once (cost − lower bound) / |cost| is proven to be no larger.
        time_limit: Seconds for the whole call, or None for no limit. Ctrl-C also returns the best so far.
        workers: The number of local processes; with an executor, the number of tasks to keep in it.
        executor: Solve the steps through this `concurrent.futures` executor.
        scheduler: Solve the steps on the Dask cluster at this address.
        checkpoint: A folder that keeps each finished step, and from which a later call resumes.
        seed: Seeds the restarts of the local search.
        progress: Called after each step, and whenever the cost or the bound changes.
    """
    check_options(method, gap, time_limit, workers)
    _check_choices(method, strategy)
    check_friction(friction)
    if friction == "colebrook":

        def with_factors(frozen: Network, is_trial: bool, seconds: float) -> Result:
            options: dict[str, Any] = {"gap": gap, "workers": workers, "seed": seed, "time_limit": seconds}
            options |= {"executor": executor, "scheduler": scheduler, "checkpoint": checkpoint}
            if is_trial:
                return solve(frozen, "local", **options)
            return solve(frozen, method, strategy=strategy, progress=progress, **options)

        return solve_with_colebrook(network, with_factors, time_limit)
    clock = Clock(math.inf if time_limit is None else time_limit)
    with clock.stopped_by_ctrl_c():
        horizon = Horizon.of(network)
        closing_s = min(_closing_s(network), clock.limit_s / 2)
        findings = Findings(network, clock)
        solving_s = findings.solvers_clock.remaining_s - closing_s
        incumbent = ScheduleIncumbent(horizon, clock.within(solving_s), gap, findings.watching(progress))
        incumbent.last_clock = clock.within(solving_s + closing_s / 2)
        if strategy == "two-stage" or (strategy == "coupled" and method != "local"):
            for circuit in takewhile(lambda _: not clock.expired, horizon.circuits):
                PAPER.require(circuit, 'use the strategy "prices"')
        require_floors(network, horizon, incumbent.clock.within(_FLOOR_SHARE * incumbent.clock.remaining_s))
        saved = None if checkpoint is None else Checkpoint(checkpoint)
        with Workers(workers, chosen_executor(executor, scheduler)) as pool:
            step_solver = StepSolver(incumbent, Resources(pool, saved, seed))
            if strategy == "prices":
                solve_by_prices(step_solver, method)
            elif strategy == "two-stage":
                solve_in_two_stages(network, step_solver, method)
            else:
                solve_as_one(step_solver, method)
            reprove_if_refuted(step_solver)
            if incumbent.schedule is None and (strategy != "two-stage" or not network.storages):
                incumbent.notes += explain(network, step_solver)
        if incumbent.status == "infeasible" and incumbent.certified_bound < math.inf:
            incumbent.notes.append(
                "That no schedule exists rests on the word of HiGHS or SCIP for some step's bound."
            )
        incumbent.record()
    result = build_result(
        network,
        None if incumbent.schedule is None else [point.state for point in incumbent.schedule],
        status=incumbent.status,
        lower_bound=incumbent.bound,
        certified_bound=incumbent.certified_bound,
        seconds=clock.elapsed_s,
        method=f"{method}, {strategy}",
        history=incumbent.history,
        statistics={**incumbent.statistics, "distinct_steps": step_solver.distinct_steps},
        notes=incumbent.notes,
        heat_value_per_kwh=incumbent.prices,
    )
    return findings.added_to(result)


def _closing_s(network: Network) -> float:
    """The time to keep for the last bound and the result's tables."""
    return network.step_count * (_CLOSING_S_PER_STEP + _CLOSING_S_PER_PIPE * len(network.pipes))


def _check_choices(method: str, strategy: str) -> None:
    if strategy not in get_args(Strategy):
        raise InputError(f"strategy {strategy!r} is unknown: choose one of {', '.join(get_args(Strategy))}")
    if strategy == "coupled" and method == "bound":
        raise InputError("the coupled model has no bound without SCIP: choose the method local or global")
