"""The time to prove a gap of 0.1 % on a generated town with each kind of component."""

import heatnet_ca
import instances


def heat_pump_and_booster():
    town = instances.generate(120, 2, 2, kind="town")
    widest = max(town.pipes, key=lambda pipe: pipe.diameter_m)
    town = town.with_element("pipes", widest.id, pump_max_dp_pa=2e5, power_price_per_kwh=0.2)
    return town.with_element("suppliers", town.suppliers[1].id, source_temp_c=10, heat_price_per_kwh=0)


def thermostats():
    town = instances.generate(120, 2, 2, load=0.1, kind="town")
    return town.with_elements("consumers", max_bypass_kg_s=0.05)


TOWNS = {
    "switches": lambda: instances.example("summer-rings"),
    "heat pump and booster": heat_pump_and_booster,
    "thermostats": thermostats,
}


class Components:
    params, param_names = (list(TOWNS),), ("parts",)
    number, repeat, rounds, warmup_time, timeout = 1, 1, 1, 0, 300

    def setup(self, parts):
        self.network = TOWNS[parts]()

    def time_solve(self, parts):
        heatnet_ca.solve(self.network, gap=1e-3)
