"""What is known of a step's cost per hour as a function of its tanks' heat.

Points lie on or above that function, and cuts below it.
"""

import logging
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from heatnet_ca.arrays import Mask
from heatnet_ca.local.ipopt import Run
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.scale import cost_scale_of
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.runtime.gap import COST_TOLERANCE
from multiperiod.model.horizon import Box
from multiperiod.model.scale import ROUNDING, Scale

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Point:
    """A checked operating point, and its cost per hour with no price on stored heat."""

    state: State
    cost: float
    cost_scale: float  # the cost's terms without their signs

    @classmethod
    def of(cls, circuit: Circuit, state: State, scale: Scale) -> Self:
        """Where everything is free, the step's own data says nothing about the currency."""
        prices = map(circuit.of_sources, ("heat_price_per_kwh", "power_price_per_kwh"))
        size = cost_scale_of(circuit, state) if any(map(np.any, prices)) else scale.cost_per_h
        return cls(state, cost_per_h(circuit, state), size)

    @property
    def heat_kw(self) -> Floats:
        return self.state.tank_heat_kw

    @cached_property
    def running(self) -> Mask:
        return self.state.supplier_flow_kg_s >= STILL_KG_S


@dataclass(frozen=True, eq=False)
class Optimum:
    """A checked local optimum, with IPOPT's multipliers."""

    state: State
    run: Run


@dataclass(frozen=True)
class Objective:
    """weight · cost + price · heat. With weight 0 it measures how much heat a step can take or spare."""

    price: tuple[float, ...]
    weight: float = 1.0

    def at(self, point: Point) -> float:
        return self.weight * point.cost + float(np.dot(self.price, point.heat_kw))


@dataclass(frozen=True)
class Cut:
    """No point with its heat in `box` brings `objective` below `bound`; if infinite, there is none.

    A cut is `certified` if it rests on no solver's word.
    """

    objective: Objective
    bound: float
    box: Box
    certified: bool = False


@dataclass(eq=False)
class StepPool:
    """The points and cuts of one kind of step. A cut that a point refutes is discarded."""

    circuit: Circuit
    scale: Scale
    points: list[Point] = field(default_factory=list)
    cuts: list[Cut] = field(default_factory=list)
    refuted: list[Cut] = field(default_factory=list)
    # What local solves suggest as cuts. They tell where another solve may pay, and enter no bound.
    estimates: list[Cut] = field(default_factory=list)
    optimum: Optimum | None = None  # the latest, from which the next solve starts

    @property
    def certified(self) -> "StepPool":
        return replace(self, cuts=[cut for cut in self.cuts if cut.certified])

    def add_point(self, state: State) -> Point | None:
        """Return the point as kept, or None if it fails the check."""
        return (
            None if violations(self.circuit, state) else self.keep(Point.of(self.circuit, state, self.scale))
        )

    def keep(self, point: Point) -> Point:
        """Return the point, or a known one that is as good."""
        for other in self.points:
            is_alike = np.array_equal(other.heat_kw, point.heat_kw) and np.array_equal(
                other.running, point.running
            )
            if is_alike and other.cost <= point.cost:
                return other
        self.points.append(point)
        self._discard([cut for cut in self.cuts if self.refutes(point, cut)])
        return point

    def add_cut(self, cut: Cut) -> None:
        self.cuts.append(cut)
        if any(self.refutes(point, cut) for point in self.points):
            self._discard([cut])

    def refutes(self, point: Point, cut: Cut) -> bool:
        """The cost and the worth of the heat may cancel, so the slack is a share of each."""
        objective = cut.objective
        worth = np.abs(objective.price) @ np.maximum(abs(point.heat_kw), self.scale.heat_kw)
        slack = COST_TOLERANCE * (objective.weight * point.cost_scale + worth)
        return self.is_in(point, cut.box) and objective.at(point) + slack < cut.bound

    def is_in(self, point: Point, box: Box) -> bool:
        return box.holds(point.heat_kw, self.scale.heat_tolerance_kw) and box.allows(point.running)

    def points_in(self, box: Box) -> list[Point]:
        return [point for point in self.points if self.is_in(point, box)]

    def best(self, objective: Objective, box: Box) -> Point | None:
        return min(self.points_in(box), key=objective.at, default=None)

    def cuts_on(self, box: Box) -> list[Cut]:
        return [cut for cut in self.cuts if cut.box.covers(box)]

    def rules_out(self, box: Box) -> bool:
        """Whether one cut alone proves that `box` holds no operating point."""
        for cut in self.cuts_on(box):
            _, most = box.worth(cut.objective.price)
            slack = ROUNDING * abs(most) + self.scale.heat_tolerance_kw * sum(map(abs, cut.objective.price))
            if cut.bound == math.inf or (not cut.objective.weight and most + slack < cut.bound):
                return True
        return False

    def _discard(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            log.warning("A step's bound of %.9g was discarded: a checked point is cheaper.", cut.bound)
            self.cuts.remove(cut)
            self.refuted.append(cut)
