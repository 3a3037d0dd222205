"""The multipliers of a local optimum, and from them the slope of its cost in any of the step's data.

They solve the optimality conditions of IPOPT's problem in the least-squares sense. That takes one
factorisation, and works for a point from any source, a stored result included.
"""

import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import norm, splu

from heatnet_ca.arrays import Floats, Mask
from heatnet_ca.local.mode import Mode, mode_of
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State

# All in the scaled units of `StepProblem`.
_MOST_SLACK = 1e-3  # a constraint further from its bound has no multiplier
# The weights of the squared multipliers, against 1 for the squared error in the conditions.
_WEIGHT = 1e-11  # splits a price evenly among limits that stand in for each other
_WEIGHT_OF_EQUATIONS = 1e-17  # too little to sway that split
_WEIGHT_PER_SQUARED_SLACK = 100.0
_WEIGHT_OF_STORAGE = 1e-5  # the value of stored heat is corrected only as far as the step demands
_BALANCE = 1e-6  # between the two blocks of the linear system, for its condition
_MOST_ERROR = 1e-4  # of the largest slope of the cost; beyond it, the point is no local optimum
_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Multipliers:
    """One for each row and then each variable, in currency per hour: positive at an upper bound."""

    problem: StepProblem
    mode: Mode
    x: Floats
    parameters: Floats
    bounds: Floats  # the one that each multiplier belongs to
    values: Floats
    dependent: Mask  # where others could take over a multiplier
    storage_correction_per_kwh: Floats  # what the step adds to each tank's `heat_price_per_kwh`

    @classmethod
    def at(cls, circuit: Circuit, state: State) -> Self | None:
        """None unless the state is a local optimum for the heat that its tanks give."""
        if (mode := mode_of(circuit, state)) is None or not mode.exact:
            return None
        problem = StepProblem(circuit)
        x, parameters = problem.to_vector(state), problem.parameters(mode)
        gradient, rows, normals = _Derivatives.of(problem.function).at(x, parameters)
        low, high = _bounds(problem, mode)
        above, below = np.r_[rows, x] - low, high - np.r_[rows, x]
        sign = np.where(low == high, 0, np.where(below < above, 1, -1))
        slack = np.where(sign, np.maximum(np.minimum(above, below), 0), 0)
        weights = np.where(slack < _MOST_SLACK, _WEIGHT + _WEIGHT_PER_SQUARED_SLACK * slack**2, np.inf)
        weights[sign == 0] = _WEIGHT_OF_EQUATIONS

        tanks = normals.shape[0] - len(sign)
        weights, sign = np.r_[weights, np.full(tanks, _WEIGHT_OF_STORAGE)], np.r_[sign, np.zeros(tanks)]
        normals.data[normals.indptr[len(slack)] :] /= problem.heat_unit
        if (fit := _fitted(gradient / problem.cost_unit, normals, weights, sign)) is None:
            return None
        values, correction = np.split(fit[0] * problem.cost_unit, [len(slack)])
        bounds, dependent = np.where(values > 0, high, low), fit[1][: len(slack)]
        return cls(problem, mode, x, parameters, bounds, values, dependent, correction / problem.heat_unit)

    def marginal_cost_per_kwh(self) -> Floats:
        """By consumer. One without demand has none: its first kWh would bring in its limits."""
        values = self.values[self.problem.equations.rows.slices["demand"]] / self.problem.scale["kW"]
        return np.where(self.problem.circuit.consumers.demand_kw > 0, -values, np.nan)

    def shifts(self, changed: Circuit) -> tuple[Floats, float]:
        """How far each constraint moves against its bound in a circuit with slightly other limits.

        Also how far the cost per hour moves at this very point. The optimum's cost changes by that, plus
        the shifts times `values`.
        """
        problem = copy.copy(self.problem)  # in the same units
        problem.circuit = changed
        low, high = _bounds(problem, self.mode)
        bounds = np.where(self.values > 0, high, low)
        shifts = np.zeros(len(bounds))
        np.subtract(self.bounds, bounds, out=shifts, where=np.isfinite(bounds) & np.isfinite(self.bounds))
        if np.array_equal(parameters := problem.parameters(self.mode), self.parameters):
            return shifts, 0.0
        before, after = (_evaluated(problem.function, self.x, p) for p in (self.parameters, parameters))
        cost_per_h, rows, _ = map(np.subtract, after, before)
        shifts[: len(rows)] += rows
        return shifts, cost_per_h.item()


def _bounds(problem: StepProblem, mode: Mode) -> tuple[Floats, Floats]:
    bounds = problem.bounds(mode)
    return np.r_[bounds.lbg, bounds.lbx], np.r_[bounds.ubg, bounds.ubx]


def _fitted(
    gradient: Floats, normals: sparse.csr_array, weights: Floats, sign: Floats
) -> tuple[Floats, Mask] | None:
    """The multipliers of the right signs that cancel the gradient, and which of them are not unique."""
    active, size = np.isfinite(weights), len(gradient)
    tolerance = _MOST_ERROR * max(np.abs(gradient).max(), 1)
    # The row of a pipe without length is a million times as steep as the others.
    steepness = np.maximum(norm(normals, axis=1), 1)
    normals = sparse.csr_array(sparse.diags_array(1 / steepness) @ normals)
    for _ in range(_MOST_ROUNDS):
        own, damping = normals[np.flatnonzero(active)], weights[active] / _BALANCE
        blocks = [[_BALANCE * sparse.eye_array(size), own.T], [own, sparse.diags_array(-damping)]]
        try:
            factors = splu(sparse.block_array(blocks, format="csc"), relax=1, panel_size=1)
        except RuntimeError:  # singular
            return None
        values = np.zeros(len(active))
        values[active] = factors.solve(np.r_[-gradient, np.zeros(len(damping))])[size:]
        if not (wrong := sign * values < -1e-3 * tolerance).any():
            break
        active &= ~wrong
    if wrong.any() or not np.abs(gradient + normals.T @ values).max() <= tolerance:
        return None
    # The same system keeps of any multipliers the part that cancels itself out.
    probe = np.random.default_rng(0).uniform(1, 2, len(active)) * sign * (weights < 100 * _WEIGHT)
    kept = np.zeros(len(active))
    kept[active] = factors.solve(np.r_[np.zeros(size), -damping * probe[active]])[size:]
    return values / steepness, np.abs(kept) > 1e-4


class _Derivatives:
    """Of a step's function. They are built once for all steps that share it."""

    def __init__(self, step: ca.Function) -> None:
        x, p = ca.MX.sym("x", step.numel_in(0)), ca.MX.sym("p", step.numel_in(1))
        cost, rows, from_storage_kw = step.call([x, p], True, False)
        normals = ca.vertcat(ca.jacobian(rows, x), ca.DM.eye(x.numel()), ca.jacobian(from_storage_kw, x)).T
        self._slopes = ca.Function("slopes", [x, p], [ca.densify(ca.gradient(cost, x)), rows, normals])
        self._pattern = [np.array(part, np.int32) for part in normals.sparsity().get_ccs()[::-1]]

    @staticmethod
    @lru_cache(maxsize=4)
    def of(step: ca.Function) -> "_Derivatives":
        return _Derivatives(step)

    def at(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats, sparse.csr_array]:
        """The cost's gradient, the rows, and the gradients of rows, variables and heat from storage."""
        gradient, rows, nonzeros = _evaluated(self._slopes, x, parameters)
        normals = sparse.csr_array((nonzeros, *self._pattern), self._slopes.size_out(2)[::-1], copy=True)
        normals.eliminate_zeros()
        return gradient, rows, normals


def _evaluated(function: Any, *arguments: Floats) -> list[Floats]:
    """On numpy's own memory: converting to CasADi's matrices would take longer than evaluating."""
    outputs = [np.empty(function.nnz_out(index)) for index in range(function.n_out())]
    buffer, run = function.buffer()
    for index, values in enumerate(arguments):
        buffer.set_arg(index, values.data)
    for index, values in enumerate(outputs):
        buffer.set_res(index, values.data)
    run()
    return outputs
