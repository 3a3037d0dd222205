"""Branch and bound over the boxes of a layout, lowest bound first."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from queue import SimpleQueue
from typing import Any

import numpy as np

from heatnet_ca.bounds.kernels.intervals import Box
from heatnet_ca.bounds.kernels.machine_code import MachineCode, compiled
from heatnet_ca.bounds.set_points.layout import Layout
from heatnet_ca.bounds.set_points.nodes import Evaluator, Node
from heatnet_ca.bounds.set_points.splitting import Split, Splitter
from heatnet_ca.runtime.job import BoundingJob

MOST_BYTES = 1_000_000_000
LARGEST_BATCH = (
    8  # of nodes that are split at once. It does not depend on the workers, and so nor does the path
)

Task = tuple[Box, Node | None, float]
EvaluateAll = Callable[[list[Task]], list[tuple[Node | None, float]]]


class SetPointSearch:
    """Its nodes hold every operating point that costs no more than the lowest cutoff so far.

    `run` may be called again, with a lower cutoff or a higher target, and goes on where it stopped.
    """

    def __init__(self, layout: Layout, cost_scale: float, compiler: Callable[[Any], Any] = compiled) -> None:
        self.layout, self.boxes, self.cutoff = layout, 0, math.inf
        self._evaluators = [Evaluator(layout, cost_scale, compiler)]
        self._new_evaluator = lambda: Evaluator(layout, cost_scale, compiler)
        self._splitter = Splitter(layout.tables, len(layout.root))
        self._heap: list[tuple[float, int, Node]] = []
        self._numbers = count(0, -1)  # among equal bounds, the newest node comes first
        # The lowest bound and the hull of the nodes that were set aside: too narrow to split, or too many to
        # keep.
        self._aside_bound = math.inf
        self._aside_hull: Box | None = None

    def machine_code(self) -> MachineCode:
        return MachineCode(self._evaluators[0].calls())

    @property
    def bound(self) -> float:
        if not self.boxes:
            return -math.inf
        return min(self.cutoff, self._aside_bound, self._heap[0][0] if self._heap else math.inf)

    @property
    def nodes(self) -> list[Node]:
        """Those that may still be split."""
        return [node for bound, _, node in self._heap if bound <= self.cutoff]

    def hull(self) -> Box | None:
        """The smallest box around all that is left; None if nothing is."""
        hull = self._aside_hull if self.boxes else self.layout.root
        for node in self.nodes:
            hull = _joined(hull, node)
        return hull

    def run(self, job: BoundingJob, workers: int = 1, pause: Callable[[], bool] = lambda: False) -> None:
        """Until the job's target is proven, its time is up, no split can help, or `pause` says so.

        The job's `cost_unit` is that of the layout. It is given the `values` of the lowest node.
        """
        with self._threads(workers) as evaluate_all:
            while job.remaining_s > 0 and not pause():
                self.cutoff, before = min(self.cutoff, job.cost), self.boxes
                work = (
                    self._split_batch(job.target, evaluate_all) if self.boxes else self._start(evaluate_all)
                )
                job.prove(self.bound)
                if self.boxes == before and not work:
                    return
                job.count("boxes", self.boxes - before)
                if self._heap:
                    job.suggest(self._heap[0][2].values)
                job.spend(work)

    def _start(self, evaluate_all: EvaluateAll) -> float:
        [(node, work)] = evaluate_all([(self.layout.root.copy(), None, self.cutoff)])
        self.boxes = 1
        if node:
            self._keep(node)
        return work

    def _split_batch(self, target: float, evaluate_all: EvaluateAll) -> float:
        """Returns the work done, which is 0 if no node was worth splitting."""
        batch: list[tuple[Node, Split]] = []
        size = min(LARGEST_BATCH, 1 + len(self._heap) // LARGEST_BATCH)
        while len(batch) < size and self._heap and self._heap[0][0] < min(target, self._aside_bound):
            node = heapq.heappop(self._heap)[2]
            if split := self._splitter.choose(node):
                batch.append((node, split))
            else:
                self._set_aside(node)
        results = evaluate_all([(half, n, self.cutoff) for n, split in batch for half in split.halves(n.box)])
        self.boxes += len(results)
        for place, (node, split) in enumerate(batch):
            children = [child for child, _ in results[2 * place : 2 * place + 2] if child]
            self._splitter.learn(node, split, children, target)
            for child in children:
                self._keep(child)
        return sum(work for _, work in results)

    def _keep(self, node: Node) -> None:
        heapq.heappush(self._heap, (node.bound, next(self._numbers), node))
        if len(self._heap) * node.nbytes > MOST_BYTES:
            self._heap.sort()  # a sorted list is a heap
            for _ in range(len(self._heap) // 4 + 1):
                self._set_aside(self._heap.pop()[2])

    def _set_aside(self, node: Node) -> None:
        if node.bound <= self.cutoff:
            self._aside_bound = min(self._aside_bound, node.bound)
            self._aside_hull = _joined(self._aside_hull, node)

    @contextmanager
    def _threads(self, workers: int) -> Iterator[EvaluateAll]:
        """The kernels release the GIL, so threads use several cores."""
        if workers == 1:
            yield lambda tasks: [self._evaluators[0].evaluate(*task) for task in tasks]
            return
        self._evaluators += [self._new_evaluator() for _ in range(workers - len(self._evaluators))]
        idle = SimpleQueue[Evaluator]()
        for evaluator in self._evaluators:
            idle.put(evaluator)

        def evaluate(task: Task) -> tuple[Node | None, float]:
            evaluator = idle.get()
            try:
                return evaluator.evaluate(*task)
            finally:
                idle.put(evaluator)

        with ThreadPoolExecutor(workers) as pool:
            yield lambda tasks: list(pool.map(evaluate, tasks))


def _joined(hull: Box | None, node: Node) -> Box:
    if hull is None:
        return node.box
    return np.column_stack(
        [np.minimum(hull[:, 0], node.ranges[:, 0]), np.maximum(hull[:, 1], node.ranges[:, 1])]
    )
