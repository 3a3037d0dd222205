"""The horizon seen through its cuts: a linear program whose optimum is a proven bound.

Branching divides a step's range of heat into *cells*. The program then picks one cell for each step, so
branches in different steps add to its size instead of multiplying.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.model.circuit import Floats
from multiperiod.facts import Cut, Facts, Objective
from multiperiod.horizon import Box, Horizon
from multiperiod.program import Program, Terms


@dataclass(frozen=True, eq=False)
class Relaxed:
    bound: float
    cells: list[Box] | None = None  # where the bound is reached
    prices: Floats | None = None  # only while no step has been divided


def relax(
    horizon: Horizon, facts: Sequence[Facts], cells: Sequence[Sequence[Box]], seconds: float = math.inf
) -> Relaxed:
    program, bounded = Program(), True
    choices: list[dict[int, Box]] = []
    heat: list[list[Terms]] = []
    for known, divided, hours in zip(facts, cells, horizon.hours, strict=True):
        alive = [cell for cell in divided if not known.rules_out(cell)]
        if not alive:
            return Relaxed(math.inf)
        choice = {program.binary() if len(alive) > 1 else program.variable(): cell for cell in alive}
        program.row([(chosen, 1) for chosen in choice], 1, 1)
        parts = []
        for chosen, cell in choice.items():
            cuts = known.cuts_on(cell)
            bounded &= _limit_cost(cuts)
            parts.append(_add_cell(program, cell, cuts, chosen, hours, Objective((0.0,) * len(cell.low)))[1])
        choices.append(choice)
        heat.append([[(column, 1) for column in columns] for columns in zip(*parts, strict=True)])
    level_rows = program.tie_to_levels(horizon, heat)
    solution = program.solve(seconds)
    bound = solution.bound if bounded or solution.bound == math.inf else -math.inf
    if (values := solution.values) is None:
        return Relaxed(bound)
    picked = [choice[max(choice, key=values.__getitem__)] for choice in choices]
    return Relaxed(bound, picked, None if solution.duals is None else -solution.duals[level_rows])


def floors(facts: Sequence[Facts], cells: Sequence[Box], objectives: Sequence[Objective]) -> Floats:
    """For each step, the bound that its cuts already prove for its objective over its cell."""
    program = Program()
    chosen = program.variable(0, 1, 1)
    cuts = [known.cuts_on(cell) for known, cell in zip(facts, cells, strict=True)]
    columns = [
        _add_cell(program, cell, cuts[step], chosen, 1, objectives[step]) for step, cell in enumerate(cells)
    ]
    values, result = program.solve().values, np.full(len(cells), -math.inf)
    for step, ((cost, heat), objective) in enumerate(zip(columns, objectives, strict=True)):
        if values is not None and (_limit_cost(cuts[step]) or not objective.weight):
            result[step] = objective.weight * values[cost] + values[heat] @ objective.price
    return result


def _limit_cost(cuts: Sequence[Cut]) -> bool:
    return any(cut.objective.weight for cut in cuts)


def _add_cell(
    program: Program, cell: Box, cuts: Sequence[Cut], chosen: int, hours: float, objective: Objective
) -> tuple[int, list[int]]:
    """Return the variables for cost and heat, which obey the cell if `chosen` is 1 and vanish if it is 0."""
    cost = program.variable(hours * objective.weight if _limit_cost(cuts) else 0)
    heat = [program.variable(hours * price) for price in objective.price]
    for column, low, high in zip(heat, cell.low, cell.high, strict=True):
        program.row([(column, 1), (chosen, -low)], low=0)
        program.row([(column, 1), (chosen, -high)], high=0)
    for cut in cuts:
        priced = zip(heat, cut.objective.price, strict=True)
        program.row([(cost, cut.objective.weight), *priced, (chosen, -cut.bound)], low=0)
    return cost, heat
