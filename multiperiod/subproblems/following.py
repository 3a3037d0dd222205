"""The quick local solve: from the optimum of a similar step, or of the same step at another price."""

from dataclasses import replace

import numpy as np

from heatnet_ca.local.ipopt import Run
from heatnet_ca.local.mode import mode_of
from heatnet_ca.local.moves import opened
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import violations
from heatnet_ca.runtime.clock import Clock
from multiperiod.model.pool import Optimum

_ITERATIONS = 24  # it needs 4 to 15, and more only where a flow has to turn


def follow(circuit: Circuit, start: State, run: Run, clock: Clock, *, is_own: bool) -> Optimum | None:
    """Solve in the mode of `start`, with the multipliers of `run`. None if that mode does not suit.

    A start that is not the step's own is taken in its own step's units, which scales it to the load.
    """
    problem = StepProblem(circuit)
    mode = mode_of(circuit, start, problem.trace_kg_s, standby=opened(circuit))
    if mode is None or not mode.exact or len(run.x) != problem.size:
        return None
    first = replace(run, x=problem.to_vector(start)) if is_own else run
    if (found := problem.solve(mode, first, clock, _ITERATIONS, is_near=True)) is None:
        return None
    state, least_kg_s = problem.to_state(found.x), 10 * problem.trace_kg_s
    wants_to_turn = (np.abs(state.pipe_flow_kg_s) < least_kg_s) & (np.abs(start.pipe_flow_kg_s) >= least_kg_s)
    if found.iterations > _ITERATIONS or (wants_to_turn.any() and not is_own) or violations(circuit, state):
        return None
    return Optimum(state, found)
