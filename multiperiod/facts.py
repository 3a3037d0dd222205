"""What is known of a step's cost per hour as a function of its tanks' heat.

Points lie on or above that function, and cuts below it.
"""

import logging
import math
from dataclasses import dataclass, field

import numpy as np

from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.solving.standing import COST_TOLERANCE
from multiperiod.horizon import Box

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Point:
    """A checked operating point, and its cost per hour with no price on stored heat."""

    state: State
    cost: float

    @property
    def heat_kw(self) -> Floats:
        return self.state.tank_heat_kw


@dataclass(frozen=True)
class Objective:
    """weight · cost + price · heat. With weight 0 it measures how much heat a step can take or spare."""

    price: tuple[float, ...]
    weight: float = 1.0

    def at(self, point: Point) -> float:
        return self.weight * point.cost + float(np.dot(self.price, point.heat_kw))


@dataclass(frozen=True)
class Cut:
    """No point with its heat in `box` brings `objective` below `bound`; if infinite, there is none."""

    objective: Objective
    bound: float
    box: Box

    def refuted_by(self, point: Point) -> bool:
        slack = COST_TOLERANCE * (1 + abs(point.cost) + abs(self.objective.at(point)))
        return self.box.holds(point.heat_kw) and self.objective.at(point) + slack < self.bound


@dataclass(eq=False)
class Facts:
    """The points and cuts of one kind of step. A cut that a point refutes is struck out."""

    circuit: Circuit
    points: list[Point] = field(default_factory=list)
    cuts: list[Cut] = field(default_factory=list)
    withdrawn: int = 0  # cuts that were struck out only after a bound may have been built on them

    def add_point(self, state: State) -> Point | None:
        """Return the point as kept, or None if it fails the check."""
        if violations(self.circuit, state):
            return None
        point = Point(state, cost_per_h(self.circuit, state))
        for other in self.points:
            if np.array_equal(other.heat_kw, point.heat_kw) and other.cost <= point.cost:
                return other
        self.points.append(point)
        refuted = [cut for cut in self.cuts if cut.refuted_by(point)]
        self._strike_out(refuted)
        self.withdrawn += len(refuted)
        return point

    def add_cut(self, cut: Cut) -> None:
        self.cuts.append(cut)
        if any(map(cut.refuted_by, self.points)):
            self._strike_out([cut])

    def points_in(self, box: Box) -> list[Point]:
        return [point for point in self.points if box.holds(point.heat_kw)]

    def best(self, objective: Objective, box: Box) -> Point | None:
        return min(self.points_in(box), key=objective.at, default=None)

    def cuts_on(self, box: Box) -> list[Cut]:
        return [cut for cut in self.cuts if cut.box.covers(box)]

    def rules_out(self, box: Box) -> bool:
        """Whether one cut alone proves that `box` holds no operating point."""
        for cut in self.cuts_on(box):
            price = np.array(cut.objective.price)
            most = np.maximum(price * box.low, price * box.high).sum()
            if cut.bound == math.inf or (not cut.objective.weight and most + 1e-6 < cut.bound):
                return True
        return False

    def _strike_out(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            log.warning("A step's bound of %.9g was discarded: a checked point is cheaper.", cut.bound)
            self.cuts.remove(cut)
