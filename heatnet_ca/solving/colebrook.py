"""A solve with Colebrook's friction: freeze the factors at the optimum, and solve again until they agree."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.model.circuit import SIDES, nikuradse_friction
from heatnet_ca.model.friction import TURBULENT_REYNOLDS, colebrook, reynolds_in
from heatnet_ca.network import Network
from heatnet_ca.results import Result
from heatnet_ca.results.pipe_loads import mean_temp_c
from heatnet_ca.runtime.clock import Clock

AGREEMENT = 2e-3  # the change in any pipe's pressure drop, as a share of the largest drop
_MOST_LOCAL_ROUNDS, _MOST_FULL_ROUNDS = 6, 3
# Of the time limit: for one local solve, for all of them, and the least for which a full solve is repeated.
_ROUND_SHARE, _SETTLING_SHARE, _REPEAT_SHARE = 0.15, 0.35, 0.25

# Takes a network, whether the local search alone will do, and the seconds.
Solver = Callable[[Network, bool, float], Result]


def solve_with_colebrook(network: Network, solver: Solver, time_limit: float | None) -> Result:
    """The local search settles the factors, and the proof then runs once, unless it finds another optimum."""
    clock = Clock(math.inf if time_limit is None else time_limit)
    friction = _Friction(network)
    if not friction.follows_flow.any():
        return solver(network, False, clock.limit_s)
    with clock.stopped_by_ctrl_c():
        best = _settle(friction, solver, clock)
        for _ in range(_MOST_FULL_ROUNDS):
            if best is not None and clock.expired:
                break
            last = solver(friction.frozen(), False, max(clock.remaining_s, 0.01))
            if not last.values:
                best = last if best is None or last.status == "infeasible" else best
                break
            best = last
            if friction.follow(last) <= AGREEMENT or clock.remaining_s < _REPEAT_SHARE * clock.limit_s:
                break
    assert best is not None
    return replace(best, seconds=clock.elapsed_s, notes=(*best.notes, _note(friction, best)))


def _settle(friction: "_Friction", solver: Solver, clock: Clock) -> Result | None:
    """The last local solve that found a point."""
    found = None
    for _ in range(_MOST_LOCAL_ROUNDS):
        result = solver(friction.frozen(), True, _ROUND_SHARE * clock.limit_s)
        if not result.values:
            return result if clock.expired and found is None else found
        found = result
        if (
            friction.follow(result) <= AGREEMENT
            or clock.expired
            or clock.elapsed_s > _SETTLING_SHARE * clock.limit_s
        ):
            break
    return found


def _note(friction: "_Friction", result: Result) -> str:
    text = (
        "Colebrook's friction is frozen into the friction_factor of the pipes in the result's network. "
        "The status and the bound hold for those factors"
    )
    if not result.values:
        return f"{text}, and other flows would give other ones."
    share = friction.disagreement(result)
    text += f". Those of this operating point change no pipe's drop by more than {share:.2%} of the largest"
    if share > AGREEMENT:
        text += ", so the two have not settled: allow more time, or check the result by a simulation"
    if result.network.step_count > 1:
        text += ". A pipe has one factor for all steps, in which the steps count by their pumping"
    return f"{text}."


class _Friction:
    """A factor for each trench. It starts as Nikuradse's, and stays the user's where one is given."""

    def __init__(self, network: Network) -> None:
        self.network = network
        given, self.length_m, self.diameter_m, self.roughness_m = (
            np.array([getattr(pipe, field) for pipe in network.pipes], float)
            for field in ("friction_factor", "length_m", "diameter_m", "roughness_m")
        )
        self.follows_flow, self.factors = np.isnan(given), given
        rough = self.follows_flow
        self.factors[rough] = nikuradse_friction(self.diameter_m[rough], self.roughness_m[rough])

    def frozen(self) -> Network:
        pipes = zip(self.network.pipes, self.factors.tolist(), strict=True)
        return self.network.replace(pipes=[pipe.replace(friction_factor=factor) for pipe, factor in pipes])

    def follow(self, result: Result) -> float:
        """Take the factors of a result's flows. Returns how far they were from those that it had."""
        self.factors = self._factors_in(result)
        return self.disagreement(result)

    def disagreement(self, result: Result) -> float:
        used = np.array([pipe.friction_factor for pipe in result.network.pipes])
        per_factor = self._flows_kg_s(result).max(axis=(0, 1)) ** 2 * self.length_m / self.diameter_m**5
        change = np.abs(self._factors_in(result) - used) * per_factor
        return float(change.max() / (used * per_factor).max()) if change.any() else 0.0

    def _factors_in(self, result: Result) -> Floats:
        """The mean over sides and steps that keeps the power lost to friction. No flow counts as laminar."""
        flow_kg_s = self._flows_kg_s(result)
        temp_c = np.nan_to_num([mean_temp_c(self.network, result.values, side) for side in SIDES])
        reynolds = np.maximum(reynolds_in(self.diameter_m, flow_kg_s, temp_c), TURBULENT_REYNOLDS)
        factors = colebrook(self.roughness_m / self.diameter_m, reynolds)
        weights = np.array(self.network.hours)[:, None] * flow_kg_s**3
        weight = weights.sum(axis=(0, 1))
        # A pipe that stands still keeps its factor, so that opening it stays as attractive as it was.
        mean = (factors * weights).sum(axis=(0, 1)) / np.where(weight, weight, 1)
        used = [pipe.friction_factor for pipe in result.network.pipes]
        return np.where(self.follows_flow & (weight > 0), mean, np.array(used))

    def _flows_kg_s(self, result: Result) -> Floats:
        """By side, step and trench."""
        return np.abs(np.nan_to_num([result.values["pipes"][f"{side}_flow_kg_s"] for side in SIDES]))
