"""Functions of one variable that can enclose their own graph between straight lines.

Every field of a curve is an array with one row for each function, so one object serves one function or many.
Arguments follow the same rule: `lower` and `upper` have one row each, `points` several columns.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Protocol, Self

import numpy as np

from milp_bounds.arrays import HUGE, Floats


class Algebra(Protocol):
    """What a solver's expressions must offer beyond arithmetic."""

    def exp(self, x: Any) -> Any: ...

    def maximum(self, x: Any, floor: float) -> Any: ...


@dataclass(frozen=True)
class Span:
    """The range of an argument, and where in it a formula should fit best."""

    lower: float
    centre: float
    upper: float


@dataclass(frozen=True, eq=False)
class Curve(ABC):
    """A function of one variable, with proven enclosures of its graph over a range."""

    @classmethod
    def stack(cls, curves: Sequence[Self]) -> Self:
        return cls(
            *(np.concatenate([getattr(curve, field.name) for curve in curves]) for field in fields(cls))
        )

    @abstractmethod
    def value(self, points: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, points: Floats) -> Floats: ...

    @abstractmethod
    def outline(self, lower: Floats, upper: Floats, points: Floats) -> tuple[Floats, Floats]:
        """Vertices (x, y) whose convex hull holds the graph, and fits it best at the given points."""

    @abstractmethod
    def formulas(self, x: Any, span: Span, algebra: Algebra) -> tuple[Any, Any]:
        """In a solver's own algebra, a formula below one function and one above it, or twice the same."""

    def image(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The range of the values. This default holds for monotone functions."""
        at_lower, at_upper = self.value(lower), self.value(upper)
        return np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)

    def preimage(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """A range that holds every argument whose value lies between `lower` and `upper`."""
        return np.full_like(lower, -np.inf), np.full_like(upper, np.inf)

    @property
    def through_origin(self) -> bool:
        """Whether the formula holds for a variable that is switched off, too."""
        return False

    def origin(self) -> Floats | float:
        """Sample points are spaced geometrically in their distance from here."""
        return 0.0

    def samples(self, lower: Floats, upper: Floats, count: int) -> Floats:
        far = np.minimum(upper - self.origin(), 1e3 * np.maximum(lower - self.origin(), 1))
        near = np.maximum(lower - self.origin(), far / 100)
        return self.origin() + near * (far / np.maximum(near, 1e-300)) ** np.linspace(0, 1, count)

    def intercepts(
        self, lower: Floats, upper: Floats, points: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """For each slope, the intercepts of a line below the graph and of one above it."""
        x, y = self.outline(lower, upper, points)
        offsets = y[:, None, :] - slopes[:, :, None] * x[:, None, :]
        return offsets.min(axis=2), offsets.max(axis=2)


@dataclass(frozen=True, eq=False)
class Smooth(Curve):
    """A differentiable function that turns between convex and concave at one point at most."""

    def inflection(self) -> Floats | float:
        return 0.0

    def outline(self, lower: Floats, upper: Floats, points: Floats) -> tuple[Floats, Floats]:
        # Between neighbouring points the graph lies in the triangle of the chord and the two tangents.
        x = np.sort(np.hstack([lower, upper, points, np.clip(self.inflection(), lower, upper)]), axis=1)
        y, slope = self.value(x), self.slope(x)
        step, turn = np.diff(x), slope[:, :-1] - slope[:, 1:]
        reach = np.divide(np.diff(y) - slope[:, 1:] * step, turn, out=np.zeros_like(step), where=turn != 0)
        reach = np.clip(reach, 0, step)
        return np.hstack([x, x[:, :-1] + reach]), np.hstack([y, y[:, :-1] + slope[:, :-1] * reach])


@dataclass(frozen=True, eq=False)
class Power(Smooth):
    """factor · (x − shift)^exponent for x ≥ shift; convex, as the exponent is negative or above 1."""

    factor: Floats
    shift: Floats
    exponent: Floats

    @classmethod
    def of(cls, exponent: float, factor: float = 1.0, shift: float = 0.0) -> Power:
        return cls(*(np.array([[float(value)]]) for value in (factor, shift, exponent)))

    @property
    def through_origin(self) -> bool:
        return bool(np.all((self.shift == 0) & (self.exponent > 0)))

    def origin(self) -> Floats:
        return self.shift

    def value(self, points: Floats) -> Floats:
        return self.factor * np.maximum(points - self.shift, 0) ** self.exponent

    def slope(self, points: Floats) -> Floats:
        return self.factor * self.exponent * np.maximum(points - self.shift, 0) ** (self.exponent - 1)

    def preimage(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        ends = [self.shift + (np.maximum(y, 0) / self.factor) ** (1 / self.exponent) for y in (lower, upper)]
        return np.minimum(*ends), np.maximum(*ends)

    def intercepts(
        self, lower: Floats, upper: Floats, points: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        # In closed form, so that tangents exist on unbounded ranges too.
        base = np.maximum(slopes / (self.factor * self.exponent), 0)
        touch = np.clip(self.shift + base ** (1 / (self.exponent - 1)), lower, upper)
        above = np.maximum(*(self.value(end) - slopes * end for end in (lower, upper)))
        return self.value(touch) - slopes * touch, np.where(upper < HUGE, above, np.inf)

    def formulas(self, x: Any, span: Span, algebra: Algebra) -> tuple[Any, Any]:
        exact = self.factor.item() * (x - self.shift.item()) ** self.exponent.item()
        return exact, exact


@dataclass(frozen=True, eq=False)
class Band(Curve):
    """A function known to lie within `error` of a polygon, with both interpolated between the knots."""

    knots: Floats
    middle: Floats
    error: Floats
    pole: Floats  # left of the knots; the function resembles a polynomial in x and 1 / (x − pole)

    def origin(self) -> Floats:
        return self.pole

    def _cells(self, points: Floats) -> tuple[Any, Any]:
        """Row and column of the knot to the left of each point."""
        count, length = self.knots.shape
        rows = np.arange(count)[:, None]
        spacing = rows * (np.ptp(self.knots[:, [0, -1]]) + 1)  # lets one search serve all rows
        inside = np.clip(points, self.knots[:, :1], self.knots[:, -1:])
        found = np.searchsorted((self.knots + spacing).ravel(), inside + spacing, side="right")
        return rows, np.clip(found - 1 - rows * length, 0, length - 2)

    def _interpolate(self, points: Floats, *tables: Floats) -> list[Floats]:
        rows, left = self._cells(points)
        share = (points - self.knots[rows, left]) / (self.knots[rows, left + 1] - self.knots[rows, left])
        return [table[rows, left] + share * (table[rows, left + 1] - table[rows, left]) for table in tables]

    def value(self, points: Floats) -> Floats:
        return self._interpolate(points, self.middle)[0]

    def slope(self, points: Floats) -> Floats:
        rows, left = self._cells(points)
        rise = self.middle[rows, left + 1] - self.middle[rows, left]
        return rise / (self.knots[rows, left + 1] - self.knots[rows, left])

    def _within(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        """The knots in the range, and its two ends, with the polygon and its error there."""
        ends = np.hstack([lower, upper])
        rows, cells = self._cells(ends)
        first, last = cells[:, :1], cells[:, 1:] + 1
        columns = np.minimum(first + np.arange((last - first).max() + 1), last)
        at_ends = (ends, *self._interpolate(ends, self.middle, self.error))
        x, y, error = (
            np.where(
                columns == first, end[:, :1], np.where(columns == last, end[:, 1:], table[rows, columns])
            )
            for table, end in zip((self.knots, self.middle, self.error), at_ends, strict=True)
        )
        return x, y, error

    def outline(self, lower: Floats, upper: Floats, points: Floats) -> tuple[Floats, Floats]:
        x, y, error = self._within(lower, upper)
        return np.hstack([x, x]), np.hstack([y - error, y + error])

    def image(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        _, y, error = self._within(lower, upper)
        return (y - error).min(axis=1, keepdims=True), (y + error).max(axis=1, keepdims=True)

    def preimage(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        high, low = self.middle - self.error > upper, self.middle + self.error < lower
        possible = ~(high[:, :-1] & high[:, 1:] | low[:, :-1] & low[:, 1:])
        rows = np.arange(len(self.knots))
        first, last = possible.argmax(axis=1), possible.shape[1] - possible[:, ::-1].argmax(axis=1)
        return self.knots[rows, first, None], self.knots[rows, last, None]

    def formulas(self, x: Any, span: Span, algebra: Algebra) -> tuple[Any, Any]:
        """Both have the form a + b x + c / (x − pole), and they nearly meet at the centre."""
        ends = (np.array([[end]]) for end in (span.lower, span.upper))
        knots, middle, error = (table[0] for table in self._within(*ends))
        near, centre = knots - self.pole.item(), span.centre - self.pole.item()
        basis = np.column_stack([np.ones_like(near), near, 1 / near])
        bowl = np.array([-2 * centre, 1, centre**2])  # (x − centre)² / x, which is zero only at the centre
        distance = basis @ bowl + 1e-4 * centre
        fit = np.linalg.lstsq(basis / distance[:, None] ** 2, middle / distance**2, rcond=1e-12)[0]

        def above(sign: int) -> Any:
            lacking = sign * (middle - basis @ fit) + error
            weights = sign * fit + max(np.max(lacking / distance), 0) * bowl
            # Between two knots a convex formula sags below its chord by at most step² / 8 · curvature.
            sag = np.diff(near) ** 2 / 4 * max(weights[2], 0) / near[:-1] ** 3
            lacking = sign * middle + error - basis @ weights
            weights[0] += np.max(np.maximum(lacking[:-1], lacking[1:]) + sag)
            constant, linear, inverse = (sign * weights).tolist()
            return constant + linear * (x - self.pole.item()) + inverse * (x - self.pole.item()) ** -1

        return above(-1), above(1)
