"""Curves as two polygons between which they lie, with no more knots than their accuracy needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.nested_cuts.tables import HUGE
from milp_bounds import Band

MOST_KNOTS = 160
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Polygons:
    x: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, band: Band) -> Polygons:
        return cls(band.knots[0], band.middle[0] - band.error[0], band.middle[0] + band.error[0])

    @classmethod
    def under(cls, x: Floats, high: Floats) -> Polygons:
        return cls(x, np.full(len(x), -HUGE), high + ROUNDING * np.abs(high))

    def __sub__(self, other: Polygons) -> Polygons:
        """Of two curves with the same knots."""
        return Polygons(self.x, self.low - other.high, self.high - other.low)

    def __mul__(self, other: Polygons) -> Polygons:
        """Of two curves with the same knots that are not negative. Only the lower polygon is of use."""
        one, two = np.maximum(self.low, 0), np.maximum(other.low, 0)
        sag = np.pad(np.abs(np.diff(one) * np.diff(two)) / 4, 1)
        return Polygons(self.x, one * two - np.maximum(sag[:-1], sag[1:]), self.high * other.high)

    def mapped(self, shift: float = 0.0, factor: float = 1.0, offset: float = 0.0) -> Polygons:
        """The curve of factor · y + offset over x + shift, for a factor that is not negative."""
        return Polygons(self.x + shift, factor * self.low + offset, factor * self.high + offset)

    def starting_at(self, x: float) -> Polygons:
        first = min(max(int(np.searchsorted(self.x, x, side="right")) - 1, 0), len(self.x) - 2)
        return Polygons(self.x[first:], self.low[first:], self.high[first:])

    def without_top(self) -> Polygons:
        return replace(self, high=np.full(len(self.x), HUGE))

    def thinned(self, tolerance: float | Floats) -> Polygons:
        """With fewer knots, and widened to hold the old band, by about the tolerance."""
        x, steps = self.x, np.diff(self.x)
        bends = np.abs(np.diff(np.diff(self.low) / steps)) * (steps[:-1] + steps[1:]) / 2
        needed = np.sqrt(np.pad(bends, 1) / (8 * tolerance)).clip(max=1).cumsum()
        level = np.floor(needed * min(1, MOST_KNOTS / (needed[-1] + 1)))
        kept = np.unique([0, *np.flatnonzero(np.diff(level)) + 1, len(x) - 1])

        def moved(values: Floats, sign: int) -> Floats:
            beyond = sign * (values - np.interp(x, x[kept], values[kept]))
            by_segment = np.pad(np.maximum.reduceat(beyond, kept[:-1]), 1)
            margin = np.maximum(by_segment[:-1], by_segment[1:]) + ROUNDING * np.abs(values[kept])
            return values[kept] + sign * margin

        return Polygons(x[kept], moved(self.low, -1), moved(self.high, 1))
