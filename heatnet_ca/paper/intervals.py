"""Interval arithmetic on numbers, which gives a formula's range from the bounds of its variables."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca


@dataclass(frozen=True, slots=True)
class Interval:
    """All finite numbers from `low` to `high`. Results are not rounded outward."""

    low: float = -math.inf
    high: float = math.inf

    def __neg__(self) -> Interval:
        return Interval(-self.high, -self.low)

    def __add__(self, other: Interval) -> Interval:
        return Interval(self.low + other.low, self.high + other.high)

    def __mul__(self, other: Interval) -> Interval:
        corners = [x * y if x and y else 0.0 for x in (self.low, self.high) for y in (other.low, other.high)]
        return Interval(min(corners), max(corners))

    def inverse(self) -> Interval:
        return Interval() if self.low <= 0 <= self.high else Interval(1 / self.high, 1 / self.low)

    def maximum(self, other: Interval) -> Interval:
        return Interval(max(self.low, other.low), max(self.high, other.high))


OPERATIONS: dict[int, Callable[..., Interval]] = {
    ca.OP_CONST: lambda number: Interval(number, number),
    ca.OP_ADD: lambda x, y: x + y,
    ca.OP_SUB: lambda x, y: x + -y,
    ca.OP_MUL: lambda x, y: x * y,
    ca.OP_DIV: lambda x, y: x * y.inverse(),
    ca.OP_NEG: lambda x: -x,
    ca.OP_TWICE: lambda x: x + x,
    ca.OP_SQ: lambda x: x * x,
    ca.OP_INV: Interval.inverse,
    ca.OP_FMAX: Interval.maximum,
    ca.OP_FMIN: lambda x, y: -(-x).maximum(-y),
    ca.OP_EXP: lambda x: Interval(math.exp(x.low), math.exp(x.high)),
}
