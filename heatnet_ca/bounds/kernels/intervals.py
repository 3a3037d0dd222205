"""Interval arithmetic that rounds outward, and the box of ranges that it narrows."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.jit import OPTIONS, kernel

# A box has a row (low, high) for each variable. It is empty once any row's ends have crossed.
Box = Floats

HUGE = 1e30  # stands for "no limit": unlike infinity, it can be multiplied by zero
TINY = 1e-30  # a flow of at least this stands for "above zero"
ULPS = 2.0**-51  # covers the rounding of one operation
ROUNDING = 1e-13  # covers the rounding of a short formula, as a share of its largest term


class Range(NamedTuple):
    """A closed interval. A number may stand on the right of an operator."""

    low: float
    high: float

    def __add__(self, other: "Range | float") -> "Range":  # type: ignore[override]
        return _plus(self, _as_range(other))

    def __sub__(self, other: "Range | float") -> "Range":
        return _minus(self, _as_range(other))

    def __mul__(self, other: "Range | float") -> "Range":  # type: ignore[override]
        return _times(self, _as_range(other))


def _as_range(value: Range | float) -> Range:
    return value if isinstance(value, Range) else Range(value, value)


@kernel
def outward(low: float, high: float) -> Range:
    return Range(low - ULPS * abs(low), high + ULPS * abs(high))


def _plus(a: Range, b: Range) -> Range:
    return outward(a.low + b.low, a.high + b.high)


def _minus(a: Range, b: Range) -> Range:
    return outward(a.low - b.high, a.high - b.low)


def _times(a: Range, b: Range) -> Range:
    p, q, r, s = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
    return outward(min(min(p, q), min(r, s)), max(max(p, q), max(r, s)))


def _compile_operator(symbol: Callable[..., Any], function: Callable[[Range, Range], Range]) -> None:
    kernel(function)

    @overload(symbol, jit_options=OPTIONS, strict=False)  # type: ignore[arg-type]
    def choose(a: Any, b: Any) -> Any:
        if getattr(a, "instance_class", None) is not Range:
            return None
        if isinstance(b, types.Float):
            return lambda a, b: function(a, Range(b, b))
        return function


_compile_operator(operator.add, _plus)
_compile_operator(operator.sub, _minus)
_compile_operator(operator.mul, _times)


@kernel
def factor_of(product: Range, other: Range, known: Range) -> Range:
    """What is left of `known` as the x in x · other = product."""
    if other.low > 0 or other.high < 0:
        return product * outward(1 / other.high, 1 / other.low)
    if product.low <= 0 <= product.high:
        return known
    # The other factor may come near zero, so x lies on two half-lines with a gap between them.
    least = product.low if product.low > 0 else -product.high
    for_positive, for_negative = (other.high, -other.low) if product.low > 0 else (-other.low, other.high)
    gap = least * (1 - ROUNDING)
    above, below = gap / max(for_positive, TINY), -gap / max(for_negative, TINY)
    return Range(above if known.low > below else known.low, below if known.high < above else known.high)


@kernel
def common(a: Range, b: Range) -> Range:
    return Range(max(a.low, b.low), min(a.high, b.high))


@kernel
def hull(a: Range, b: Range) -> Range:
    return Range(min(a.low, b.low), max(a.high, b.high))


@kernel
def positive_part(a: Range) -> Range:
    return Range(max(a.low, 0.0), max(a.high, 0.0))


@kernel
def signed(a: Range, sign: float) -> Range:
    """`a` or its negative, which needs no rounding."""
    return a if sign > 0 else Range(-a.high, -a.low)


@kernel
def get(box: Box, variable: int) -> Range:
    return Range(box[variable, 0], box[variable, 1])


@kernel
def narrow(box: Box, variable: int, to: Range) -> None:
    if to.low > box[variable, 0]:
        box[variable, 0] = to.low
    if to.high < box[variable, 1]:
        box[variable, 1] = to.high


@kernel
def narrow_if_flowing(box: Box, variable: int, to: Range, flow: int, sign: float) -> None:
    """Narrow a temperature that means something only while sign · flow > 0. If none is left, it is not."""
    left = common(get(box, variable), to)
    if left.low <= left.high:
        narrow(box, variable, left)
    else:
        narrow(box, flow, signed(Range(-HUGE, 0.0), sign))


@kernel
def is_empty(box: Box) -> bool:
    for variable in range(len(box)):  # noqa: SIM110 (numba compiles no generators)
        if box[variable, 0] > box[variable, 1]:
            return True
    return False
