"""Which plants run when, where a start costs money."""

from collections.abc import Sequence
from dataclasses import replace

from heatnet_ca.model.circuit import Circuit
from heatnet_ca.runtime.clock import Clock
from multiperiod.master.restricted import cheapest_commitment
from multiperiod.model.horizon import Box
from multiperiod.primal.pricing import Pricing
from multiperiod.subproblems.step_solver import at_prices

_ROUNDS = 6
_MOST_LOAD = 1.5  # times the demand: with more than this to get rid of, a step is not worth a search


def commit(pricing: Pricing, clock: Clock) -> list[Box] | None:
    """The cells in which the known points give the cheapest schedule, with its starts."""
    horizon, step_solver = pricing.horizon, pricing.step_solver
    boxes = horizon.boxes()
    points = [known.points_in(box) for known, box in zip(step_solver.pools, boxes, strict=True)]
    if clock.expired or not all(points) or (running := cheapest_commitment(horizon, points, clock)) is None:
        return None
    return [box.committed(horizon.startable, own) for box, own in zip(boxes, running, strict=True)]


def improve_commitment(pricing: Pricing, cells: list[Box], clock: Clock) -> list[Box]:
    """Try each plant the other way round in each step, choose anew, and settle the prices for that choice."""
    for _ in range(_ROUNDS):
        for plant in pricing.horizon.startable:
            _try(pricing, [_switched(cell, plant) for cell in cells], clock)
        if (chosen := commit(pricing, pricing.incumbent.clock)) is None or chosen == cells:
            break
        cells = chosen
        pricing.settle(cells, clock)
        if clock.expired:
            break
    return cells


def _try(pricing: Pricing, cells: Sequence[Box], clock: Clock) -> None:
    step_solver = pricing.step_solver
    questions = {
        step: (objective, cell)
        for step, (objective, cell) in at_prices(pricing.prices, cells).items()
        if not clock.expired and _may_fit(step_solver.horizon.circuits[step], cell)
        if not step_solver.with_merit_order(step, cell).rules_out(cell)
    }
    step_solver.ask(questions, "polish", clock=clock)


def _switched(cell: Box, plant: int) -> Box:
    return replace(cell, on=tuple(sorted({*cell.on} ^ {plant})), off=tuple(sorted({*cell.off} ^ {plant})))


def _may_fit(circuit: Circuit, cell: Box) -> bool:
    least_kw = circuit.suppliers.min_heat_kw[list(cell.on)].sum() + sum(cell.low)
    return bool(least_kw <= _MOST_LOAD * circuit.consumers.demand_kw.sum())
