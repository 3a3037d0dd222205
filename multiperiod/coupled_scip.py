"""The coupled model in SCIP: the paper's model of each step, tied by the levels."""

import math

import numpy as np
import pyscipopt as scip

from heatnet_ca.model.state import State
from heatnet_ca.paper.appendix import SCIP_SETTINGS, AppendixModel
from heatnet_ca.scip.solver import Solver
from multiperiod.book import Book


def solve_in_scip(book: Book) -> list[State] | None:
    """Enter SCIP's bound in the book. Returns its best point, unchecked, if that looks cheaper."""
    solver, horizon = Solver(), book.horizon
    model = solver.model
    model.setParams({**SCIP_SETTINGS, "limits/gap": book.gap})
    steps = []
    for step, circuit in enumerate(horizon.circuits):
        if book.clock.expired:
            return None
        steps.append(AppendixModel(model, circuit, f"t{step}_"))
    levels = {
        index: model.addVar(f"level{index}", lb=least_kwh, ub=float(horizon.max_level_kwh[index]))
        for index, least_kwh in np.ndenumerate(horizon.min_level_kwh)
    }
    for (step, tank), level in levels.items():
        before = levels[step - 1, tank] if step else float(horizon.initial_kwh[tank])
        drawn = float(horizon.hours[step]) * steps[step].tank_heat_kw[tank]
        model.addCons(level == float(horizon.retained[step, tank]) * before - drawn)
    model.setObjective(
        scip.quicksum(float(h) * s.cost_per_h for h, s in zip(horizon.hours, steps, strict=True))
    )
    if book.schedule is not None:
        start = model.createSol()
        for block, point in zip(steps, book.schedule, strict=True):
            block.assign(start, point.state)
        for index, level_kwh in np.ndenumerate(horizon.levels_kwh([p.heat_kw for p in book.schedule])):
            start[levels[index]] = level_kwh
        model.addSol(start)
    # The rest of the time is for IPOPT, to turn SCIP's point into one that passes the check.
    bound = solver.run(0.95 * book.clock.remaining_s, lambda: not book.clock.expired, lambda _: None)
    if bound < math.inf:
        book.prove(bound)
    else:  # SCIP gives no certificate for this, and has been wrong about it
        book.notes.append('SCIP called the model infeasible, which is no proof: try the strategy "prices".')
    book.statistics["nodes"] += model.getNTotalNodes()
    best = model.getBestSol() if model.getNSols() else None
    if best is None or model.getSolObjVal(best) >= book.cost - 0.1 * book.tolerance:
        return None
    return [block.state(best) for block in steps]
