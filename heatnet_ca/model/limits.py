"""Conditions on a state, and the limits that a table declares with its arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from heatnet_ca.model.vectors import Vector, absolute, where

Unit = Literal["kg/s", "K", "Pa", "kW"]
# The values of a table's elements at an operating point, each named with its unit, and masks like "running".
Quantities = Mapping[str, Vector]

_UNITS: dict[str, Unit] = {"s": "kg/s", "k": "K", "pa": "Pa", "kw": "kW"}


def unit_of(quantity: str) -> Unit:
    return _UNITS[quantity.rpartition("_")[2]]


@dataclass(frozen=True, eq=False)
class Condition:
    """`value sense target` for each element of one kind, wherever `applies` is true."""

    kind: str  # of element, such as "node" or "supplier"
    name: str  # of a limit: the field that sets it
    unit: Unit
    value: Vector
    sense: Literal["=", "<=", ">="]
    target: Vector
    applies: Vector = True

    @property
    def overshoot(self) -> Vector:
        """How far each element is from meeting the condition; zero or less where it does."""
        difference = self.value - self.target
        signed = {"=": absolute(difference), "<=": difference, ">=": -difference}[self.sense]
        return where(self.applies, signed, 0)


@dataclass(frozen=True)
class Limit:
    """Marks an array of a table as a limit on one of the table's quantities.

    From this mark alone the array is read, scaled, checked, given to IPOPT and relaxed by the diagnosis.
    """

    quantity: str
    sign: int  # 1 for an upper limit, -1 for a lower one
    when: str | None = None  # the mask under which it holds; None for always
    field: str = ""  # of the network's element, if the array's name does not tell
    negated: bool = False  # whether that field limits minus the quantity
    elastic: bool = True  # whether the diagnosis of infeasibility may relax it

    @property
    def unset(self) -> float:
        return self.sign * math.inf

    def condition(self, kind: str, limit: Vector, own: Quantities) -> Condition:
        value, upper = own[self.quantity], (self.sign > 0) != self.negated
        value, limit = (-value, -limit) if self.negated else (value, limit)
        applies = True if self.when is None else own[self.when]
        sense: Literal["<=", ">="] = "<=" if upper else ">="
        return Condition(kind, self.field, unit_of(self.quantity), value, sense, limit, applies)


def at_most(quantity: str, when: str | None = None, **options: Any) -> Limit:
    return Limit(quantity, 1, when, **options)


def at_least(quantity: str, when: str | None = None, **options: Any) -> Limit:
    return Limit(quantity, -1, when, **options)
