"""The nested cuts: the time to close a tree with ten suppliers, and the rate of their small LPs."""

import time

import heatnet_ca
import instances
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.nested_cut_proof import NestedCutProof
from heatnet_ca.solving.step import find_point


def started_proof(name):
    incumbent = Incumbent(build_circuit(instances.example(name)), Clock())
    find_point(incumbent, seed=0)
    proof = NestedCutProof(incumbent, ALL_TECHNIQUES)
    proof.code.wait(Clock())
    proof.search.start()
    return proof


class Tree:
    number, repeat, rounds, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self):
        started_proof("shape06-load75")

    def time_solve(self):
        heatnet_ca.solve(instances.example("shape06-load75"))


class Rate:
    params, param_names, unit, timeout = (["shape06-load75", "shape22-load75"],), ("network",), "1/s", 300

    def track_lps_per_second(self, name):
        proof = started_proof(name)
        search, started = proof.search, time.process_time()
        for _ in range(50):
            search.iterate(search.cutoff)
        return search.work.solves / (time.process_time() - started)
