"""`LPHeur` and `HydrHeur`: guess the flow directions, and let IPOPT solve what is left."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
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
from heatnet_ca.model.vectors import join
from heatnet_ca.paper.appendix import SCIP_SETTINGS, AppendixModel
from heatnet_ca.paper.block import Block
from heatnet_ca.paper.hydraulics import Hydraulics
from heatnet_ca.runtime.clock import Clock

EVERY_TENTH_LEVEL, ROOT_ONLY = 10, 0
HYDRAULIC_NODES, HYDRAULIC_GAP = 200, 0.01
HYDRAULIC_SHARE = 0.2  # of the time that is left


def in_its_directions(trials: Trials, guess: State) -> State | None:
    """IPOPT's checked point with the flow directions of `guess`. The incumbent gets it too."""
    mode = mode_of(trials.circuit, guess, trials.problem.trace_kg_s)
    point = trials.afresh(mode, trials.problem.to_vector(guess))
    return None if point is None else point.state


class DirectionHeuristic(scip.Heur):
    """A primal heuristic that runs IPOPT in the flow directions of each guess, until one gives a point."""

    def __init__(
        self,
        name: str,
        guesses: Callable[[], Iterable[State]],
        solver: Solver,
        step: AppendixModel,
        trials: Trials,
    ) -> None:
        self._name, self._guesses = name, guesses
        self._solver, self._step, self._trials = solver, step, trials

    def include(self, frequency: int, timing: int) -> None:
        self._solver.model.includeHeur(
            self, self._name, "fixes directions", "d", freq=frequency, timingmask=timing
        )

    def heurexec(self, heurtiming: int, nodeinfeasible: bool) -> dict[str, int]:
        result, incumbent = SCIP_RESULT.DIDNOTFIND, self._trials.incumbent
        with self._solver.guarded():
            cost, guesses = incumbent.cost, () if nodeinfeasible else self._guesses()
            state = next(filter(None, (in_its_directions(self._trials, guess) for guess in guesses)), None)
            incumbent.statistics[f"{self._name}_calls"] += 1
            if state is not None and incumbent.cost < cost:
                incumbent.statistics[f"{self._name}_successes"] += 1
                solution = self.model.createOrigSol(self)
                self._step.assign(solution, state)
                if self.model.trySol(solution, printreason=False):
                    result = SCIP_RESULT.FOUNDSOL
        return {"result": result}


def add_lp_heuristic(solver: Solver, step: AppendixModel, trials: Trials) -> None:
    def from_the_lp() -> list[State]:
        solved = solver.model.getLPSolstat() == scip.SCIP_LPSOLSTAT.OPTIMAL
        return [step.state(None)] if solved else []

    heuristic = DirectionHeuristic("lp_heuristic", from_the_lp, solver, step, trials)
    heuristic.include(EVERY_TENTH_LEVEL, SCIP_HEURTIMING.AFTERLPNODE)


def add_hydraulic_heuristic(
    solver: Solver, step: AppendixModel, trials: Trials, add_rows: Callable[[Hydraulics], object]
) -> None:
    def from_hydraulics() -> Iterator[State]:
        circuit, clock = trials.circuit, trials.incumbent.clock
        clock = clock.within(HYDRAULIC_SHARE * clock.remaining_s)
        # The paper's problem comes first. It knows no limit on heat, so it may overload a small supplier.
        may_overload = len(circuit.suppliers) > 1 and np.isfinite(circuit.suppliers.max_heat_kw).any()
        for limit_heat in (False, True) if may_overload else (False,):
            share = 0.5 if may_overload and not limit_heat else 1
            own_clock = clock.within(share * clock.remaining_s)
            if guess := solve_hydraulics(circuit, add_rows, own_clock, limit_heat=limit_heat):
                yield guess

    heuristic = DirectionHeuristic("hydraulic_heuristic", from_hydraulics, solver, step, trials)
    heuristic.include(ROOT_ONLY, SCIP_HEURTIMING.BEFORENODE)


def solve_hydraulics(
    circuit: Circuit, add_rows: Callable[[Hydraulics], object], clock: Clock, *, limit_heat: bool = False
) -> State | None:
    """The cheapest pumping that SCIP finds within a limit on nodes, in the model without temperatures.

    Each consumer draws at least what its demand needs at the highest temperature. With `limit_heat`, no
    supplier gives more water than it could heat that far. The temperatures and heats returned are guesses.
    """
    solver = Solver()
    block = Block(solver.model, circuit)
    water, suppliers = Hydraulics(block), block.circuit.suppliers
    add_rows(water)
    demand_kw, least_kg_s = circuit.consumers.demand_kw.sum(), block.ranges.consumer_flow_kg_s[0].sum()
    if limit_heat and demand_kw > 0:
        most_kg_s = suppliers.max_heat_kw * least_kg_s / block.circuit.consumers.demand_kw.sum()
        block.require(water.supplier_flow, 0, most_kg_s)
    block.expose(
        excess_k=ca.SX(len(circuit.points), 1),
        supplier_heat_kw=ca.SX(len(suppliers), 1),
        tank_heat_kw=ca.SX(len(circuit.tanks), 1),
    )
    prices = np.append(suppliers.power_price_per_kwh, circuit.tanks.power_price_per_kwh)
    pump_w = 1000 * join(water.supplier_pump_kw, water.tank_pump_kw)
    solver.model.setObjective(scip.Expr() + block.terms(ca.dot(prices / (abs(prices).max() or 1), pump_w))[0])
    solver.model.setParams({**SCIP_SETTINGS, "limits/nodes": HYDRAULIC_NODES, "limits/gap": HYDRAULIC_GAP})
    solver.run(clock.remaining_s, lambda: not clock.expired, lambda _: None)
    if not solver.model.getNSols():
        return None
    state, hot = block.state(solver.model.getBestSol()), np.array(circuit.points.side) == "supply"
    return_k = circuit.consumers.return_excess_k.max(initial=0)
    heat_kw = state.supplier_flow_kg_s * demand_kw / max(state.supplier_flow_kg_s.sum(), 1e-9)
    return replace(state, excess_k=np.where(hot, block.ranges.hottest_k, return_k), supplier_heat_kw=heat_kw)
