"""`LPHeur` and `HydrHeur`: guess the flow directions, and let IPOPT solve what is left."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import casadi as ca
import numpy as np
import pyscipopt as scip
from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT

from heatnet_ca.bounds.scip.solver import Solver
from heatnet_ca.local.mode import mode_of
from heatnet_ca.local.trials import Trials
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.paper.appendix import AppendixModel
from heatnet_ca.paper.block import Block
from heatnet_ca.paper.hydraulics import Hydraulics
from heatnet_ca.runtime.clock import Clock

EVERY_TENTH_LEVEL, ROOT_ONLY = 10, 0
HYDRAULIC_NODES = 200
HYDRAULIC_SHARE = 0.2  # of the time that is left


def in_its_directions(trials: Trials, guess: State) -> State | None:
    """IPOPT's checked point with the flow directions of `guess`. The incumbent gets it too."""
    mode = mode_of(trials.circuit, guess, trials.problem.trace_kg_s)
    point = trials.afresh(mode, trials.problem.to_vector(guess))
    return None if point is None else point.state


class DirectionHeuristic(scip.Heur):
    def __init__(
        self,
        name: str,
        guess: Callable[[], State | None],
        solver: Solver,
        step: AppendixModel,
        trials: Trials,
    ) -> None:
        self._name, self._guess, self._solver, self._step, self._trials = name, guess, solver, step, trials

    def include(self, frequency: int, timing: int) -> None:
        self._solver.model.includeHeur(
            self, self._name, "fixes directions", "d", freq=frequency, timingmask=timing
        )

    def heurexec(self, heurtiming: int, nodeinfeasible: bool) -> dict[str, int]:
        result, incumbent = SCIP_RESULT.DIDNOTFIND, self._trials.incumbent
        with self._solver.guarded():
            cost, guess = incumbent.cost, None if nodeinfeasible else self._guess()
            state = None if guess is None else in_its_directions(self._trials, guess)
            incumbent.statistics[f"{self._name}_calls"] += 1
            if state is not None and incumbent.cost < cost:
                incumbent.statistics[f"{self._name}_successes"] += 1
                solution = self.model.createOrigSol(self)
                self._step.assign(solution, state)
                if self.model.trySol(solution, printreason=False):
                    result = SCIP_RESULT.FOUNDSOL
        return {"result": result}


def add_lp_heuristic(solver: Solver, step: AppendixModel, trials: Trials) -> None:
    def from_the_lp() -> State | None:
        solved = solver.model.getLPSolstat() == scip.SCIP_LPSOLSTAT.OPTIMAL
        return step.state(None) if solved else None

    heuristic = DirectionHeuristic("lp_heuristic", from_the_lp, solver, step, trials)
    heuristic.include(EVERY_TENTH_LEVEL, SCIP_HEURTIMING.AFTERLPNODE)


def add_hydraulic_heuristic(
    solver: Solver, step: AppendixModel, trials: Trials, add_rows: Callable[[Hydraulics], object]
) -> None:
    def from_hydraulics() -> State | None:
        clock = trials.incumbent.clock
        return _solve_hydraulics(trials.circuit, add_rows, clock.within(HYDRAULIC_SHARE * clock.remaining_s))

    heuristic = DirectionHeuristic("hydraulic_heuristic", from_hydraulics, solver, step, trials)
    heuristic.include(ROOT_ONLY, SCIP_HEURTIMING.BEFORENODE)


def _solve_hydraulics(
    circuit: Circuit, add_rows: Callable[[Hydraulics], object], clock: Clock
) -> State | None:
    """The least pump power without temperatures, but with the flows that the demands need at least."""
    solver = Solver()
    block = Block(solver.model, circuit)
    water, suppliers = Hydraulics(block), block.circuit.suppliers
    add_rows(water)
    # A supplier's water may carry no more than its largest heat, at the rise that these flows assume.
    demand_kw, least_kg_s = circuit.consumers.demand_kw.sum(), block.ranges.min_draw_kg_s.sum()
    if demand_kw > 0:
        block.require(
            water.supplier_flow,
            0,
            suppliers.max_heat_kw * least_kg_s / block.circuit.consumers.demand_kw.sum(),
        )
    block.expose(
        excess_k=ca.SX(len(circuit.points), 1),
        supplier_heat_kw=ca.SX(len(suppliers), 1),
        tank_heat_kw=ca.SX(0, 1),
    )
    solver.model.setObjective(block.terms(ca.sum1(water.supplier_pump_kw))[0] * 1000)
    solver.model.setParams({"limits/nodes": HYDRAULIC_NODES, "limits/solutions": 1})
    solver.run(clock.remaining_s, lambda: not clock.expired, lambda _: None)
    if not solver.model.getNSols():
        return None
    state, hot = block.state(solver.model.getBestSol()), np.array(circuit.points.side) == "supply"
    return_k = circuit.consumers.return_excess_k.max(initial=0)
    heat_kw = state.supplier_flow_kg_s * demand_kw / max(state.supplier_flow_kg_s.sum(), 1e-9)
    return replace(state, excess_k=np.where(hot, block.ranges.hottest_k, return_k), supplier_heat_kw=heat_kw)
