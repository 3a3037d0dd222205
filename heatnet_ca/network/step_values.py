"""The value of a field that has a number for each step."""

import operator
from collections.abc import Callable
from numbers import Real
from typing import Any


class StepValues(tuple[float, ...]):
    """A tuple that calculates step by step, so that `demand_kw * 1.1` works for one value and for many.

    Only `+` with another tuple keeps its usual meaning, and joins the two.
    """

    __slots__ = ()

    def _each(self, operation: Callable[[float, Any], float], other: Any) -> Any:
        if isinstance(other, Real):
            return StepValues(operation(value, other) for value in self)
        if not isinstance(other, (tuple, list)):
            return NotImplemented
        if len(other) != len(self):
            raise ValueError(f"one series has {len(self)} values and the other {len(other)}")
        return StepValues(map(operation, self, other))

    def __mul__(self, other: Any) -> Any:
        return self._each(operator.mul, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        return self._each(operator.truediv, other)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, tuple):
            return StepValues((*self, *other))
        return self._each(operator.add, other)

    def __radd__(self, other: Any) -> Any:
        return NotImplemented if isinstance(other, tuple) else self + other

    def __sub__(self, other: Any) -> Any:
        return self._each(operator.sub, other)

    def __rsub__(self, other: Any) -> Any:
        return self._each(lambda own, given: given - own, other)

    def __neg__(self) -> Any:
        return self * -1
