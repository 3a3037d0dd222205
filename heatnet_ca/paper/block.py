"""The variables of one time step in a SCIP model, and the conversion between a solution and a state."""

from collections.abc import Callable
from dataclasses import fields

import casadi as ca
import numpy as np
import pyscipopt as scip
from numpy.typing import ArrayLike

from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.scale import Scale, flow_scale_kg_s
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.model.vectors import Vector
from heatnet_ca.paper.flow_bounds import narrowed
from heatnet_ca.paper.ranges import find_ranges
from heatnet_ca.paper.translate import Term, Translator, values

Reading = Callable[[Streams], ArrayLike]


class Block(Translator):
    """The variables of one time step, each with a rule that gives its value at an operating point.

    Its variables and its `circuit` are in the units of `scale`; states come and go in the given circuit's.
    """

    def __init__(self, model: scip.Model, circuit: Circuit, prefix: str = "") -> None:
        super().__init__(model, prefix)
        self.scale = Scale(flow_scale_kg_s(circuit))
        self.circuit = self.scale.similar(circuit)
        self.ranges = find_ranges(self.circuit)
        self._readings: list[tuple[list[scip.Variable], Reading | list[Term]]] = []
        self._state_terms: dict[str, list[Term]] = {}

    def quantity(self, name: str, size: int, low: ArrayLike, high: ArrayLike, reading: Reading) -> ca.SX:
        return self._remember(self.variables(name, size, low, high), reading)

    def decision(self, name: str, size: int, reading: Reading, *, low: ArrayLike = 0) -> ca.SX:
        return self._remember(self.variables(name, size, low, 1, binary=True), reading)

    def define(self, name: str, formula: ca.SX, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> ca.SX:
        """Variables that equal `formula`, within the given bounds and those that the formula implies."""
        symbols = self.variables(name, formula.numel(), *narrowed((low, high), self.bounds(formula)))
        self.require(symbols - formula)
        return self._remember(symbols, self.terms(formula))

    def expose(self, **state_fields: Vector) -> None:
        """Register the expressions from which `state` reads these fields of a State."""
        self._state_terms |= {name: self.terms(column) for name, column in state_fields.items()}

    def state(self, solution: scip.scip.Solution | None) -> State:
        """The solution in our units. It meets the equations only within SCIP's tolerances, if at all."""
        found = {
            f.name: values(self.model, solution, self._state_terms[f.name])
            for f in fields(State)
            if f.name in self._state_terms
        }
        return self.scale.restored(State(**found))

    def assign(self, solution: scip.scip.Solution, state: State) -> None:
        """Set this block's variables in a solution of the original problem to an operating point."""
        streams = Streams(self.circuit, self.scale.in_units(state))
        for variables, reading in self._readings:
            numbers = reading(streams) if callable(reading) else values(self.model, solution, reading)
            for variable, number in zip(variables, np.asarray(numbers, float).tolist(), strict=True):
                solution[variable] = min(max(number, variable.getLbOriginal()), variable.getUbOriginal())
        for slack, term in self.slacks:
            solution[slack] = solution[term]

    def _remember(self, symbols: ca.SX, reading: Reading | list[Term]) -> ca.SX:
        self._readings.append((self.terms(symbols), reading))
        return symbols
