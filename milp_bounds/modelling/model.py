"""Write down a lifted problem, together with the way to lift a point into it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from milp_bounds.arrays import Floats
from milp_bounds.modelling.curves import Curve
from milp_bounds.modelling.linear import Linear, total
from milp_bounds.modelling.problem import ALWAYS, NO_FOCUS, SWITCHES, Box, Problem, Rows

# Gives a variable's value from the caller's own kind of point and the values of the earlier variables.
Rule = Callable[[Any, Sequence[float]], float]


@dataclass
class _Variable:
    name: str
    lower: float
    upper: float
    switch: int
    rule: Rule
    binary: bool = False
    focus: int = NO_FOCUS
    skeleton: bool = False
    redundant: bool = False


class Model:
    """Builds a `Problem`. Each variable has a rule that gives its value at one of the caller's points."""

    def __init__(self) -> None:
        self._variables: list[_Variable] = []
        self._rows: list[tuple[Linear, float, float, bool]] = []
        self._products: list[tuple[int, int, int]] = []
        self._curves: list[tuple[Curve, int, int]] = []
        self._parts: list[tuple[int, int, int, int]] = []

    def variable(
        self,
        name: str,
        rule: Rule,
        lower: float = -math.inf,
        upper: float = math.inf,
        switch: Linear | None = None,
    ) -> Linear:
        return self._add(_Variable(name, lower, upper, ALWAYS if switch is None else switch.index, rule))

    def binary(self, name: str, rule: Rule, lower: float = 0, upper: float = 1) -> Linear:
        return self._add(_Variable(name, lower, upper, ALWAYS, rule, binary=True))

    def define(
        self,
        name: str,
        expression: Linear,
        lower: float = -math.inf,
        upper: float = math.inf,
        switch: Linear | None = None,
    ) -> Linear:
        """A variable that equals the expression, which must vanish while the switch is off."""
        variable = self.variable(name, lambda _, values: expression.at(values), lower, upper, switch)
        self.equal(variable, expression)
        return variable

    def product(self, x: Linear, y: Linear) -> Linear:
        first, second = self._variables[x.index], self._variables[y.index]
        name = f"({first.name} * {second.name})"
        w = self._add(_Variable(name, -math.inf, math.inf, first.switch, lambda _, at: x.at(at) * y.at(at)))
        self.multiply(x, y, w)
        return w

    def multiply(self, x: Linear, y: Linear, w: Linear) -> None:
        """Require x · y = w of three variables that exist."""
        if len({self._variables[variable.index].switch for variable in (w, x, y)}) > 1:
            raise ValueError("the variables of a product must share their switch")
        self._products.append((w.index, x.index, y.index))

    def curve(self, name: str, curve: Curve, x: Linear) -> Linear:
        def rule(_: Any, values: Sequence[float]) -> float:
            return curve.value(np.array([[x.at(values)]])).item()

        y = self._add(_Variable(name, -math.inf, math.inf, self._variables[x.index].switch, rule))
        self._curves.append((curve, y.index, x.index))
        return y

    def split(self, whole: Linear, switches: Sequence[Linear]) -> list[Linear]:
        """`whole` times each switch. Exactly one of the switches must be on whenever `whole` is."""
        source, number = self._variables[whole.index], len(self._parts)
        parts = []
        for switch in switches:
            name = f"{source.name} if {self._variables[switch.index].name}"
            parts.append(self.variable(name, lambda _, at: whole.at(at), source.lower, source.upper, switch))
            self._parts.append((parts[-1].index, whole.index, number, 1))
        self.equal(total(parts), whole)
        return parts

    def join(self, name: str, parts: Sequence[tuple[int, Linear]], otherwise: Linear) -> Linear:
        """The sum of signed variables of which exactly one is on, or none while `otherwise` is."""
        whole, number = self.define(name, total(sign * part for sign, part in parts)), len(self._parts)
        nothing = self.variable(f"no {name}", lambda *_: 0, 0, 0, otherwise)
        self._parts += [(part.index, whole.index, number, sign) for sign, part in (*parts, (1, nothing))]
        return whole

    def exclusive(self, first: Sequence[Linear], second: Sequence[Linear]) -> None:
        """Require of two groups of variables, none of them negative, that one group is all zero."""
        name, lead = self._variables[first[0].index].name, total(first) - total(second)
        either = self.binary(f"{name} > 0", lambda _, values: lead.at(values) > 0)
        other = self.binary(f"{name} = 0", lambda _, values: 1 - either.at(values))
        self.equal(either + other, 1)
        self.focus(either, SWITCHES)
        for switch, group in ((either, first), (other, second)):
            for variable in group:
                self.define(
                    f"{self._variables[variable.index].name} if any", variable, lower=0, switch=switch
                )

    def bound(self, variable: Linear, lower: float = -math.inf, upper: float = math.inf) -> None:
        own = self._variables[variable.index]
        own.lower, own.upper = max(own.lower, lower), min(own.upper, upper)

    def focus(self, variable: Linear, group: int) -> None:
        own = self._variables[variable.index]
        own.focus = min(own.focus, group)

    def skeleton(self, *variables: Linear) -> None:
        """Binaries that switch these, and parts that they are joined from, belong to the skeleton too."""
        for variable in variables:
            self._variables[variable.index].skeleton = True

    def redundant(self, result: Linear, redundant: bool = True) -> Linear:
        """Say of a product or curve that the rest of the problem implies whatever it is used for."""
        self._variables[result.index].redundant = redundant
        return result

    def within(self, expression: Linear, lower: float, upper: float, *, implied: bool = False) -> None:
        if lower > -math.inf or upper < math.inf:
            self._rows.append((expression, lower - expression.constant, upper - expression.constant, implied))

    def equal(self, left: Linear, right: Linear | float, *, implied: bool = False) -> None:
        self.within(left - right, 0, 0, implied=implied)

    def at_most(self, left: Linear | float, right: Linear | float, *, implied: bool = False) -> None:
        self.within(total((left, -right)), -math.inf, 0, implied=implied)

    def lift(self, point: Any) -> Floats:
        """The values of all variables at one of the caller's points."""
        values: list[float] = []
        with np.errstate(all="ignore"):
            for variable in self._variables:
                on = variable.switch == ALWAYS or values[variable.switch]
                values.append(float(variable.rule(point, values)) if on else 0.0)
        return np.array(values)

    def minimise(self, objective: Linear) -> Problem:
        def column(field: str, kind: type = float) -> Any:
            return np.array([getattr(variable, field) for variable in self._variables], dtype=kind)

        def table(rows: Sequence[Sequence[int]], columns: int) -> Any:
            return np.array(rows, dtype=np.intp).reshape(-1, columns)

        cost = self.define("objective", objective)
        return Problem(
            names=tuple(variable.name for variable in self._variables),
            box=Box(column("lower"), column("upper")),
            switch=column("switch", np.intp),
            binary=column("binary", bool),
            focus=column("focus", np.intp),
            skeleton=column("skeleton", bool),
            redundant=column("redundant", bool),
            objective=cost.index,
            rows=self._frozen_rows(),
            implied=np.array([implied for *_, implied in self._rows]),
            products=table(self._products, 3),
            curves=tuple(curve for curve, *_ in self._curves),
            curve_variables=table([variables for _, *variables in self._curves], 2),
            parts=table(self._parts, 4),
        )

    def _add(self, variable: _Variable) -> Linear:
        self._variables.append(variable)
        return Linear({len(self._variables) - 1: 1.0})

    def _frozen_rows(self) -> Rows:
        expressions, lower, upper, _ = zip(*self._rows, strict=True)
        factors = [factor for row in expressions for factor in row.terms.values()]
        columns = [index for row in expressions for index in row.terms]
        starts = np.cumsum([0, *(len(row.terms) for row in expressions)])
        matrix = csr_array(
            (factors, columns, starts), shape=(len(expressions), len(self._variables)), dtype=float
        )
        return Rows(matrix, np.array(lower, dtype=float), np.array(upper, dtype=float))
