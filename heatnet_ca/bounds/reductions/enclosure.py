"""Functions known exactly at the knots of a grid, and by a range of slopes on each cell between them.

The slopes bound how far a function can leave its chord, which turns a table into a proof.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_bounds import Band
from milp_bounds.arrays import Floats

SOLVED = 1e-8  # the share by which a value at a knot may be off


@dataclass(frozen=True, eq=False)
class Interval:
    low: Floats
    high: Floats

    @classmethod
    def between_knots(cls, values: Floats) -> Interval:
        """The range of a monotone function on each cell."""
        return cls(np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:]))

    def __add__(self, other: Interval | float) -> Interval:
        if isinstance(other, Interval):
            return Interval(self.low + other.low, self.high + other.high)
        return Interval(self.low + other, self.high + other)

    def __mul__(self, other: Interval | float) -> Interval:
        if not isinstance(other, Interval):
            ends = self.low * other, self.high * other
            return Interval(*(ends if other >= 0 else ends[::-1]))
        corners = np.array(
            [self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high]
        )
        return Interval(corners.min(axis=0), corners.max(axis=0))

    def inverse(self) -> Interval:
        """1 / x, for a positive range."""
        return Interval(1 / self.high, 1 / self.low)


@dataclass(frozen=True, eq=False)
class Enclosure:
    knots: Floats
    values: Floats
    slopes: Interval

    @classmethod
    def constant(cls, knots: Floats, value: float) -> Enclosure:
        flat = np.zeros(len(knots) - 1)
        return cls(knots, np.full(len(knots), float(value)), Interval(flat, flat))

    @property
    def bow(self) -> Floats:
        """How far the function can be from its chord, on each cell."""
        return (self.slopes.high - self.slopes.low) * np.diff(self.knots) / 4

    @property
    def span(self) -> Interval:
        chord, bow = Interval.between_knots(self.values), self.bow
        return Interval(chord.low - bow, chord.high + bow)

    def __add__(self, other: Enclosure | float) -> Enclosure:
        if isinstance(other, Enclosure):
            return Enclosure(self.knots, self.values + other.values, self.slopes + other.slopes)
        return Enclosure(self.knots, self.values + other, self.slopes)

    def __mul__(self, other: Enclosure | float) -> Enclosure:
        if isinstance(other, Enclosure):
            slopes = self.slopes * other.span + other.slopes * self.span
            return Enclosure(self.knots, self.values * other.values, slopes)
        return Enclosure(self.knots, self.values * other, self.slopes * other)

    def maximum(self, other: Enclosure) -> Enclosure:
        lead = (self + other * -1).span
        own, others = lead.high >= 0, lead.low <= 0  # the cells on which each may be the larger
        low = np.minimum(np.where(own, self.slopes.low, np.inf), np.where(others, other.slopes.low, np.inf))
        high = np.maximum(
            np.where(own, self.slopes.high, -np.inf), np.where(others, other.slopes.high, -np.inf)
        )
        return Enclosure(self.knots, np.maximum(self.values, other.values), Interval(low, high))

    @property
    def error(self) -> Floats:
        """A width at each knot whose polygon covers the bow of both neighbouring cells."""
        bow = np.concatenate([[0], self.bow, [0]])
        return np.maximum(bow[:-1], bow[1:]) + SOLVED * np.abs(self.values)

    def band(self, pole: float) -> Band:
        return Band(self.knots[None], self.values[None], self.error[None], np.array([[pole]]))
