"""The set-point search on generated towns: its rate, the size of its tree, and a whole solve."""

import time

import heatnet_ca
import instances
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.set_point_proof import SetPointProof
from heatnet_ca.solving.step import find_point


class Towns:
    params = ([(300, 1, 8), (300, 2, 5), (150, 3, 3)],)
    param_names = ("sites, plants, rings",)
    number, repeat, rounds, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self, shape):
        self.network = instances.generate(*shape, kind="town")
        incumbent = Incumbent(build_circuit(self.network), Clock())
        find_point(incumbent, seed=0)
        self.proof = SetPointProof(incumbent, ALL_TECHNIQUES)
        self.proof.code.wait(Clock())
        self.search_up_to(1)  # loads the machine code

    def search_up_to(self, boxes):
        self.proof.advance(self.proof.job(), 1, lambda: self.proof.search.boxes >= boxes)

    def time_solve(self, shape):
        heatnet_ca.solve(self.network)

    def track_boxes_per_second(self, shape):
        started = time.process_time()
        self.search_up_to(500)
        return self.proof.search.boxes / (time.process_time() - started)

    track_boxes_per_second.unit = "1/s"

    def track_boxes(self, shape):
        return heatnet_ca.solve(self.network).statistics["boxes"]

    track_boxes.unit = "boxes"
