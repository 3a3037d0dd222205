"""The modes next to a point's own."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heatnet_ca.local.mode import FREE, Mode, settle
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.local.trials import TRACE, Point
from heatnet_ca.model.circuit import Circuit, Indices
from heatnet_ca.model.graph import components


def opened(circuit: Circuit, suppliers: Indices | None = None, tanks: Indices | None = None) -> Mode | None:
    """Every direction left open, with all units on unless they are given."""
    if suppliers is None:
        suppliers = np.ones(len(circuit.suppliers), dtype=np.intp)
    if tanks is None:
        tanks = np.full(len(circuit.tanks), FREE)
    return settle(circuit, Mode(np.where(circuit.pipes.max_flow_kg_s > 0, FREE, 0), suppliers, tanks))


def turns(problem: StepProblem, point: Point) -> Iterator[Mode]:
    """Turn round each flow that sits at its least value, the one that presses hardest first."""
    circuit, equations, mode = problem.circuit, problem.equations, point.mode
    own = equations.own_pipes
    least_kg_s = circuit.pipes.cooling_kg_s * (1 if circuit.heat_loss == "linear" else 0.5)
    slack_kg_s = np.abs(point.state.pipe_flow_kg_s) - least_kg_s
    pressing = np.flatnonzero(((mode.pipes != 0) & (slack_kg_s < 10 * TRACE * problem.flow_unit))[:own])
    force = np.abs(equations.variables.split(point.run.lam_x)["pipe_flow"])
    series = _series(circuit, mode)[:own]
    for label in dict.fromkeys(series[pressing[np.argsort(-force[pressing], kind="stable")]].tolist()):
        turned = np.where(equations.both_sides(series == label), -mode.pipes, mode.pipes)
        if neighbour := settle(circuit, replace(mode, pipes=turned)):
            yield neighbour


def _series(circuit: Circuit, mode: Mode) -> Indices:
    """A label for each pipe, shared by pipes that carry one and the same flow."""
    pipes, size = circuit.pipes, len(circuit.points)
    moving = np.flatnonzero(mode.pipes)
    ends, owners = np.concatenate([pipes.start[moving], pipes.end[moving]]), np.tile(moving, 2)
    passing = np.bincount(ends, minlength=size) == 2
    served = circuit.consumers.demand_kw > 0
    for units, active in (
        (circuit.consumers, served),
        (circuit.suppliers, mode.suppliers),
        (circuit.tanks, mode.tanks),
    ):
        passing[units.hot[active != 0]] = passing[units.cold[active != 0]] = False
    joined = passing[ends]
    return components(len(pipes) + size, owners[joined], len(pipes) + ends[joined])[: len(pipes)]
