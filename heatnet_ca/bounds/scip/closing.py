"""SCIP on the tightened lifted problem, with the incumbent's cost as its limit."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyscipopt as scip

from heatnet_ca.bounds.scip.solver import Solver
from heatnet_ca.bounds.scip.witness import Witness
from milp_bounds import Span
from milp_bounds.arrays import HUGE
from milp_bounds.branch_and_bound.search import Client
from milp_bounds.lp import work
from milp_bounds.lp.envelopes import relax
from milp_bounds.lp.region import Region
from milp_bounds.modelling.problem import ALWAYS

SPARE = 2e-5  # the share by which the limit exceeds the cutoff
# The rows hold the envelopes already, and the node rate decides: no general cuts, no strong branching.
_SEPARATORS = "aggregation clique disjunctive flower gomory impliedbounds mcf minor mixing rlt zerohalf"
SETTINGS: dict[str, Any] = {
    **{f"separating/{name}/freq": -1 for name in _SEPARATORS.split()},
    "separating/maxroundsroot": 10,
    "propagating/obbt/freq": -1,
    "branching/pscost/priority": 10**6,
    "nodeselection/bfs/stdpriority": 10**6,
    "nodeselection/bfs/maxplungedepth": 0,
    "nlhdlr/quadratic/enabled": False,
    "presolving/maxrestarts": 0,
    # Putting a multiple of one variable, or a sum, in place of another has cut off optima.
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
    "estimation/restarts/restartpolicy": "n",
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
}


def close_gap(root: Region, client: Client) -> None:
    """Run SCIP on `root` until its bound reaches the target.

    The limit on the cost lies above the best known point, so SCIP gains no proof by losing points.
    """
    root = root.simplified()
    solver = Solver()
    model, variables = solver.model, _Translation(solver.model, root).variables
    model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)
    model.setParams(SETTINGS)
    rows, spent = model.getNConss(), 0.0
    objective, known, witness = root.problem.objective, root.space.anchor, None
    if root.cutoff < math.inf:
        model.chgVarUb(variables[objective], root.cutoff + SPARE * (1 + abs(root.cutoff)))
    if known is not None and known[objective] <= root.cutoff:
        witness = Witness(solver, {v.name: at for v, at in zip(variables, known, strict=True)}, root.cutoff)

    def report(bound: float) -> None:
        # "Infeasible" is left to the LPs, which give a certificate for it.
        if bound <= root.cutoff and bound < math.inf and not (witness and witness.lost):
            client.prove(bound)

    def go_on() -> bool:
        nonlocal spent
        if model.getStage() == scip.SCIP_STAGE.SOLVING:
            report(solver.bound)
            if solver.bound < client.target:
                done = work.of_scip(model.getNLPIterations(), model.getNTotalNodes(), rows)
                client.spend(done - spent)
                spent = done
        return solver.bound < client.target and client.remaining_s > 0

    def found(solution: Any) -> None:
        values = np.array([model.getSolVal(solution, variable) for variable in variables])
        client.suggest(root.space.simplified.expand(values))

    bound = solver.run(client.remaining_s, go_on, found)
    report(bound)
    client.count("nodes", model.getNTotalNodes())
    if bound > root.cutoff or (witness and witness.lost):
        client.count("doubted_verdicts")


class _Translation:
    """The problem as a SCIP model. It includes the LP's perspective envelopes, which SCIP would not find."""

    def __init__(self, model: scip.Model, root: Region) -> None:
        self.model, self.problem, self.box = model, root.problem, root.box
        self.centres = root.anchors()[0]
        relaxation = relax(self.problem, self.box, root.anchors())
        self.variables = [
            model.addVar(f"x{number}", "B" if whole else "C", _side(lower), _side(upper))
            for number, (whole, lower, upper) in enumerate(
                zip(self.problem.integral, relaxation.bounds.lower, relaxation.bounds.upper, strict=True)
            )
        ]
        model.setObjective(self.variables[self.problem.objective])
        rows = relaxation.rows
        for start, end, lower, upper in zip(
            rows.matrix.indptr, rows.matrix.indptr[1:], rows.lower, rows.upper, strict=False
        ):
            entries = zip(
                rows.matrix.data[start:end].tolist(), rows.matrix.indices[start:end].tolist(), strict=True
            )
            terms = scip.quicksum(factor * self.variables[column] for factor, column in entries)
            model.addCons(scip.ExprCons(terms, _side(lower), _side(upper)))
        redundant = self.problem.redundant
        for w, x, y in self.problem.products[~redundant[self.problem.products[:, 0]]].tolist():
            model.addCons(self.variables[w] == self.variables[x] * self.variables[y])
        for number in np.flatnonzero(~redundant[self.problem.curve_variables[:, 0]]).tolist():
            self._add_curve(number)
        for variable in np.flatnonzero((self.problem.switch != ALWAYS) & ~(self.box.width < HUGE)).tolist():
            model.addCons(self.variables[variable] * (1 - self.variables[self.problem.switch[variable]]) == 0)

    def _add_curve(self, number: int) -> None:
        curve, (y, x) = self.problem.curves[number], self.problem.curve_variables[number]
        lower, upper, argument, result = (
            self.box.lower[x],
            self.box.upper[x],
            self.variables[x],
            self.variables[y],
        )
        if (switch := self.problem.switch[x]) != ALWAYS and not curve.through_origin:
            # While the switch is off, the curve is evaluated at a harmless point of its range.
            off, parked = 1 - self.variables[switch], float(min(lower + 1, (lower + upper) / 2))
            argument = self.model.addVar(lb=_side(lower), ub=_side(upper))
            self.model.addCons(argument == self.variables[x] + parked * off)
            result = result + curve.value(np.array([[parked]])).item() * off
        centre = self.centres[x] if lower <= self.centres[x] <= upper else min(lower + 1, (lower + upper) / 2)
        below, above = curve.formulas(argument, Span(lower, float(centre), upper), _Algebra(self.model))
        for row in [result == below] if below is above else [result >= below, result <= above]:
            self.model.addCons(row)


class _Algebra:
    """The `Algebra` of SCIP's expressions."""

    exp = staticmethod(scip.exp)

    def __init__(self, model: scip.Model) -> None:
        self._model = model

    def maximum(self, x: Any, floor: float) -> Any:
        larger = self._model.addVar(lb=floor)  # a variable, so that SCIP knows that it is not zero
        self._model.addCons(2 * larger == x + floor + abs(x - floor))
        return larger


def _side(value: float) -> float | None:
    return float(value) if abs(value) < HUGE else None
