"""The coupled model in SCIP: the paper's model of each step, tied by the levels."""

import math
from dataclasses import dataclass

import numpy as np
import pyscipopt as scip

from heatnet_ca.bounds.scip.solver import Solver
from heatnet_ca.model.scale import COST_IN_UNITS
from heatnet_ca.model.state import State
from heatnet_ca.paper.appendix import SCIP_SETTINGS, AppendixModel
from multiperiod.model.horizon import Horizon
from multiperiod.model.incumbent import ScheduleIncumbent

Levels = dict[tuple[int, ...], scip.Variable]  # by step and tank, in multiples of the scale's level


@dataclass(frozen=True, eq=False)
class Verdict:
    """SCIP's bound, infinite if it sees no point, and its best point if that beats the incumbent's."""

    bound: float = -math.inf
    states: list[State] | None = None


def solve_in_scip(incumbent: ScheduleIncumbent) -> Verdict:
    solver, horizon = Solver(), incumbent.horizon
    model, cost_unit = solver.model, incumbent.cost_scale / COST_IN_UNITS
    model.setParams({**SCIP_SETTINGS, "limits/gap": incumbent.gap / 2})
    steps = []
    for step, circuit in enumerate(horizon.circuits):
        if incumbent.clock.expired:
            return Verdict()
        steps.append(AppendixModel(model, circuit, f"t{step}_"))
    levels = _add_levels(model, horizon, steps)
    weights = (horizon.hours / cost_unit).tolist()
    model.setObjective(scip.quicksum(w * s.cost_per_h for w, s in zip(weights, steps, strict=True)))
    if incumbent.schedule is not None:
        start = model.createSol()
        for block, point in zip(steps, incumbent.schedule, strict=True):
            block.assign(start, point.state)
        for index, level_kwh in np.ndenumerate(horizon.levels_kwh([p.heat_kw for p in incumbent.schedule])):
            start[levels[index]] = level_kwh / horizon.scale.level_kwh
        model.addSol(start)
    # The rest of the time is for IPOPT, to turn SCIP's point into one that passes the check.
    bound = cost_unit * solver.run(
        0.95 * incumbent.clock.remaining_s, lambda: not incumbent.clock.expired, lambda _: None
    )
    incumbent.statistics["nodes"] += model.getNTotalNodes()
    best = model.getBestSol() if model.getNSols() else None
    if best is None or cost_unit * model.getSolObjVal(best) >= incumbent.cost - 0.1 * incumbent.tolerance:
        return Verdict(bound)
    return Verdict(bound, [block.state(best) for block in steps])


def _add_levels(model: scip.Model, horizon: Horizon, steps: list[AppendixModel]) -> Levels:
    unit_kwh = horizon.scale.level_kwh
    least, most = horizon.min_level_kwh / unit_kwh, horizon.max_level_kwh / unit_kwh
    levels = {
        index: model.addVar(f"level{index}", lb=float(least[index]), ub=float(most[index]))
        for index in np.ndindex(horizon.shape)
    }
    for (step, tank), level in levels.items():
        before = levels[step - 1, tank] if step else float(horizon.initial_kwh[tank] / unit_kwh)
        drawn = float(horizon.hours[step] / unit_kwh) * steps[step].tank_heat_kw[tank]
        model.addCons(level == float(horizon.retained[step, tank]) * before - drawn)
    return levels
