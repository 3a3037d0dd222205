"""From a proposal to a checked schedule."""

from collections.abc import Sequence

import numpy as np

from heatnet_ca.local.mode import Mode
from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.state import State
from heatnet_ca.runtime.parallel import Lost
from multiperiod.primal.stacked import Stack, Stacked, solve_stack
from multiperiod.subproblems.step_solver import StepSolver

# A longer horizon is solved in windows of this many steps, which keeps time and memory linear.
WINDOW = 168


def solve_coupled(
    step_solver: StepSolver, modes: Sequence[Mode], starts: Sequence[State], levels_kwh: Floats | None = None
) -> Stacked | None:
    """Run IPOPT on all steps, or with `levels_kwh` on windows that meet there. None if time runs out."""
    horizon, incumbent = step_solver.horizon, step_solver.incumbent
    if levels_kwh is None:
        stacks = [Stack(horizon, modes, starts)]
    else:
        windows = [slice(first, first + WINDOW) for first in range(0, len(horizon), WINDOW)]
        stacks = [Stack(horizon.window(w, levels_kwh), modes[w], starts[w]) for w in windows]
    solved = dict(step_solver.resources.workers.run(solve_stack, stacks, incumbent.clock))
    incumbent.statistics["coupled_solves"] += 1
    parts = [part for _, part in sorted(solved.items()) if not isinstance(part, Lost)]
    if len(parts) < len(stacks):
        return None
    states = [state for part in parts for state in part.states]
    return Stacked(all(part.converged for part in parts), states, np.vstack([part.prices for part in parts]))


def offer_states(step_solver: StepSolver, states: Sequence[State]) -> bool:
    """Offer states as a schedule. One that fails the check is solved again, with its tanks' heat held."""
    points = [step_solver.add_point(step, state) for step, state in enumerate(states)]
    if all(points):
        return step_solver.incumbent.offer(points)
    heat_kw = np.array([state.tank_heat_kw for state in states])
    if not step_solver.horizon.keeps_levels(heat_kw):
        return False
    heat_kw[np.abs(heat_kw) < step_solver.horizon.scale.heat_tolerance_kw] = 0
    return step_solver.incumbent.offer(step_solver.points_at(heat_kw, dict(enumerate(states))))
