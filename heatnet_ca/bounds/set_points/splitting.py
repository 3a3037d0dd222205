"""Choose the variable on which to split a box, and where."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.bounds.kernels.intervals import TINY, Box
from heatnet_ca.bounds.set_points.nodes import Node
from heatnet_ca.bounds.set_points.tables import NONE, Tables

LEARNING_RATE, MEMORY = 0.2, 0.99
LEAST_SIDE = 0.02  # a flow is split at zero if each side gets this share of its range


@dataclass(frozen=True)
class Split:
    """One half has the variable up to `below`, the other from `above` on. No operating point lies between."""

    variable: int
    below: float
    above: float

    def halves(self, box: Box) -> tuple[Box, Box]:
        lower, upper = box.copy(), box.copy()
        lower[self.variable, 1], upper[self.variable, 0] = self.below, self.above
        return lower, upper


def _flowing(flow: int, sign: float) -> Split:
    """Into sign · flow > 0, and the rest."""
    return Split(flow, 0.0, TINY) if sign > 0 else Split(flow, -TINY, 0.0)


def _cases(tables: Tables) -> Iterator[Split]:
    """The choices between on and off. Intervals say little while one is open, so they are split first."""
    for flow, least_heat, price in tables.units[["flow", "min_heat", "running_price"]].tolist():
        if least_heat > 0 or price:
            yield _flowing(flow, 1)
    for closed in tables.switches["closed"].tolist():
        yield Split(closed, 0.0, 1.0)
    for flow, sign in tables.boosters[["flow", "sign"]].tolist():
        yield _flowing(flow, sign)


class Splitter:
    """Weighs a node's ratings by how well splits on each variable have worked lately, like pseudo-costs."""

    def __init__(self, tables: Tables, variables: int) -> None:
        self._log_success = np.zeros(variables)
        self._least_flow_kg_s = dict(
            zip(tables.runs["flow"].tolist(), tables.runs["least_kg_s"].tolist(), strict=True)
        )
        units = tables.units
        tanks = units[(units["opposite"] != NONE) & (units["sign"] < 0)]
        self._tank_flows = tanks[["flow", "opposite"]].tolist()
        self._cases = list(_cases(tables))
        # Their laws change as soon as any water passes.
        opened = tables.loads["opened"]
        self._valve_flows = {*tables.throttles["flow"].tolist(), *opened[opened != NONE].tolist()}

    def choose(self, node: Node) -> Split | None:
        """None if no variable is wide enough."""
        for charging, discharging in self._tank_flows:
            if node.ranges[charging, 1] > 0 and node.ranges[discharging, 1] > 0:
                return Split(charging, 0.0, TINY)
        for case in self._cases:
            low, high = node.ranges[case.variable].tolist()
            if low <= case.below and case.above <= high:
                return case
        variable = int(np.argmax(node.ratings * np.exp(self._log_success)))
        if not node.ratings[variable] > 0:
            return None
        low, high = node.ranges[variable].tolist()
        if variable in self._valve_flows and low <= 0 <= high:
            return _flowing(variable, 1 if high > 0 else -1)
        at, least = (low + high) / 2, self._least_flow_kg_s.get(variable)
        if least is not None and min(-low, high) > LEAST_SIDE * (high - low):
            at = 0.0
        elif least and low * high == 0:  # under the linear law, a flow is either zero or well above it
            at = math.copysign(min(least / 2, abs(at)), at)
        return Split(variable, at, at)

    def learn(self, node: Node, split: Split, children: Sequence[Node], target: float) -> None:
        """A split has failed if each child has as much gap and width as its parent."""
        rating = float(node.ratings[split.variable])
        if rating == 0:
            return
        left = 0.0
        for child in children:
            gap_share = max(target - child.bound, 0) / (target - node.bound) if target < math.inf else 1.0
            left += gap_share**2 * (child.flow_width_kg_s + TINY) / (node.flow_width_kg_s + TINY)
        success = min(max(2 - left, 0.02), 1.5) * float(node.ratings.max()) / rating
        self._log_success[split.variable] += LEARNING_RATE * (
            math.log(success) - self._log_success[split.variable]
        )
        self._log_success *= MEMORY
