"""Run SCIP on the appendix model with some of the paper's methods, and cross-check its result."""

import math

import numpy as np
import pyscipopt as scip

from heatnet_ca.bounds.scip.solver import Solver
from heatnet_ca.local.trials import Trials
from heatnet_ca.model.scale import Scale, cost_scale_of
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.paper import branching, heuristics, rows
from heatnet_ca.paper.appendix import SCIP_SETTINGS, AppendixModel
from heatnet_ca.paper.hydraulics import Hydraulics
from heatnet_ca.runtime.gap import COST_TOLERANCE, refutes
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.solving.step import find_point, solve_step

CONTROL_SHARE = 0.15  # of the time limit, for our own search before SCIP starts
# Once SCIP has closed the gap, our own method gets this share of the time so far to find a cheaper point.
CHECK_SHARE, LEAST_CHECK_S = 0.25, 1.0


def solve_with_methods(incumbent: Incumbent, methods: frozenset[str]) -> None:
    incumbent.begin("scip")
    # The points of our own search stay hidden from SCIP. They give the cost's size, and catch a wrong bound.
    control = Incumbent(
        incumbent.circuit, incumbent.clock.within(CONTROL_SHARE * incumbent.clock.remaining_s)
    )
    find_point(control, seed=0).improve(control.clock)
    _conclude(
        incumbent, control.best, run_scip(incumbent, methods, Scale.of(incumbent.circuit, control.cost_scale))
    )


def run_scip(incumbent: Incumbent, methods: frozenset[str], scale: Scale) -> float:
    """Solve, and return SCIP's final dual bound. The incumbent gets the points and bounds found meanwhile."""
    solver, trials, unit = Solver(), Trials(incumbent), scale.cost_per_h
    is_trusted = not _rewards_endless_flow(incumbent)
    model = solver.model
    model.setParams({**SCIP_SETTINGS, "limits/gap": incumbent.gap / 2})
    step = AppendixModel(model, incumbent.circuit)
    model.setObjective(step.cost_per_h / unit)
    _add_rows(step, incumbent, methods)
    if "LPHeur" in methods:
        heuristics.add_lp_heuristic(solver, step, trials)
    if "HydrHeur" in methods:
        heuristics.add_hydraulic_heuristic(solver, step, trials, lambda water: _flow_rows(water, methods))
    rule = _add_root_branching(solver, step, incumbent, methods)

    def go_on() -> bool:
        if incumbent.statistics["refuted_bounds"]:
            return False
        if is_trusted and model.getStage() == scip.SCIP_STAGE.SOLVING and solver.bound < math.inf:
            incumbent.prove(unit * solver.bound)
        return not incumbent.finished

    def found(solution: scip.scip.Solution) -> None:
        if unit * model.getSolObjVal(solution) < incumbent.cost - COST_TOLERANCE * incumbent.cost_scale:
            heuristics.in_its_directions(trials, step.state(solution))

    bound = (
        solver.run(incumbent.clock.remaining_s, go_on, found) if not incumbent.clock.expired else -math.inf
    )
    incumbent.statistics["nodes"] = model.getNTotalNodes() if bound > -math.inf else 0
    if rule is not None:
        incumbent.statistics["root_children"] = rule.children
    return unit * bound if is_trusted else -math.inf


def _rewards_endless_flow(incumbent: Incumbent) -> bool:
    """The optimum may then have a hundred times the usual flow, at a fall below SCIP's tolerances."""
    circuit, consumers = incumbent.circuit, incumbent.circuit.consumers
    unlimited = np.flatnonzero(consumers.served & (consumers.min_excess_k <= consumers.return_excess_k))
    if found := len(unlimited) > 0 and bool((circuit.of_sources("power_price_per_kwh") < 0).any()):
        name = consumers.id[unlimited[0]]
        incumbent.notes.append(
            "SCIP's bound is not reliable while a pump is paid to run and a consumer has no least supply "
            f"temperature, and was left out. Give consumer {name!r} a min_supply_temp_c."
        )
    return found


def _flow_rows(water: Hydraulics, methods: frozenset[str]) -> dict[str, int]:
    counts = {}
    if "Cycle" in methods:
        counts["flow_conservation_rows"] = rows.add_binary_flow_conservation(water)
        counts["cycle_rows"] = rows.add_cycle_rows(water)
    if "SupRet" in methods:
        counts["flows_tied"] = rows.tie_supply_and_return(water)
    return counts


def _add_rows(step: AppendixModel, incumbent: Incumbent, methods: frozenset[str]) -> None:
    counts = _flow_rows(step.water, methods)
    if "MixSimpl" in methods:
        counts["mixing_rows_simplified"] = rows.simplify_mixing(step, incumbent.clock.remaining_s / 2)
    incumbent.statistics.update(counts)
    for name, note in (
        ("cycle_rows", "Cycle adds no cycle rows: the network has no loop, or one without friction."),
        ("flows_tied", "SupRet does not apply: the supply and the return side need not carry equal flows."),
        ("mixing_rows_simplified", "MixSimpl does not apply: presolving leaves every point several inflows."),
    ):
        if counts.get(name) == 0:
            incumbent.notes.append(note)


def _add_root_branching(
    solver: Solver, step: AppendixModel, incumbent: Incumbent, methods: frozenset[str]
) -> branching.RootBranching | None:
    for name in ("BranchTree", "BranchAll"):
        if name not in methods:
            continue
        if reason := branching.obstacle(incumbent.circuit, tree_only=name == "BranchTree"):
            incumbent.notes.append(f"{name} does not apply: {reason}.")
        else:
            everyone = np.ones(len(step.water.served), bool)
            candidates = branching.leaf_consumers(incumbent.circuit) if name == "BranchTree" else everyone
            return branching.RootBranching(solver, step, candidates)
    return None


def _conclude(incumbent: Incumbent, known: State | None, bound: float) -> None:
    """Record SCIP's final bound, unless our own method finds a point that refutes it."""
    if bound < math.inf and not incumbent.statistics["refuted_bounds"]:
        incumbent.prove(bound)
    if bound == math.inf and incumbent.best is None and known is None:
        own = solve_step(incumbent.circuit, incumbent.clock, method="bound", gap=math.inf)
        if own.status == "infeasible":
            incumbent.prove(math.inf, certified=True)
            return
        if (known := own.state) is None:
            incumbent.notes.append("SCIP called the network infeasible, which could not be confirmed.")
            return
    elif incumbent.closed:
        clock = incumbent.clock.within(max(CHECK_SHARE * incumbent.clock.elapsed_s, LEAST_CHECK_S))
        known = (
            solve_step(incumbent.circuit, clock, method="bound", gap=incumbent.gap, start=known).state
            or known
        )
    if known is not None:
        cost, scale = cost_per_h(incumbent.circuit, known), cost_scale_of(incumbent.circuit, known)
        if refutes(cost, max(bound, incumbent.bound), scale):
            incumbent.offer(known)
    if bound == math.inf:
        incumbent.prove(bound)
