"""A lifted problem: linear rows, binaries, products and curves of one variable.

A variable may have a *switch*, a binary. It is zero while its switch is off, and its bounds say where it
lies while the switch is on. The variables of one product or curve share their switch.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from milp_bounds.arrays import Flags, Floats, Indices
from milp_bounds.modelling.curves import Curve

ALWAYS = -1  # in place of a switch
# Groups of variables are tightened in the order of their numbers. Those up to DRIVERS move all the others.
# Those up to MAIN are tightened in every round, and the rest only when that has stalled.
DRIVERS, MAIN, SWITCHES, NO_FOCUS = 10, 15, 20, 21


@dataclass(frozen=True, eq=False)
class Box:
    """A lower and an upper bound for each variable."""

    lower: Floats
    upper: Floats

    @property
    def width(self) -> Floats:
        return self.upper - self.lower

    def narrowed(self, variable: int, lower: float = -np.inf, upper: float = np.inf) -> Box:
        box = Box(self.lower.copy(), self.upper.copy())
        box.lower[variable] = max(lower, self.lower[variable])
        box.upper[variable] = min(upper, self.upper[variable])
        return box


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ matrix · x ≤ upper."""

    matrix: csr_array
    lower: Floats
    upper: Floats

    def __post_init__(self) -> None:
        # Otherwise scipy sorts the entries in place at some later read, under the feet of whoever holds them.
        self.matrix.sum_duplicates()

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, chosen: Flags | Indices) -> Rows:
        return Rows(self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    def excess(self, values: Floats) -> Floats:
        """How far each row is broken, as a share of the size of its terms."""
        activity = self.matrix @ values
        size = 1 + abs(self.matrix) @ np.abs(values)
        return np.maximum(self.lower - activity, activity - self.upper) / size


@dataclass(frozen=True, eq=False)
class CurveGroup:
    """All curves of one class, stacked: y = curve(x)."""

    curve: Curve
    x: Indices
    y: Indices


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the variable `objective`."""

    names: tuple[str, ...]
    box: Box
    switch: Indices
    binary: Flags
    focus: Indices  # for the variables whose bounds are worth an LP or a branch, their group; else NO_FOCUS
    skeleton: Flags  # the variables of a much smaller problem that already bounds them well
    redundant: Flags  # results of terms that only tighten the relaxation: the problem is exact without them
    objective: int
    rows: Rows
    implied: Flags  # rows that help propagation but add nothing to an LP
    products: Indices  # a row (w, x, y) says w = x · y
    curves: tuple[Curve, ...]
    curve_variables: Indices  # a row (y, x) for each curve
    parts: Indices  # a row (part, whole, split, sign): the one part of a split that is on is sign · whole

    @property
    def size(self) -> int:
        return len(self.switch)

    @property
    def integral(self) -> Flags:
        """The binaries that a solver must keep whole. The problem is exact with the others fractional."""
        return self.binary & (self.focus == SWITCHES)

    @cached_property
    def curve_groups(self) -> tuple[CurveGroup, ...]:
        members = defaultdict(list)
        for number, curve in enumerate(self.curves):
            members[type(curve)].append(number)
        return tuple(
            CurveGroup(kind.stack([self.curves[n] for n in numbers]), *self.curve_variables[numbers].T[::-1])
            for kind, numbers in members.items()
        )

    def may_be_on(self, box: Box) -> Flags:
        return (self.switch == ALWAYS) | (box.upper[self.switch] > 0.5)

    def is_on(self, box: Box) -> Flags:
        return (self.switch == ALWAYS) | (box.lower[self.switch] > 0.5)

    def overall(self, box: Box) -> Box:
        """Bounds that hold whichever way the open switches fall."""
        possible, certain = self.may_be_on(box), self.is_on(box)
        lower, upper = np.where(possible, box.lower, 0), np.where(possible, box.upper, 0)
        return Box(
            np.where(certain, lower, np.minimum(lower, 0)), np.where(certain, upper, np.maximum(upper, 0))
        )

    def when_on(self, values: Floats) -> Floats:
        """A relaxation's values divided by their switches; NaN where the switch is off."""
        share = np.where(self.switch == ALWAYS, 1, values[self.switch])
        return values / np.where(share > 1e-7, share, np.nan)

    def outside(self, box: Box, values: Floats) -> Floats:
        """How far each value of an integral point lies outside the box, as a share of its size."""
        on = (self.switch == ALWAYS) | (values[self.switch] > 0.5)
        distance = np.where(on, np.maximum(box.lower - values, values - box.upper), np.abs(values))
        return distance / (1 + np.abs(values))
