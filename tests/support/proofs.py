"""Each bounding method alone, under a cutoff that is too high and without the best point.

A solve hides a method's errors: the local search hands over the optimum first, and a bound that is too high
then only closes the gap sooner. Here a lost point shows as a bound above the optimum.
"""

import math
from contextlib import suppress
from functools import partial
from unittest.mock import patch

from heatnet_ca.bounds.lifted import formulation
from heatnet_ca.bounds.scip.closing import close_gap
from heatnet_ca.bounds.scope import NotApplicableError
from heatnet_ca.model.scale import Scale, cost_scale_of
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.paper import methods_of
from heatnet_ca.paper.algorithm import run_scip
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.gap import refutes
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.nested_cut_proof import NestedCutProof
from heatnet_ca.solving.proof import Proof
from heatnet_ca.solving.set_point_proof import SetPointProof
from milp_bounds.piecewise.adaptive import even_breakpoints, refine, solve_milp

TOO_HIGH = 0.03
SECONDS = 3  # for each method, in case a single step of it takes long


def _milp(proof, job):
    refine(lambda: proof.tree.root, job)


def _even_pieces(proof, job):
    solve_milp(proof.tree.root, even_breakpoints(proof.tree.root, 2), job)


def _scip(proof, job):
    close_gap(proof.tree.root, job)


def _compiled(kind, proof, job):
    with suppress(NotApplicableError):
        own = kind(proof.incumbent, ALL_TECHNIQUES)
        own.code.wait(Clock())
        proof.incumbent.clock, job.cost_unit = Clock(SECONDS), own.cost_unit
        own.advance(job, 1, lambda: False)


def _paper(setting, proof, job):
    incumbent = _Deaf(proof.incumbent.circuit, job)
    bound = run_scip(incumbent, methods_of(setting), Scale.of(incumbent.circuit, proof.incumbent.cost_scale))
    if bound < math.inf:  # "infeasible" is never passed on
        incumbent.prove(bound)


# name: (method(proof, job), how often it may ask for the time). They run in this order on one proof, so
# those after the tree get its narrow ranges. A method reports in the job's `cost_unit`.
METHODS = {
    "set-points": (partial(_compiled, SetPointProof), 60),
    "nested-cuts": (partial(_compiled, NestedCutProof), 600),
    "milp": (_milp, 60),
    "even pieces": (_even_pieces, 30),
    "scip": (_scip, 150),
    "tree": (lambda proof, job: proof.tree.run(job), 200),
    "milp after tightening": (_milp, 60),
    "scip after tightening": (_scip, 150),
    "paper": (partial(_paper, "Cycle+SupRet+MixSimpl"), 100),
}


class _Rationed(BoundingJob):
    """Its time is up once the method has asked for it so often, which is the same on any machine."""

    asks_left = math.inf

    @property
    def remaining_s(self):
        self.asks_left -= 1
        return super().remaining_s if self.asks_left > 0 else 0.0


class _Deaf(Incumbent):
    """Keeps no point, so that it refutes nothing, and passes every bound on to a job."""

    def __init__(self, circuit, job):
        super().__init__(circuit, Clock(SECONDS))
        self._job = job

    @property
    def finished(self):
        return self._job.remaining_s <= 0

    def offer(self, state):
        return False

    def prove(self, bound, *, certified=False):
        self._job.prove(bound / self._job.cost_unit)


def as_core(*, large):
    """Within this context, a core of any size gets the cuts of a large one, or those of a small one."""
    return patch.object(formulation, "MOST_FOR_TIGHTENING", -1 if large else math.inf)


def blind_bounds(circuit, best, methods=METHODS, effort=1, *, large=False):
    """Each method's raw bound per hour. Of the state `best`, they learn only a cost that is 3 % higher."""
    incumbent = Incumbent(circuit, Clock())
    incumbent.cost_scale = cost_scale_of(circuit, best)
    incumbent.cost = cost_per_h(circuit, best) + TOO_HIGH * incumbent.cost_scale
    with as_core(large=large):
        proof = Proof(incumbent, ALL_TECHNIQUES)
    bounds = {"first steps": proof.tree.root.bound * proof.scale.cost_per_h}
    for name, (method, asks) in methods.items():
        if proof.tree.root.empty:
            break
        if method in (_milp, _even_pieces) and not proof.trusts_milp():
            continue
        incumbent.clock, job = Clock(SECONDS), proof.job(name, certified=False, kind=_Rationed)
        job.asks_left = effort * asks
        method(proof, job)
        bounds[name] = job.bound_per_h
    return bounds


def too_high(bounds, circuit, state):
    """The bounds that this operating point refutes."""
    cost, scale = cost_per_h(circuit, state), cost_scale_of(circuit, state)
    return {name: bound for name, bound in bounds.items() if refutes(cost, bound, scale)}
