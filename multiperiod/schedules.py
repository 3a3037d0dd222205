"""From a proposal to a checked schedule."""

from collections.abc import Sequence

import numpy as np

from heatnet_ca.local.mode import Mode
from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.state import State
from heatnet_ca.parallel import Lost
from multiperiod.oracle import Oracle
from multiperiod.stacked import Stack, Stacked, solve_stack

# A longer horizon is solved in windows of this many steps, which keeps time and memory linear.
WINDOW = 168


def solve_coupled(
    oracle: Oracle, modes: Sequence[Mode], starts: Sequence[State], levels_kwh: Floats | None = None
) -> Stacked | None:
    """Run IPOPT on all steps, or with `levels_kwh` on windows that meet there. None if time runs out."""
    horizon, book = oracle.horizon, oracle.book
    if levels_kwh is None:
        stacks = [Stack(horizon, modes, starts)]
    else:
        windows = [slice(first, first + WINDOW) for first in range(0, len(horizon), WINDOW)]
        stacks = [Stack(horizon.window(w, levels_kwh), modes[w], starts[w]) for w in windows]
    solved = dict(oracle.means.workers.run(solve_stack, stacks, book.clock))
    book.statistics["coupled_solves"] += 1
    parts = [part for _, part in sorted(solved.items()) if not isinstance(part, Lost)]
    if len(parts) < len(stacks):
        return None
    states = [state for part in parts for state in part.states]
    return Stacked(all(part.converged for part in parts), states, np.vstack([part.prices for part in parts]))


def offer_states(oracle: Oracle, states: Sequence[State]) -> bool:
    """Offer states as a schedule. One that fails the check is solved again, with its tanks' heat held."""
    points = [oracle.add_point(step, state) for step, state in enumerate(states)]
    if all(points):
        return oracle.book.offer(points)
    heat_kw = np.array([state.tank_heat_kw for state in states])
    if not oracle.horizon.keeps_levels(heat_kw):
        return False
    heat_kw[np.abs(heat_kw) < oracle.horizon.scale.heat_tolerance_kw] = 0
    return oracle.book.offer(oracle.points_at(heat_kw, dict(enumerate(states))))
