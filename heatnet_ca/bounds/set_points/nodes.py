"""A node of the search: a box with its bound. And how one is made, by running the kernels on a box."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import HUGE, ROUNDING, Box
from heatnet_ca.bounds.kernels.machine_code import Calls, compiled
from heatnet_ca.bounds.set_points.contraction import ContractionWork, contract
from heatnet_ca.bounds.set_points.layout import Layout
from heatnet_ca.bounds.set_points.lp.basis import Basis
from heatnet_ca.bounds.set_points.lp.duals import bound_program
from heatnet_ca.bounds.set_points.lp.scaled import Scaled
from heatnet_ca.bounds.set_points.lp.simplex import Simplex
from heatnet_ca.bounds.set_points.rating import narrow_and_rate
from heatnet_ca.bounds.set_points.relaxation import program_for, relax
from heatnet_ca.bounds.set_points.tables import NONE

NEGLIGIBLE = 1e-8  # reduced costs below this share of the cost's scale count as ties
# In the units of `milp_bounds.lp.work`.
WORK_PER_BOX, WORK_PER_VARIABLE, WORK_PER_PIVOT_AND_COLUMN = 150, 0.8, 0.016


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """Stored small, since a search may hold a million."""

    bound: float
    ranges: NDArray[np.float32]  # the box, rounded outward
    basic: NDArray[np.uint8]  # a bit for each column of the LP
    ratings: NDArray[np.float16]
    flow_width_kg_s: float
    solution: NDArray[np.float32]  # of the LP, without its remainders

    @property
    def box(self) -> Box:
        return self.ranges.astype(float)

    @property
    def values(self) -> Floats:
        """A likely point of the box: the LP's solution, and the middle of each other range."""
        values = self.box.mean(axis=1)
        values[: len(self.solution)] = self.solution
        return values.clip(*self.ranges.T)

    @property
    def nbytes(self) -> int:
        return 700 + self.ranges.nbytes + self.basic.nbytes + self.ratings.nbytes + self.solution.nbytes


def rounded_outward(box: Box) -> NDArray[np.float32]:
    ranges, outward = box.astype(np.float32), np.array([-np.inf, np.inf], np.float32)
    return np.nextafter(ranges, outward, out=ranges, where=(box - ranges) * [-1, 1] > 0)


class Evaluator:
    """The kernels with their working memory, for one thread. `compiler` makes a kernel callable."""

    def __init__(self, layout: Layout, cost_scale: float, compiler: Callable[[Any], Any] = compiled) -> None:
        self.layout, self.negligible, self._compiler = layout, NEGLIGIBLE * cost_scale, compiler
        tables, variables = layout.tables, len(layout.root)
        self._contraction = ContractionWork.for_tables(tables)
        self._program, rows = program_for(tables)
        columns = len(self._program.cost)
        order = np.concatenate([np.arange(tables.lp_variables, columns), layout.column_order])
        self._lp = (
            self._program,
            Scaled.with_room(self._program, rows),
            Basis.with_room(order, rows),
            Simplex.with_room(columns, rows),
        )
        self._blame, self._ratings = np.zeros((2, variables))

    def calls(self) -> Calls:
        """Each kernel with arguments of the right types, for the compiler."""
        tables, box = self.layout.tables, self.layout.root
        return {
            contract: (tables, box, self._contraction, 0.0),
            relax: (tables, box, self._contraction.inflows, self._program),
            bound_program: (*self._lp, 0.0, 0.0),
            narrow_and_rate: (tables, box, *self._lp, 0.0, self._blame, self._ratings),
        }

    def evaluate(self, box: Box, parent: Node | None, cutoff: float) -> tuple[Node | None, float]:
        """The node that holds the box's operating points up to the cutoff, if any; and the work done.

        The box is narrowed in place.
        """
        tables, run, cutoff = self.layout.tables, self._compiler, min(float(cutoff), HUGE)
        work = WORK_PER_BOX + WORK_PER_VARIABLE * len(box)
        bound = run(contract)(tables, box, self._contraction, cutoff)
        if bound > cutoff:
            return None, work / 2
        _, lp, basis, simplex = self._lp
        columns = len(basis.row_of)
        run(relax)(tables, box, self._contraction.inflows, self._program)
        basic = (
            np.unpackbits(parent.basic, count=columns) if parent else np.arange(columns) < tables.lp_variables
        )
        basis.row_of[:] = np.where(basic, 0, NONE)
        lp_bound, pivots = run(bound_program)(*self._lp, cutoff, self.negligible)
        work += WORK_PER_PIVOT_AND_COLUMN * pivots * columns
        if lp_bound > cutoff:
            return None, work
        if math.isnan(lp_bound):  # the basis was too close to singular; its duals prove nothing
            lp_bound = -HUGE
            simplex.reduced_cost[:] = simplex.solution[:] = 0.0
            basis.row_of[:] = NONE
        slack = (cutoff - lp_bound) * (1 + ROUNDING)
        width_kg_s = run(narrow_and_rate)(tables, box, *self._lp, slack, self._blame, self._ratings)
        if width_kg_s < 0:
            return None, work
        solution = (lp.middle + lp.radius * simplex.solution)[: tables.lp_variables]
        node = Node(
            max(bound, lp_bound, parent.bound if parent else -math.inf),
            rounded_outward(box),
            np.packbits(basis.row_of != NONE),
            self._ratings.astype(np.float16),
            width_kg_s,
            solution.clip(-HUGE, HUGE).astype(np.float32),
        )
        return node, work
