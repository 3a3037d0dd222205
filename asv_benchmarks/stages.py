"""Time and peak memory of each stage of one step's solve."""

import instances
from heatnet_ca.bounds.lifted import Formulation
from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.bounds.scip.closing import close_gap
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.proof import Proof
from heatnet_ca.solving.step import find_point
from milp_bounds.branch_and_bound.search import Tightener
from milp_bounds.piecewise.adaptive import solve_milp


class Stage:
    """A subclass has `run`. Peak memory includes the earlier stages, which set it up."""

    params = (["shape12-load75", "shape13-load75"],)
    param_names = ("network",)
    number, repeat, rounds, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self, name):
        self.circuit = build_circuit(instances.example(name))
        self.incumbent = Incumbent(self.circuit, Clock())


class AfterLocal(Stage):
    def setup(self, name):
        super().setup(name)
        find_point(self.incumbent, seed=0)
        self.job = BoundingJob("benchmark", self.incumbent)


class AfterRelaxation(AfterLocal):
    def setup(self, name):
        super().setup(name)
        proof = Proof(self.incumbent, ALL_TECHNIQUES)
        self.root, self.job = proof.tree.root, proof.job("benchmark", certified=False)


class Measured:
    def time_stage(self, name):
        self.run()

    def peakmem_stage(self, name):
        self.run()


class LocalSolve(Stage, Measured):
    def run(self):
        search = LocalSearch(self.incumbent)
        search.first_point()
        search.improve(self.incumbent.clock)


class ReduceAndFormulate(AfterLocal, Measured):
    def run(self):
        Formulation(reduce_circuit(self.circuit, self.job.cost, ALL_TECHNIQUES, Clock()), ALL_TECHNIQUES)


class FirstBound(AfterLocal, Measured):
    def run(self):
        Proof(self.incumbent, ALL_TECHNIQUES)


class TighteningRound(AfterRelaxation, Measured):
    def run(self):
        Tightener().round(self.root, self.job, thorough=True)


class DirectionMilp(AfterRelaxation, Measured):
    def run(self):
        solve_milp(self.root, {}, self.job)


class Scip(AfterRelaxation, Measured):
    def run(self):
        close_gap(self.root, self.job)


del Measured  # or asv would take it for a benchmark
