"""The iterations: ask the root about its best point, follow that down the tree, and cut on the way back."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.bounds.nested_cuts.cells import Cell, Cells
from heatnet_ca.bounds.nested_cuts.compiled.tasks import CUT, FIND_CLOSE_BOX, SPLIT_AND_CUT
from heatnet_ca.bounds.nested_cuts.model.physics import Physics
from heatnet_ca.bounds.nested_cuts.model.system import System
from heatnet_ca.bounds.nested_cuts.settings import FOR_LOOPS, FOR_TREES, Settings
from heatnet_ca.bounds.nested_cuts.tables import (
    CHILL,
    DEFICIT,
    DROP,
    FIRST_LINK,
    HEAT,
    KERNEL_SETTINGS,
    NONE,
    PER_LINK,
    WARMTH,
)

NOWHERE = np.zeros(0)  # the root's interface


@dataclass(frozen=True, eq=False)
class Answer:
    """The highest cut of a cell at a query, and the points of its pool whose mixture holds that cut down."""

    gain: float
    slope: Floats
    intercept: float
    support: Indices
    weights: Floats


class Search:
    """Costs are in the units of `Sites`.

    `before_task` is called before each task, and may raise to pause the search.
    """

    def __init__(
        self, physics: Physics, run_task: Callable[..., bool], settings: Settings | None = None
    ) -> None:
        self.cutoff, self.nodes = physics.limits.sites.cutoff, physics.tree.nodes
        self.before_task: Callable[[], None] = lambda: None
        self.friction_cost = 0.0  # at a good point, if one is known
        self.cells = Cells(physics, run_task)
        self.work, self.bound, self.iterations, self.splits = self.cells.work, -math.inf, 0, 0
        self._random, self._strictness, self._idle, self._changed = random.Random(0), 1.0, 0, False
        self.settings = settings = settings or (FOR_LOOPS if physics.tree.loops else FOR_TREES)
        for name in KERNEL_SETTINGS:
            self.work[name] = getattr(settings, name)

    @property
    def root(self) -> Cell | None:
        """None once no point within the cutoff is left."""
        return next((cell for cell in self.cells.first[0].values() if not self._is_empty(cell)), None)

    def start(self) -> None:
        """Narrow all cells, and give each its range of costs and a first, level cut."""
        if self.bound > -math.inf:
            return
        cells, records = self.cells, self.cells.records
        cells.narrow_first_cells()
        self.work.tolerance = 0.01
        floors, ceilings = np.zeros((2, len(self.nodes)))
        for number in reversed(range(len(self.nodes)) if self.root else ()):
            children = list(self.nodes[number].children)
            least, most = cells.own_cost_range(number)
            floors[number], ceilings[number] = least + floors[children].sum(), most + ceilings[children].sum()
        for number in reversed(range(len(self.nodes)) if self.root else ()):
            ceiling = min(ceilings[number], self.cutoff - (floors[0] - floors[number]))
            for cell in cells.first[number].values():
                if (record := records[cell.number]).cuts:
                    continue
                record.floor = floors[number] - 1e-12 * np.abs(floors).sum()
                record.ceiling = ceiling + 1e-12 * (np.abs(floors).sum() + abs(ceiling))
                if not record.empty:
                    self._ask(CUT, cell, np.zeros(record.coordinates))
                    record.floor = max(record.floor, min(record.intercepts[0], record.ceiling))
        self._read_bound()

    def iterate(self, cost: float) -> None:
        """`cost` is that of the best point. Each node is allowed its share of the gap to it as an error."""
        if (root := self.root) is None:
            return
        gap = min(cost, self.cutoff) - self.bound
        self.work.tolerance = max(self._strictness * self.settings.gap_share * gap / len(self.nodes), 1e-6)
        # Slopes by pressure slow the search down, and matter only once little else does.
        pressure_gap = max(self.settings.pressure_gap * abs(cost), 2 * self.friction_cost)
        self.work.prices_pressure |= gap < pressure_gap or self._strictness < 0.5
        self._changed = False
        self._visit(root, NOWHERE)
        self._idle = 0 if self._changed else self._idle + 1
        if self._changed:
            self._strictness = min(1.01 * self._strictness, 1.0)
        elif self._idle % 3 == 0:
            self._strictness *= 0.7
        self.iterations += 1
        self._read_bound()

    @property
    def ended(self) -> bool:
        """Whether further iterations are of no use."""
        return self.bound >= self.cutoff or self._strictness < 1e-3

    def likeliest_points(self) -> Iterator[tuple[System, Floats]]:
        """From the root down, each node's heaviest system and the mean of its supports. It may end early."""
        waiting = [(root, NOWHERE)] if (root := self.root) else []
        for cell, query in waiting:
            while (record := self.cells.records[cell.number]).split_coordinate != NONE:
                cell = self.cells.all[record.halves[int(query[record.split_coordinate] > record.split_at)]]
            if record.empty or not len((answer := self._ask(CUT, cell, query)).support):
                return
            boxes = cell.contents.boxes[cell.contents.points["box"][answer.support]]
            alike = (boxes["system"] == boxes["system"][:, None]) * answer.weights
            chosen = (alike.sum(axis=1) + 1e-3 * answer.weights).argmax()
            box, weights = boxes[chosen], alike[chosen]
            values = weights @ cell.contents.values[answer.support] / weights.sum()
            yield self.cells.systems[box.system], values
            for position in range(len(self.nodes[cell.node].children)):
                child = self.cells.all[box.children[position]]
                size = self.cells.records[child.number].coordinates
                waiting.append((child, values[self.cells.coordinates[box.system, 1 + position, :size]]))

    def _is_empty(self, cell: Cell) -> bool:
        return bool(self.cells.records[cell.number].empty)

    def _read_bound(self) -> None:
        root = self.root
        bound = self.cutoff if root is None else float(self.cells.records[root.number].intercepts[0])
        self.bound = max(self.bound, min(bound, self.cutoff))

    def _ask(self, task: int, cell: Cell, query: Floats) -> Answer:
        self.before_task()
        work = self.work
        work.query[: len(query)] = query
        self._changed |= self.cells.run(task, cell)
        count, gain = work.supports, math.inf if self._is_empty(cell) else work.after - work.before
        self._changed |= gain > 0.3 * work.tolerance
        slope = work.slope[: len(query)].copy()
        return Answer(gain, slope, work.intercept, work.support[:count].copy(), work.weights[:count].copy())

    def _visit(self, cell: Cell, query: Floats) -> float:
        """Raise the cell's cuts at the query, and return by how much."""
        record, tolerance = self.cells.records[cell.number], self.work.tolerance
        if record.empty or record.split_coordinate != NONE:
            return math.inf if record.empty else 0.0
        answer = self._ask(SPLIT_AND_CUT, cell, query)
        gain = answer.gain
        if not len(answer.support):
            return gain
        drawn = self._random.choices(range(len(answer.support)), answer.weights.tolist())[0]
        below = sum(self._visit(child, point) for child, point in self._children_of(cell, answer, drawn))
        expected = min(below, 1e3) * answer.weights[drawn]
        if below > 0.1 * tolerance:
            answer = self._ask(CUT, cell, query)
            gain += answer.gain
        if len(answer.support) > 1 and self._split(
            cell, query, answer, max(tolerance, self.settings.split_gains * max(gain, expected))
        ):
            return max(gain, tolerance)
        return gain

    def _children_of(self, cell: Cell, answer: Answer, drawn: int) -> list[tuple[Cell, Floats]]:
        """The queries of one support, each moved towards the mean of the supports that use the same cell."""
        cells, contents = self.cells, cell.contents
        boxes = contents.boxes[contents.points["box"][answer.support]]
        found = []
        for position in range(len(self.nodes[cell.node].children)):
            numbers = boxes["children"][:, position]
            child, weights = cells.all[numbers[drawn]], answer.weights * (numbers == numbers[drawn])
            variables = cells.coordinates[
                boxes["system"], 1 + position, : cells.records[child.number].coordinates
            ]
            points = contents.values[answer.support[:, None], variables]
            found.append(
                (
                    child,
                    (1 - self.settings.averaging) * points[drawn]
                    + self.settings.averaging * weights @ points / weights.sum(),
                )
            )
        return found

    def _split(self, cell: Cell, query: Floats, answer: Answer, threshold: float) -> bool:
        """Split the cell if only a mixture of distant points is as cheap as its cut, and no single box."""
        points, penalties = cell.contents.points["x"][answer.support, : len(query)], self._penalties(query)
        mean = answer.weights @ points / answer.weights.sum()
        spread = penalties * (answer.weights @ np.abs(points - mean))
        if spread.sum() <= threshold:
            return False
        work = self.work
        work.query[: len(query)], work.slope[: len(query)], work.intercept = (
            query,
            answer.slope,
            answer.intercept,
        )
        work.penalties[: len(query)] = penalties * (spread > 0)
        if self.cells.run(FIND_CLOSE_BOX, cell, answer.intercept + threshold):
            return False
        coordinate = int(spread.argmax())
        at = 0.7 * mean[coordinate] + 0.15 * (points[:, coordinate].min() + points[:, coordinate].max())
        for upper, half in enumerate(self.cells.split(cell, coordinate, at)):
            if not self._is_empty(half):
                self._ask(
                    CUT, half, query if (query[coordinate] > at) == upper else _moved(query, coordinate, at)
                )
        self._changed, self.splits = True, self.splits + 1
        return True

    def _penalties(self, query: Floats) -> Floats:
        """The cost that a unit of distance in each coordinate is taken to be worth."""
        penalties = np.zeros(len(query))
        links, flows = penalties[FIRST_LINK:].reshape(-1, PER_LINK), query[FIRST_LINK::PER_LINK]
        penalties[:FIRST_LINK] = 0.2 * self.work.prices_pressure
        links[:, 0], links[:, DROP] = 0.5, 0.3
        links[:, WARMTH], links[:, CHILL] = 0.01 + 0.005 * flows, 0.005 + 0.003 * flows
        return penalties


def _moved(query: Floats, coordinate: int, to: float) -> Floats:
    """With one coordinate changed, and the products changed with it."""
    moved = query.copy()
    moved[coordinate] = to
    old, new = (point[FIRST_LINK:].reshape(-1, PER_LINK) for point in (query, moved))
    for product, factor in ((HEAT, WARMTH), (DEFICIT, CHILL)):
        new[:, product] += new[:, 0] * new[:, factor] - old[:, 0] * old[:, factor]
    return moved
