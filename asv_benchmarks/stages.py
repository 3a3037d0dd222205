"""Time and peak memory of each stage of one step's solve."""

import instances
from heatnet_ca.lifted import Formulation
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.reductions import reduce_circuit
from heatnet_ca.scip.closing import close_gap
from heatnet_ca.solving.clock import Clock
from heatnet_ca.solving.lane import Lane
from heatnet_ca.solving.ledger import Ledger
from heatnet_ca.solving.proof import Proof
from heatnet_ca.solving.step import find_point
from heatnet_ca.solving.techniques import ALL_TECHNIQUES
from milp_bounds.adaptive import solve_milp
from milp_bounds.search import Tightener


class Stage:
    """A subclass has `run`. Peak memory includes the earlier stages, which set it up."""

    params = (["shape12-load75", "shape13-load75"],)
    param_names = ("network",)
    number, repeat, rounds, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self, name):
        self.circuit = build_circuit(instances.example(name))
        self.ledger = Ledger(self.circuit, Clock())


class AfterLocal(Stage):
    def setup(self, name):
        super().setup(name)
        find_point(self.ledger, seed=0)
        self.lane = Lane("benchmark", self.ledger)


class AfterRelaxation(AfterLocal):
    def setup(self, name):
        super().setup(name)
        proof = Proof(self.ledger, ALL_TECHNIQUES)
        self.root, self.lane = proof.tree.root, proof.lane("benchmark", certified=False)


class Measured:
    def time_stage(self, name):
        self.run()

    def peakmem_stage(self, name):
        self.run()


class LocalSolve(Stage, Measured):
    def run(self):
        search = LocalSearch(self.ledger)
        search.first_point()
        search.improve(self.ledger.clock)


class ReduceAndFormulate(AfterLocal, Measured):
    def run(self):
        Formulation(reduce_circuit(self.circuit, self.lane.cost, ALL_TECHNIQUES, Clock()), ALL_TECHNIQUES)


class FirstBound(AfterLocal, Measured):
    def run(self):
        Proof(self.ledger, ALL_TECHNIQUES)


class TighteningRound(AfterRelaxation, Measured):
    def run(self):
        Tightener().round(self.root, self.lane, thorough=True)


class DirectionMilp(AfterRelaxation, Measured):
    def run(self):
        solve_milp(self.root, {}, self.lane)


class Scip(AfterRelaxation, Measured):
    def run(self):
        close_gap(self.root, self.lane)


del Measured  # or asv would take it for a benchmark
