"""Storage: the three strategies on the paper's example, and growth with the number of steps."""

import numpy as np

import instances
import multiperiod


class FourSteps:
    """The paper's last table."""

    params = (["prices", "two-stage", "coupled"],)
    param_names = ("strategy",)
    timeout = 120

    def setup_cache(self):
        network = instances.example("four-steps")
        multiperiod.solve(network)  # the first solve pays for the imports
        results = {s: multiperiod.solve(network, strategy=s, time_limit=30) for s in self.params[0]}
        return {s: (result.cost, result.gap, result.seconds) for s, result in results.items()}

    def track_cost(self, figures, strategy):
        return figures[strategy][0]

    def track_gap(self, figures, strategy):
        return 100 * figures[strategy][1]

    def track_seconds(self, figures, strategy):
        return figures[strategy][2]

    track_cost.unit, track_gap.unit, track_seconds.unit = "cost", "%", "seconds"


def many_steps(count):
    """The four-step example over `count` hours, no two of them alike, with a tank that holds a few."""
    network, hours = instances.example("four-steps"), np.arange(count)
    demand_kw = 55 + 20 * np.sin(2 * np.pi * hours / 24) + 5 * np.sin(hours / 11)
    price = 0.06 + 0.01 * np.sin(2 * np.pi * (hours - 2) / 24) + 0.002 * np.sin(hours / 7)
    return network.replace(
        steps_h=[1] * count,
        consumers=[network.consumers[0].replace(demand_kw=demand_kw)],
        suppliers=[network.suppliers[0].replace(heat_price_per_kwh=price, power_price_per_kwh=price)],
        storages=[network.storages[0].replace(capacity_kwh=300, power_price_per_kwh=price)],
    )


class Growth:
    """To a proven gap of 0.01 %, on one core."""

    params = ([24, 240],)
    param_names = ("steps",)
    number, repeat, rounds, warmup_time, timeout = 1, 1, 1, 0, 600

    def setup(self, steps):
        self.network = many_steps(steps)

    def time_solve(self, steps):
        self._solve()

    def peakmem_solve(self, steps):
        self._solve()

    def _solve(self):
        result = multiperiod.solve(self.network, time_limit=None)
        if result.status != "optimal":
            raise RuntimeError(f"the gap was not closed: {result}")
