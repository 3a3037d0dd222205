"""What the saving and the prices of the limits add to a solve."""

import heatnet_ca
import instances
from heatnet_ca.diagnosis import price_limits
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.simulation.baseline import simulate_baseline


class Answers:
    def setup(self):
        self.result = heatnet_ca.solve(instances.example("demo"), "local")

    def time_prices(self):
        price_limits(self.result)

    def time_saving(self):
        simulate_baseline(self.result.network, Clock())
