"""A check on SCIP: follow a known feasible point down its tree, and notice if it is cut off."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyscipopt as scip
from pyscipopt import SCIP_EVENTTYPE

from heatnet_ca.bounds.scip.solver import Solver

TOLERANCE = 1e-6
_LOWER = 0  # SCIP's code for the kind of a bound


class Witness(scip.Eventhdlr):
    """`lost` turns true, and the solve stops, once every node that held the point is called infeasible.

    The model must keep its variables' names, and neither restart nor drop points by dual reductions.
    """

    def __init__(self, solver: Solver, values: Mapping[str, float], cost: float) -> None:
        self.lost = False
        self._solver, self._values, self._cost = solver, values, cost
        self._holders = {1}  # by number; the root is the first
        solver.model.includeEventhdlr(self, "witness", "follows a known point")

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODEBRANCHED, self)
        self.model.catchEvent(SCIP_EVENTTYPE.NODEINFEASIBLE, self)

    def eventexec(self, event: Any) -> None:
        with self._solver.guarded():
            if (number := event.getNode().getNumber()) not in self._holders:
                return
            self._holders.remove(number)
            if event.getType() == SCIP_EVENTTYPE.NODEBRANCHED:
                self._holders.update(
                    child.getNumber() for child in self.model.getChildren() if self._holds(child)
                )
            # A solution of its own that is as cheap gives SCIP the right to drop the point.
            elif not self._holders and self.model.getPrimalbound() > self._cost:
                self.lost = True
                self.model.interruptSolve()

    def _holds(self, node: Any) -> bool:
        for variable, bound, kind in zip(*(node.getParentBranchings() or ((), (), ())), strict=True):
            value = self._values.get(variable.name.removeprefix("t_"), bound)
            if (bound - value if kind == _LOWER else value - bound) > TOLERANCE * (1 + abs(value)):
                return False
        return True
