"""Each bounding method alone, under a cutoff that is too high and without the best point.

A solve hides a method's errors: the local search hands over the optimum first, and a bound that is too high
then only closes the gap sooner. Here a lost point shows as a bound above the optimum.
"""

import math
from functools import partial

from heatnet_ca.model.scale import Scale, cost_scale_of
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.paper import methods_of
from heatnet_ca.paper.algorithm import run_scip
from heatnet_ca.scip.closing import close_gap
from heatnet_ca.solving.clock import Clock
from heatnet_ca.solving.lane import Lane
from heatnet_ca.solving.ledger import Ledger
from heatnet_ca.solving.proof import Proof
from heatnet_ca.solving.standing import refutes
from heatnet_ca.solving.techniques import ALL_TECHNIQUES
from milp_bounds.adaptive import even_breakpoints, refine, solve_milp

TOO_HIGH = 0.03
SECONDS = 3  # for each method, in case a single step of it takes long


def _milp(proof, lane):
    refine(lambda: proof.tree.root, lane)


def _even_pieces(proof, lane):
    solve_milp(proof.tree.root, even_breakpoints(proof.tree.root, 2), lane)


def _scip(proof, lane):
    close_gap(proof.tree.root, lane)


def _paper(setting, proof, lane):
    ledger = _Deaf(proof.ledger.circuit, lane)
    bound = run_scip(ledger, methods_of(setting), Scale.of(ledger.circuit, proof.ledger.cost_scale))
    if bound < math.inf:  # "infeasible" is never passed on
        ledger.prove(bound)


# name: (method(proof, lane), how often it may ask for the time). They run in this order on one proof, so
# those after the tree get its narrow ranges. A method reports in the lane's `cost_unit`.
METHODS = {
    "milp": (_milp, 60),
    "even pieces": (_even_pieces, 30),
    "scip": (_scip, 150),
    "tree": (lambda proof, lane: proof.tree.run(lane), 200),
    "milp after tightening": (_milp, 60),
    "scip after tightening": (_scip, 150),
    "paper": (partial(_paper, "Cycle+SupRet+MixSimpl"), 100),
}


class _Rationed(Lane):
    """Its time is up once the method has asked for it so often, which is the same on any machine."""

    asks_left = math.inf

    @property
    def remaining_s(self):
        self.asks_left -= 1
        return super().remaining_s if self.asks_left > 0 else 0.0


class _Deaf(Ledger):
    """Keeps no point, so that it refutes nothing, and passes every bound on to a lane."""

    def __init__(self, circuit, lane):
        super().__init__(circuit, Clock(SECONDS))
        self._lane = lane

    @property
    def finished(self):
        return self._lane.remaining_s <= 0

    def offer(self, state):
        return False

    def prove(self, bound, *, certified=False):
        self._lane.prove(bound / self._lane.cost_unit)


def blind_bounds(circuit, best, methods=METHODS, effort=1):
    """Each method's raw bound per hour. Of the state `best`, they learn only a cost that is 3 % higher."""
    ledger = Ledger(circuit, Clock())
    ledger.cost_scale = cost_scale_of(circuit, best)
    ledger.cost = cost_per_h(circuit, best) + TOO_HIGH * ledger.cost_scale
    proof = Proof(ledger, ALL_TECHNIQUES)
    bounds = {"first steps": proof.tree.root.bound * proof.scale.cost_per_h}
    for name, (method, asks) in methods.items():
        if proof.tree.root.empty:
            break
        ledger.clock, lane = Clock(SECONDS), proof.lane(name, certified=False, kind=_Rationed)
        lane.asks_left = effort * asks
        method(proof, lane)
        bounds[name] = lane.bound_per_h
    return bounds


def too_high(bounds, circuit, state):
    """The bounds that this operating point refutes."""
    cost, scale = cost_per_h(circuit, state), cost_scale_of(circuit, state)
    return {name: bound for name, bound in bounds.items() if refutes(cost, bound, scale)}
