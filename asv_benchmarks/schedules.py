"""Days, a week and a year of generated towns with a tank: the first good schedule, and the proof."""

import resource

import numpy as np

import heatnet_ca
import instances
import multiperiod

# name: (sites, plants, rings), hours, the gap to prove, its time limit, and workers
DAYS = {
    "village": ((7, 1, 0), 24, 1e-3, 20, 1),
    "one plant": ((60, 1, 2), 24, 1e-4, 30, 1),
    "two plants": ((120, 2, 2), 24, 1e-3, 60, 1),
}
LONG_HORIZONS = {
    "a week": ((120, 2, 2), 168, 1e-3, 300, 1),
    "a day of 600 sites": ((600, 2, 6), 24, 5e-3, 300, 1),
    "a year": ((60, 1, 2), 8760, 5e-3, 1800, 2),
}


def over_hours(town, count):
    """From a winter morning on, with a market price at the first plant, and a tank of three peak hours."""
    hours, first = np.arange(count), town.suppliers[0]
    season, day = np.cos(2 * np.pi * hours / 8760), np.sin(2 * np.pi * hours / 24)
    share = 0.6 + 0.25 * season + 0.1 * day + 0.04 * np.sin(hours / 17)
    market = 0.02 * np.sin(2 * np.pi * (hours - 1) / 12) + 0.01 * np.sin(hours / 29)
    power = {"power_price_per_kwh": first.power_price_per_kwh + market}
    peak_kw = sum(consumer.demand_kw for consumer in town.consumers)
    tank = {"id": "tank", "node": first.node, "max_temp_c": first.max_temp_c, "capacity_kwh": 3 * peak_kw}
    tank |= dict.fromkeys(("initial_kwh", "min_final_kwh"), 1.5 * peak_kw)
    tank |= dict.fromkeys(("max_charge_kw", "max_discharge_kw"), 0.6 * peak_kw)
    return town.replace(
        steps_h=[1] * count,
        consumers=[consumer.replace(demand_kw=consumer.demand_kw * share) for consumer in town.consumers],
        suppliers=[
            first.replace(heat_price_per_kwh=first.heat_price_per_kwh + market, **power),
            *(plant.replace(**power) for plant in town.suppliers[1:]),
        ],
        storages=[tank | power],
    )


class Days:
    cases = DAYS
    params, param_names, timeout = (list(cases),), ("town",), 3000

    def setup_cache(self):
        heatnet_ca.solve(instances.generate(4, 2, 0), prover="set-points", time_limit=None)  # compiles
        return {name: self._measure(*case) for name, case in self.cases.items()}

    def _measure(self, shape, hours, gap, limit_s, workers):
        network = over_hours(instances.generate(*shape, load=1, kind="town"), hours)
        result = multiperiod.solve(network, gap=gap, time_limit=limit_s, workers=workers)
        good = (now for now in result.history if now.cost is not None and now.cost <= 1.005 * result.cost)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        return next(good).seconds, result.seconds, 100 * result.gap, megabytes

    def track_first_good_schedule(self, figures, name):
        return figures[name][0]

    def track_seconds(self, figures, name):
        return figures[name][1]

    def track_gap(self, figures, name):
        return figures[name][2]

    def track_peak_memory_so_far(self, figures, name):
        return figures[name][3]

    track_first_good_schedule.unit = track_seconds.unit = "seconds"
    track_gap.unit, track_peak_memory_so_far.unit = "%", "MB"


class LongHorizons(Days):
    cases = LONG_HORIZONS
    params = (list(cases),)

    def setup_cache(self):  # asv shares a cache between classes that inherit this method
        return super().setup_cache()


class LongSimulation:
    number, repeat, rounds, warmup_time, timeout = 1, 1, 1, 0, 600

    def setup(self):
        town = instances.generate(600, 1, 6, load=1, kind="town")
        self.network = over_hours(town.with_elements("suppliers", set_temp_c=90), 8760).replace(storages=[])

    def time_a_year(self):
        heatnet_ca.simulate(self.network)

    def peakmem_a_year(self):
        heatnet_ca.simulate(self.network)
