"""Translate CasADi expressions into SCIP's variables and constraints."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import casadi as ca
import numpy as np
import pyscipopt as scip
from numpy.typing import ArrayLike

from heatnet_ca.model.circuit import Floats
from heatnet_ca.paper import intervals
from milp_bounds.arrays import HUGE, round_down, round_up

Term = Any  # a number, or one of pyscipopt's variables and expressions

OPERATIONS: dict[int, Callable[..., Term]] = {
    ca.OP_CONST: float,
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_CONSTPOW: operator.pow,
    ca.OP_TWICE: lambda x: 2 * x,
    ca.OP_SQ: lambda x: x * x,
    ca.OP_INV: lambda x: 1 / x,
    ca.OP_FABS: abs,
    ca.OP_FMAX: lambda x, y: (x + y + abs(x - y)) / 2,
    ca.OP_FMIN: lambda x, y: (x + y - abs(x - y)) / 2,
    ca.OP_SQRT: scip.sqrt,
    ca.OP_EXP: scip.exp,
    ca.OP_LOG: scip.log,
}


class Translator:
    """Creates variables of `model` as CasADi symbols, and turns expressions in them into constraints."""

    def __init__(self, model: scip.Model, prefix: str = "") -> None:
        self.model, self.prefix = model, prefix
        self.slacks: list[tuple[scip.Variable, Term]] = []  # SCIP's own variables, and what they must equal
        self._variables: dict[str, scip.Variable] = {}
        self._intervals: dict[str, intervals.Interval] = {}

    def variables(
        self, name: str, size: int, low: ArrayLike, high: ArrayLike, *, binary: bool = False
    ) -> ca.SX:
        """A column of new variables. `name` must be new; a bound may be infinite."""
        symbols = ca.SX.sym(name, size)
        if not size:
            return symbols
        for symbol, (lb, ub) in zip(ca.vertsplit(symbols), _sides(size, low, high), strict=True):
            self._variables[symbol.name()] = self.model.addVar(
                self.prefix + symbol.name(), "B" if binary else "C", lb, ub
            )
            self._intervals[symbol.name()] = intervals.Interval(
                -np.inf if lb is None else lb, np.inf if ub is None else ub
            )
        return symbols

    def terms(self, column: ca.SX) -> list[Term]:
        """Each entry as SCIP's expression; a bare symbol gives its variable."""
        return _evaluate(column, self._variables, OPERATIONS)

    def bounds(self, column: ca.SX) -> tuple[Floats, Floats]:
        """A lower and an upper bound on each entry, from the bounds of its variables."""
        found = _evaluate(column, self._intervals, intervals.OPERATIONS)
        low, high = np.array([(entry.low, entry.high) for entry in found]).reshape(-1, 2).T
        return np.where(low < -HUGE, -np.inf, round_down(low)), np.where(high > HUGE, np.inf, round_up(high))

    def require(self, column: ca.SX, low: ArrayLike = 0, high: ArrayLike = 0) -> list[scip.Constraint]:
        """Add low ≤ entry ≤ high for each entry. Without sides, the entries are residuals."""
        return [
            self.model.addCons(scip.ExprCons(scip.Expr() + term, lhs, rhs))
            for term, (lhs, rhs) in zip(self.terms(column), _sides(column.numel(), low, high), strict=True)
        ]

    def switch(self, column: ca.SX, high: ArrayLike, binaries: ca.SX) -> None:
        """Hold each linear entry at or below `high` where its binary is 1, and 0 where it is 0."""
        limits = np.broadcast_to(high, column.numel()).tolist()
        for term, limit, binary in zip(self.terms(column), limits, self.terms(binaries), strict=True):
            if limit < np.inf:
                self.model.addCons(term <= limit * binary)
            else:
                row = self.model.addConsIndicator(term <= 0, binary, activeone=False)
                self.slacks.append((self.model.getSlackVarIndicator(row), term))


def values(model: scip.Model, solution: scip.scip.Solution | None, terms: list[Term]) -> Floats:
    """Without a solution, those of the current LP."""
    return np.array([term if isinstance(term, float) else model.getSolVal(solution, term) for term in terms])


def _evaluate(
    column: ca.SX, inputs: Mapping[str, Any], operations: Mapping[int, Callable[..., Any]]
) -> list[Any]:
    """Each entry, with `inputs` in place of its symbols and `operations` in place of CasADi's."""
    column = ca.densify(ca.SX(column))
    symbols = ca.symvar(column)
    graph = ca.Function("graph", [ca.vertcat(ca.SX(0, 1), *symbols)], [column])
    work: dict[int, Any] = {}
    outputs: list[Any] = [None] * column.numel()
    for step in range(graph.n_instructions()):
        code, sources = graph.instruction_id(step), graph.instruction_input(step)
        target = graph.instruction_output(step)
        if code == ca.OP_OUTPUT:
            outputs[target[1]] = work[sources[0]]
        elif code == ca.OP_INPUT:
            work[target[0]] = inputs[symbols[sources[1]].name()]
        elif code == ca.OP_CONST:
            work[target[0]] = operations[code](graph.instruction_constant(step))
        elif code in operations:
            work[target[0]] = operations[code](*(work[source] for source in sources))
        else:
            raise NotImplementedError(f"CasADi's operation {code} has no translation")
    return outputs


def _sides(size: int, low: ArrayLike, high: ArrayLike) -> list[tuple[float | None, ...]]:
    pairs = zip(np.broadcast_to(low, size).tolist(), np.broadcast_to(high, size).tolist(), strict=True)
    return [tuple(float(side) if np.isfinite(side) else None for side in pair) for pair in pairs]
