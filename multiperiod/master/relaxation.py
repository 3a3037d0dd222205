"""The relaxed master problem: a linear program of the steps' cuts, whose optimum is a proven bound.

Branching divides a step into *cells*, by its range of heat and by the plants that run. The program then picks
one cell for each step, so branches in different steps add to its size instead of multiplying.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.model.circuit import Floats
from heatnet_ca.runtime.clock import Clock
from multiperiod.master.program import Program, Terms
from multiperiod.model.horizon import Box, Horizon
from multiperiod.model.pool import Cut, Objective, StepPool
from multiperiod.model.scale import ROUNDING, Scale

Cells = Sequence[Sequence[Box]]


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The solution of the relaxed master problem."""

    bound: float
    cells: list[Box] | None = None  # where the bound is reached
    prices: Floats | None = None  # only while no step has been divided
    failed: bool = False


def relax(
    horizon: Horizon,
    pools: Sequence[StepPool],
    cells: Cells,
    seconds: float = math.inf,
    clock: Clock | None = None,
) -> Relaxed:
    """`seconds` limit the choice among cells."""
    alive = _alive(pools, cells)
    if not all(alive):
        return Relaxed(math.inf)
    model = _Model(horizon, pools, alive, clock)
    found = model.program.bound(seconds)
    if (values := found.values) is None:
        return Relaxed(model.on_cost(found.value), failed=found.failed)
    picked = [choice[max(choice, key=values.__getitem__)] for choice in model.choices]
    prices = None if found.duals is None else -found.duals[model.level_rows]
    return Relaxed(model.on_cost(found.value), picked, prices)


def certify(
    horizon: Horizon,
    pools: Sequence[StepPool],
    cells: Cells,
    seconds: float = math.inf,
    clock: Clock | None = None,
) -> float:
    """The bound that rests on no solver's word, neither here nor in any step."""
    pools = [known.certified for known in pools]
    alive = _alive(pools, cells)
    if not all(alive):
        return math.inf
    model = _Model(horizon, pools, alive, clock)
    return model.on_cost(model.program.certified_bound(seconds))


def _alive(pools: Sequence[StepPool], cells: Cells) -> Cells:
    steps = zip(pools, cells, strict=True)
    return [[cell for cell in divided if not known.rules_out(cell)] for known, divided in steps]


class _Model:
    """The relaxed master problem, built from the steps' cuts."""

    def __init__(
        self, horizon: Horizon, pools: Sequence[StepPool], cells: Cells, clock: Clock | None
    ) -> None:
        self.program = program = Program(horizon.scale.cost, clock)
        self.choices: list[dict[int, Box]] = []
        self._is_bounded = True
        heat: list[list[Terms]] = []
        unpriced = Objective((0.0,) * horizon.shape[1])
        for known, divided, hours in zip(pools, cells, horizon.hours, strict=True):
            is_divided = len(divided) > 1
            choice = {program.binary() if is_divided else program.variable(0, 1, 1, 1): c for c in divided}
            program.row([(chosen, 1) for chosen in choice], 1, 1)
            parts = []
            for chosen, cell in choice.items():
                cuts, switch = known.cuts_on(cell), chosen if is_divided else None
                self._is_bounded &= _limit_cost(cuts)
                parts.append(_add_cell(program, horizon.scale, cell, cuts, switch, hours, unpriced)[1])
            self.choices.append(choice)
            heat.append([[(column, 1) for column in columns] for columns in zip(*parts, strict=True)])
        self.level_rows = program.tie_to_levels(horizon, heat)
        for plant in horizon.startable:
            program.pay_for_starts(horizon, plant, [self._running(plant, choice) for choice in self.choices])

    def _running(self, plant: int, choice: dict[int, Box]) -> int:
        """A variable that is 1 or 0 where the chosen cell decides the plant, and else free."""
        running = self.program.variable(0, 0, 1, 1)
        self.program.row([(running, 1), *((c, -1) for c, cell in choice.items() if plant in cell.on)], low=0)
        self.program.row([(running, 1), *((c, 1) for c, cell in choice.items() if plant in cell.off)], high=1)
        return running

    def on_cost(self, bound: float) -> float:
        """While some cell has no cut on its cost, the program can only prove that there is no schedule."""
        return bound if self._is_bounded or bound == math.inf else -math.inf


def floors(
    pools: Sequence[StepPool], cells: Sequence[Box], objectives: Sequence[Objective], clock: Clock
) -> Floats:
    """For each step, about how low its cuts let its objective go over its cell."""
    scale = pools[0].scale
    program = Program(scale.cost_per_h, clock)
    cuts = [known.cuts_on(cell) for known, cell in zip(pools, cells, strict=True)]
    columns = [
        _add_cell(program, scale, cell, cuts[step], None, 1, objectives[step])
        for step, cell in enumerate(cells)
    ]
    found, result = program.solve(), np.full(len(cells), -math.inf)
    for step, ((cost, heat), objective) in enumerate(zip(columns, objectives, strict=True)):
        if found is not None and (_limit_cost(cuts[step]) or not objective.weight):
            result[step] = objective.weight * found.values[cost] + found.values[heat] @ objective.price
    return result


def _limit_cost(cuts: Sequence[Cut]) -> bool:
    return any(cut.objective.weight for cut in cuts)


def _add_cell(
    program: Program,
    scale: Scale,
    cell: Box,
    cuts: Sequence[Cut],
    switch: int | None,
    hours: float,
    objective: Objective,
) -> tuple[int, list[int]]:
    """Return the variables for cost and heat, which obey the cell, or vanish where a `switch` is 0."""

    def variable(cost: float, low: float, high: float, unit: float) -> int:
        if switch is None:
            return program.variable(cost, low, high, unit)
        column = program.variable(cost, min(low, 0), max(high, 0), unit)
        program.row([(column, 1), (switch, -low)], low=0)
        program.row([(column, 1), (switch, -high)], high=0)
        return column

    cuts = [cut for cut in cuts if cut.bound < math.inf]
    cost = variable(hours * objective.weight, *_cost_range(cell, cuts, scale), scale.cost_per_h)
    ranges = zip(objective.price, cell.low, cell.high, strict=True)
    heat = [variable(hours * price, low, high, scale.heat_kw) for price, low, high in ranges]
    for cut in cuts:
        terms = [(cost, cut.objective.weight), *zip(heat, cut.objective.price, strict=True)]
        if switch is None:
            program.row(terms, low=cut.bound)
        else:
            program.row([*terms, (switch, -cut.bound)], low=0)
    return cost, heat


def _cost_range(cell: Box, cuts: Sequence[Cut], scale: Scale) -> tuple[float, float]:
    """The highest cut stays inside it all over the cell. Duals prove a bound only on finite ranges."""
    ends = [
        (cut.bound - worth) / cut.objective.weight
        for cut in cuts
        if cut.objective.weight
        for worth in cell.worth(cut.objective.price)
    ]
    if not ends:
        return 0.0, 0.0
    room = scale.cost_per_h + ROUNDING * max(map(abs, ends))  # so that no end ever binds and takes a dual
    return min(ends) - room, max(ends) + room
