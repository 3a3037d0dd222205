"""The cells of all nodes: how they start, how they are split, and how the kernels are called on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.bounds.nested_cuts import tables
from heatnet_ca.bounds.nested_cuts.compiled.tasks import NARROW
from heatnet_ca.bounds.nested_cuts.model.physics import Physics
from heatnet_ca.bounds.nested_cuts.model.states import Key, patterns
from heatnet_ca.bounds.nested_cuts.model.system import System, pack
from heatnet_ca.bounds.nested_cuts.tables import (
    CHILL,
    DEFICIT,
    FIRST_LINK,
    HEAT,
    HUGE,
    NONE,
    PER_LINK,
    WARMTH,
    Contents,
    Shared,
)

CACHED_LPS = 2500
CUTS, POINTS = 24, 80  # that a cell keeps, and twice as many if its interface has several links
NARROWING_SWEEPS = 4


@dataclass(eq=False)
class Cell:
    """A region of a node's interface. Its ranges and cuts are in the record `Cells.records[number]`."""

    number: int
    node: int
    key: Key
    contents: Contents


class Cells:
    """`run_task` is `tasks.run_task`, compiled or not."""

    def __init__(self, physics: Physics, run_task: Callable[..., bool]) -> None:
        self.tree, self._run_task = physics.tree, run_task
        self.all: list[Cell] = []
        self.systems: list[System] = []
        self.first: list[dict[Key, Cell]] = [{} for _ in self.tree.nodes]  # before any split
        work = np.zeros(1, tables.WORK)
        self.shared = Shared(np.zeros(256, tables.CELL), np.zeros(CACHED_LPS, tables.LP), work)
        self.work = work[0]
        boxes = [
            box for node in reversed(range(len(self.tree.nodes))) for box in self._add_node(physics, node)
        ]
        self.equations = pack(self.systems)
        self.coordinates = self.equations.systems["coordinates"].astype(np.intp)
        for cell, own in boxes:
            self._fill(cell, own)

    @property
    def records(self) -> np.ndarray:
        return self.shared.cells

    def run(self, task: int, cell: Cell, limit: float = 0.0) -> bool:
        count = self.records[cell.number].boxes
        if len(cell.contents.boxes) < 1.5 * count + 8:
            cell.contents = _with_boxes(cell.contents, np.arange(count))
        return self._run_task(task, self.equations, self.shared, cell.number, cell.contents, limit)

    def _add_node(self, physics: Physics, number: int) -> list[tuple[Cell, list[tuple[int, list[int]]]]]:
        """Its cells, each with the system and the children's cells of each of its boxes."""
        node, cells = self.tree.nodes[number], self.first[number]
        systems: dict[frozenset[tuple[int, int]], int] = {}
        boxes: dict[Key, list[tuple[int, list[int]]]] = {}
        for pattern in patterns(
            physics.limits, self.tree, node, [list(self.first[c]) for c in node.children]
        ):
            if (flowing := pattern.flowing) not in systems:
                systems[flowing] = len(self.systems)
                self.systems.append(physics.system(node, pattern.states))
            children = [
                self.first[c][key].number for c, key in zip(node.children, pattern.children, strict=True)
            ]
            boxes.setdefault(pattern.own, []).append((systems[flowing], children))
        size = FIRST_LINK + PER_LINK * len(node.interface) if node.interface else 0
        width, variables = (
            1 + (len(node.interface) > 1),
            [len(self.systems[s].variables) for s in systems.values()],
        )
        for key, own in boxes.items():
            cells[key] = self._new_cell(
                number, key, new_contents(len(own), max(variables), size, width * POINTS)
            )
            record = self.records[cells[key].number]
            record.coordinates, record.most_cuts, record.split_coordinate = size, width * CUTS, NONE
            record.low[:size], record.high[:size], record.floor, record.ceiling = -HUGE, HUGE, -HUGE, HUGE
        return [(cells[key], own) for key, own in boxes.items()]

    def _new_cell(self, node: int, key: Key, contents: Contents) -> Cell:
        if len(self.all) == len(self.records):
            more = np.zeros(2 * len(self.all), tables.CELL)
            more[: len(self.all)] = self.records
            self.shared = self.shared._replace(cells=more)
        self.all.append(Cell(len(self.all), node, key, contents))
        return self.all[-1]

    def _fill(self, cell: Cell, boxes: Sequence[tuple[int, list[int]]]) -> None:
        self.records[cell.number].boxes = len(boxes)
        for box, ranges, (number, children) in zip(
            cell.contents.boxes, cell.contents.ranges, boxes, strict=False
        ):
            box.serial, box.system, box.children[: len(children)] = NONE, number, children
            system = self.equations.systems[number]
            variables = self.equations.variables[system.first_variable : system.end_variable]
            ranges[: len(variables), 0], ranges[: len(variables), 1] = variables["low"], variables["high"]

    def live_boxes(self, cell: Cell) -> Indices:
        record = self.records[cell.number]
        return np.flatnonzero(cell.contents.boxes["serial"][: 0 if record.empty else record.boxes])

    def narrow_first_cells(self) -> None:
        """Pass ranges up the tree and down again.

        A cell needs to hold only what some box of its parent can use.
        """
        for _ in range(NARROWING_SWEEPS):
            for cells in reversed(self.first):
                for cell in cells.values():
                    self._narrow(cell, self.live_boxes(cell))
            for node, cells in enumerate(self.first):
                for cell in cells.values():
                    self._narrow(cell, self.live_boxes(cell))
                self._narrow_children(node)
        for cell in self.all:
            record = self.records[cell.number]
            record.reach[:] = reach = np.maximum(np.abs(record.low), np.abs(record.high))
            for product, factor in ((HEAT, WARMTH), (DEFICIT, CHILL)):
                record.reach[FIRST_LINK + product :: PER_LINK] += (
                    reach[FIRST_LINK::PER_LINK] * reach[FIRST_LINK + factor :: PER_LINK]
                )

    def _narrow(self, cell: Cell, boxes: Indices) -> None:
        """Narrow these boxes, and then the cell to the hull of all."""
        cell.contents.boxes["serial"][boxes] = NONE
        self.run(NARROW, cell)
        record, faces = self.records[cell.number], cell.contents.faces[self.live_boxes(cell)]
        if len(faces):
            size = record.coordinates
            record.low[:size] = np.maximum(record.low[:size], faces[:, 0].min(axis=0))
            record.high[:size] = np.minimum(record.high[:size], faces[:, 1].max(axis=0))
        else:
            record.empty = 1

    def _narrow_children(self, node: int) -> None:
        for position, child in enumerate(self.tree.nodes[node].children):
            numbers = [cell.number for cell in self.first[child].values()]
            if not numbers:
                continue
            first, size = numbers[0], self.records[numbers[0]].coordinates
            low, high = np.full((len(numbers), size), HUGE), np.full((len(numbers), size), -HUGE)
            for cell in self.first[node].values():
                live = self.live_boxes(cell)
                boxes = cell.contents.boxes[live]
                ends = cell.contents.ranges[
                    live[:, None], self.coordinates[boxes["system"], 1 + position, :size]
                ]
                np.minimum.at(low, boxes["children"][:, position] - first, ends[..., 0])
                np.maximum.at(high, boxes["children"][:, position] - first, ends[..., 1])
            own = self.records[first : first + len(numbers)]
            own["low"][:, :size] = np.maximum(own["low"][:, :size], low)
            own["high"][:, :size] = np.minimum(own["high"][:, :size], high)
            own["empty"] |= low[:, 0] == HUGE

    def own_cost_range(self, node: int) -> Floats:
        """Of the node without its children, by intervals."""
        least, most = HUGE, -HUGE
        for cell in self.first[node].values():
            for box in self.live_boxes(cell):
                system = self.equations.systems[cell.contents.boxes[box].system]
                costs = self.equations.variables["cost"][system.first_variable : system.end_variable]
                terms = costs[:, None] * cell.contents.ranges[box, : len(costs)]
                rounding = 1e-12 * (np.abs(terms).sum() + abs(system.constant))
                least = min(least, system.constant + terms.min(axis=1).sum() - rounding)
                most = max(most, system.constant + terms.max(axis=1).sum() + rounding)
        return np.array([least, most])

    def split(self, cell: Cell, coordinate: int, at: float) -> list[Cell]:
        """Both halves keep the cell's cuts. The parent's boxes follow when they are next priced."""
        self.run(NARROW, cell)
        live, halves = self.live_boxes(cell), []
        low, high = cell.contents.faces[live, :2, coordinate].T
        for upper, kept in enumerate(((low < at) | (high <= at), high > at)):
            half = self._new_cell(cell.node, cell.key, _with_boxes(cell.contents, live[kept]))
            self.records[half.number] = self.records[cell.number]
            record = self.records[half.number]
            record.boxes, (record.low if upper else record.high)[coordinate] = kept.sum(), at
            self._narrow(half, np.flatnonzero(((low < at) & (high > at))[kept]))
            halves.append(half)
        record = self.records[cell.number]
        record.split_coordinate, record.split_at, record.halves[:] = (
            coordinate,
            at,
            [h.number for h in halves],
        )
        record.boxes, cell.contents = 0, new_contents(0, 0, 0, 0)
        return halves


def example_arguments() -> tuple[object, ...]:
    """For `run_task`, with the types that it is called with."""
    shared = Shared(*(np.zeros(1, kind) for kind in (tables.CELL, tables.LP, tables.WORK)))
    return NARROW, pack([]), shared, 0, new_contents(0, 0, 0, 0), 0.0


def new_contents(boxes: int, variables: int, coordinates: int, points: int) -> Contents:
    room = 2 * boxes + 16
    return Contents(
        np.zeros(room, tables.BOX),
        np.zeros((room, variables, 2)),
        np.zeros((room, 2 + tables.REMEMBERED, coordinates)),
        np.zeros(room),
        np.zeros(points, tables.POINT),
        np.zeros((points, variables)),
    )


def _with_boxes(old: Contents, kept: Indices) -> Contents:
    """A copy with only these boxes, and room for more."""
    new = new_contents(len(kept), old.ranges.shape[1], old.faces.shape[2], len(old.points))
    for target, source in zip(new[:3], old[:3], strict=True):
        target[: len(kept)] = source[kept]
    places = np.zeros(len(old.boxes), np.intp)  # a point of a dropped box finds a box of another serial
    places[kept] = np.arange(len(kept))
    new.points[:], new.values[:] = old.points, old.values
    new.points["box"] = places[old.points["box"]]
    return new
