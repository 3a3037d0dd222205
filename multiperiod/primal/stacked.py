"""The coupled model in IPOPT: the steps' smooth problems side by side, tied by the levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from heatnet_ca.local.ipopt import Ipopt
from heatnet_ca.local.mode import Mode
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock
from multiperiod.model.horizon import Box, Horizon
from multiperiod.model.pool import Objective
from multiperiod.subproblems.subproblem import priced

_ITERATIONS = 300


@dataclass(frozen=True, eq=False)
class Stack:
    """A horizon with a mode and a start for each step."""

    horizon: Horizon
    modes: Sequence[Mode]
    starts: Sequence[State]


@dataclass(frozen=True, eq=False)
class Stacked:
    """Where IPOPT stopped; the states are unchecked. The prices are the duals of the levels."""

    converged: bool
    states: list[State]
    prices: Floats


def solve_stack(stack: Stack, clock: Clock) -> Stacked:
    horizon = stack.horizon
    currency = horizon.scale.cost_per_h
    problems = [StepProblem(_in_currency(circuit, currency)) for circuit in horizon.circuits]
    steps = list(zip(problems, stack.modes, stack.starts, strict=True))
    bounds = [problem.bounds(mode) for problem, mode, _ in steps]
    if any(step.contradictory for step in bounds):
        return Stacked(False, list(stack.starts), np.zeros(horizon.shape))
    cost_unit = float(np.mean(horizon.hours * [problem.cost_unit for problem in problems]))
    level_unit = float(np.mean(horizon.hours * [problem.heat_unit for problem in problems]))

    def joined(name: str, levels_kwh: Floats) -> Floats:
        return np.concatenate([*(getattr(step, name) for step in bounds), levels_kwh.ravel() / level_unit])

    levels_kwh = horizon.levels_kwh([start.tank_heat_kw for start in stack.starts])
    levels_kwh = np.clip(levels_kwh, horizon.min_level_kwh, horizon.max_level_kwh)
    run = _solver(problems[0].function, len(horizon)).solve(
        clock,
        _ITERATIONS,
        x0=np.concatenate([*(p.to_vector(start) for p, _, start in steps), levels_kwh.ravel() / level_unit]),
        p=np.concatenate(
            [
                *(problem.parameters(mode) for problem, mode, _ in steps),
                horizon.hours / cost_unit,
                horizon.hours / level_unit,
                horizon.retained.ravel(),
                horizon.initial_kwh / level_unit,
            ]
        ),
        lbx=joined("lbx", horizon.min_level_kwh),
        ubx=joined("ubx", horizon.max_level_kwh),
        lbg=joined("lbg", np.zeros(horizon.shape)),
        ubg=joined("ubg", np.zeros(horizon.shape)),
    )
    vectors = run.x[: len(horizon) * problems[0].size].reshape(len(horizon), -1)
    duals = run.lam_g[len(run.lam_g) - levels_kwh.size :].reshape(horizon.shape)
    states = [problem.to_state(x) for problem, x in zip(problems, vectors, strict=True)]
    return Stacked(run.converged, states, duals * currency * cost_unit / level_unit)


def _in_currency(circuit: Circuit, currency: float) -> Circuit:
    """A step in which everything is free has a cost unit of 1, which must suit the other steps."""
    tanks = circuit.tanks
    whole = Box.between(tanks.min_heat_kw, tanks.max_heat_kw)
    return priced(circuit, Objective((0.0,) * len(tanks), weight=1 / currency), whole)


# A step's function belongs to one thread, and so does the solver that is built on it.
@lru_cache(maxsize=2)
def _solver(step: ca.Function, count: int) -> Ipopt:
    tanks = step.numel_out(2)
    x, p = ca.MX.sym("x", step.numel_in(0), count), ca.MX.sym("p", step.numel_in(1), count)
    weight, duration = ca.MX.sym("weight", count), ca.MX.sym("duration", count)
    level, retained = ca.MX.sym("level", tanks, count), ca.MX.sym("retained", tanks, count)
    initial = ca.MX.sym("initial", tanks)
    cost, rows, heat_kw = step.map(count)(x, p)
    before = ca.horzcat(initial, level)[:, :count]
    balance = level - retained * before + heat_kw * ca.repmat(duration.T, tanks, 1)
    return Ipopt(
        {
            "x": ca.veccat(x, level),
            "p": ca.veccat(p, weight, duration, retained, initial),
            "f": ca.mtimes(cost, weight),
            "g": ca.veccat(rows, balance),
        }
    )
