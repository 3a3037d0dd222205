"""`BranchTree` and `BranchAll`: at the root, one child for each consumer that may set the pump head."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np
import pyscipopt as scip
from pyscipopt import SCIP_RESULT

from heatnet_ca.bounds.lifted.links import Links
from heatnet_ca.bounds.reductions.core import Core
from heatnet_ca.bounds.scip.solver import Solver
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.paper.appendix import AppendixModel


def obstacle(circuit: Circuit, tree_only: bool) -> str | None:
    """Why the root branching could lose the optimum of this circuit, or None if it cannot.

    It needs an optimum to have a consumer at its least pressure difference. Without one, all supply pressures
    could be lowered a little. That would save pumping and break no limit, as a running pump's head is at
    least that of the consumers it feeds.
    """
    core = Core.of(circuit)
    links = Links(core, mirror=True)
    reasons = {
        "no consumer has any demand": not core.consumers,
        "the network has limits on pressures": bool(core.level_limits_pa),
        "a power price is not positive": np.any(circuit.suppliers.power_price_per_kwh <= 0),
        "the two sides differ, so a pump's head may be what binds": not links.mirrored,
        "the network has a storage, whose pressure difference may be what binds": len(circuit.tanks) > 0,
        "the network is not a tree": tree_only and bool(links.cycles),
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def leaf_consumers(circuit: Circuit) -> np.ndarray:
    """Which of the consumers with demand `BranchTree` branches on.

    The pressure difference falls along the flow, and water can only flow into a subtree without a supplier.
    So a consumer is left out if such a subtree behind it has one that needs as much pressure difference.
    With one supplier and equal needs the leaves remain, as in the paper. With several, so do consumers on the
    paths between suppliers: flows can meet there, and the paper's leaves alone would lose that optimum.
    """
    consumers, served = circuit.consumers, np.flatnonzero(circuit.consumers.demand_kw > 0)
    graph = nx.Graph(zip(circuit.pipes.start.tolist(), circuit.pipes.end.tolist(), strict=True))
    graph.add_node(root := int(circuit.suppliers.hot[0]))
    own_pa, behind_pa = np.full((2, len(circuit.points)), -np.inf)
    np.maximum.at(own_pa, consumers.hot[served], consumers.min_dp_pa[served])
    supplied = set(circuit.suppliers.hot.tolist())  # the points whose subtree has a supplier
    for parent, child in reversed(list(nx.bfs_edges(graph, root))):
        if child in supplied:
            supplied.add(parent)
        else:
            behind_pa[parent] = max(behind_pa[parent], behind_pa[child], own_pa[child])
    return consumers.min_dp_pa[served] > behind_pa[consumers.hot[served]]


class RootBranching(scip.Conshdlr):
    """Branches at the root: each child fixes one candidate consumer at its least pressure difference.

    It is a constraint handler, because SCIP calls a branching rule only when a binary is fractional.
    """

    def __init__(self, solver: Solver, step: AppendixModel, candidates: np.ndarray) -> None:
        self.children = 0
        self._solver = solver
        spare_heads = step.terms(step.water.spare_head)
        self._variables = [spare_heads[number] for number in np.flatnonzero(candidates)]
        solver.model.includeConshdlr(
            self, "least_head", "branches at the root", enfopriority=10**6, needscons=False
        )

    def consenfolp(self, *_: Any) -> dict[str, int]:
        model = self.model
        with self._solver.guarded():
            variables = [model.getTransformedVar(variable) for variable in self._variables]
            possible = [variable for variable in variables if variable.getLbLocal() <= 1e-6]
            if (
                model.getDepth() == 0
                and possible
                and all(variable.getUbLocal() > 1e-6 for variable in possible)
            ):
                for variable in possible:
                    child = model.createChild(0, model.getLocalEstimate())
                    model.chgVarUbNode(child, variable, max(variable.getLbLocal(), 0))
                self.children = len(possible)
                return {"result": SCIP_RESULT.BRANCHED}
        return {"result": SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.FEASIBLE}

    def conscheck(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.FEASIBLE}

    def conslock(self, *_: Any) -> None:
        """The handler rejects no solution, so it locks no variable."""
