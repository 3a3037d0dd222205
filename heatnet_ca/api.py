"""`solve`: from a network of one step to a result."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any, get_args

import numpy as np

from heatnet_ca.bounds.scope import BOUNDS
from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuit, build_circuit
from heatnet_ca.model.friction import Friction, check_friction
from heatnet_ca.network import Network
from heatnet_ca.paper import methods_of
from heatnet_ca.paper.scope import PAPER
from heatnet_ca.results import Result, build_result
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.outcome import Progress
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.colebrook import solve_with_colebrook
from heatnet_ca.solving.findings import Findings
from heatnet_ca.solving.provers import PROVERS, Prover
from heatnet_ca.solving.step import Method, find_point, solve_step

MAX_PIECES = 1000


def solve(
    network: Network,
    method: Method = "global",
    *,
    prover: Prover | None = None,
    setting: str | None = None,
    friction: Friction = "nikuradse",
    gap: float = 1e-4,
    time_limit: float | None = 60,
    workers: int = 1,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the cheapest way to run a network for one step, and prove how close to optimal it is.

    Args:
        network: A network of one step without storages; `multiperiod.solve` takes the others.
        method: "local" is IPOPT alone, "bound" adds every prover but SCIP, and "global" adds SCIP too.
        prover: The one method that is to prove the bound: "set-points", "nested-cuts", "tightening",
            "milp" or "scip". By default the network's structure decides.
        setting: One of the paper's nine settings, to run its algorithm instead of ours.
        friction: "colebrook" freezes Colebrook's factors at the optimum, and solves again until they agree.
            The result's network has those factors, and the proof holds for them.
        gap: Stop once (cost − lower bound) / |cost| is proven to be no larger.
        time_limit: Seconds for the whole call, or None for no limit. Ctrl-C also returns the best so far.
        workers: The number of cores to use.
        seed: Seeds the restarts of the local search.
        progress: Called whenever the cost, the bound or the stage changes.
    """
    check_options(method, gap, time_limit, workers)
    _require_one_step(network)
    if setting is not None and method != "global":
        raise InputError(f"setting {setting!r} is a global method: leave out method {method!r}")
    if prover is not None and prover not in PROVERS:
        raise InputError(f"prover {prover!r} is unknown: choose one of {', '.join(PROVERS)}")
    if prover is not None and (setting is not None or method != "global"):
        raise InputError(f"prover {prover!r} picks the method by itself: leave out method and setting")
    check_friction(friction)
    if friction == "colebrook":

        def with_factors(frozen: Network, is_trial: bool, seconds: float) -> Result:
            if is_trial:
                return solve(frozen, "local", time_limit=seconds, seed=seed)
            options: dict[str, Any] = {"prover": prover, "setting": setting, "gap": gap, "workers": workers}
            return solve(frozen, method, time_limit=seconds, seed=seed, progress=progress, **options)

        return solve_with_colebrook(network, with_factors, time_limit)
    clock = Clock(math.inf if time_limit is None else time_limit)
    findings = Findings(network, clock)
    circuit, (hours,) = _circuit_of(network), network.hours
    if setting is not None:
        PAPER.require(circuit, "leave out the setting")

    def over_the_step(now: Progress) -> Progress:
        cost, bound = (None if value is None else hours * value for value in (now.cost, now.lower_bound))
        return Progress(now.stage, now.seconds, cost, bound)

    report = None if progress is None else lambda now: progress(over_the_step(now))
    with clock.stopped_by_ctrl_c():
        if setting is None:
            outcome = solve_step(
                circuit,
                findings.solvers_clock,
                method=method,
                provers=[prover] if prover else None,
                gap=gap,
                workers=workers,
                seed=seed,
                progress=report,
            )
        else:
            from heatnet_ca.paper.algorithm import solve_with_methods

            incumbent = Incumbent(circuit, findings.solvers_clock, gap, progress=report)
            solve_with_methods(incumbent, methods_of(setting))
            outcome = incumbent.outcome()
        notes = list(outcome.notes)
        if outcome.state is None:
            from heatnet_ca.diagnosis import explain_failure

            notes += explain_failure(network, circuit, clock)
    result = build_result(
        network,
        None if outcome.state is None else [outcome.state],
        status=outcome.status,
        lower_bound=None if outcome.lower_bound is None else hours * outcome.lower_bound,
        certified_bound=None if outcome.certified_bound is None else hours * outcome.certified_bound,
        seconds=clock.elapsed_s,
        method=setting or method,
        history=tuple(map(over_the_step, outcome.history)),
        fixed_directions=outcome.fixed_directions,
        statistics=outcome.statistics,
        notes=tuple(notes),
    )
    return findings.added_to(result)


def bound(network: Network, pieces: int = 1, *, time_limit: float | None = 60) -> float:
    """The lower bound on the cost from one piecewise-linear MILP, without further tightening or branching.

    Args:
        network: A network of one step without storages.
        pieces: The number of equal pieces for each flow and each load's temperature. With 1, the only
            binaries are those of the flow directions.
        time_limit: Seconds for the whole call. When it cuts in, the bound is still proven, but weaker.

    Returns:
        Infinity if the network is proven infeasible, and minus infinity if nothing is proven. Where the
        bounding methods cannot model a field of the network, a logged warning names it.
    """
    from heatnet_ca.solving.proof import Proof

    check_options("bound", 0, time_limit, 1)
    _require_one_step(network)
    if not isinstance(pieces, Integral) or not 1 <= pieces <= MAX_PIECES:
        raise InputError(f"pieces is {pieces!r}: give a whole number from 1 to {MAX_PIECES}")
    clock = Clock(math.inf if time_limit is None else time_limit)
    incumbent = Incumbent(_circuit_of(network), clock, gap=1e-6)
    if note := BOUNDS.note(incumbent.circuit):
        logging.getLogger(__name__).warning(note)
        return -math.inf
    with clock.stopped_by_ctrl_c():
        find_point(incumbent, seed=0)
        Proof(incumbent, ALL_TECHNIQUES).solve_with_pieces(int(pieces))
    return network.hours[0] * float(incumbent.bound)


def check_options(method: str, gap: float, time_limit: float | None, workers: int) -> None:
    problems = []
    if method not in get_args(Method):
        problems.append(f"method {method!r} is unknown: choose one of {', '.join(get_args(Method))}")
    if not 0 <= gap < math.inf:
        problems.append(f"gap is {gap}: give a share of the cost, 0 or more, such as 1e-4")
    if time_limit is not None and not time_limit > 0:
        problems.append(f"time limit is {time_limit}: give a number of seconds above 0")
    if workers < 1:
        problems.append(f"workers is {workers}: give 1 or more")
    if problems:
        raise InputError(problems)


def _circuit_of(network: Network) -> Circuit:
    """The network's one step, in which a supplier that was off pays for its start if it runs."""
    circuit = build_circuit(network)
    start_cost = np.array([0.0 if plant.initially_on else plant.start_cost for plant in network.suppliers])
    return replace(
        circuit, suppliers=replace(circuit.suppliers, running_price_per_h=start_cost / network.hours[0])
    )


def _require_one_step(network: Network) -> None:
    if network.step_count > 1 or network.storages:
        raise InputError("the network has storages or several time steps: solve it with multiperiod.solve")
