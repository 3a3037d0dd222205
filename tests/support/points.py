"""Checked operating points of a circuit, good and bad, found without any of the bounding code."""

from dataclasses import replace

import numpy as np

from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.verify import violations
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from tests.support.random_networks import random_network


def random_circuit(seed, **features):
    """Every third has a tank, whose heat has a price as it would in a decomposition."""
    circuit = build_circuit(random_network(seed, storages=int(seed % 3 == 2), **features))
    return with_priced_tanks(circuit, seed, 0.15)


def with_priced_tanks(circuit, seed, most=None):
    most = most or 1.5 * np.abs(circuit.suppliers.heat_price_per_kwh).max()
    prices = np.random.default_rng(seed).uniform(0, most, len(circuit.tanks))
    return replace(circuit, tanks=replace(circuit.tanks, heat_price_per_kwh=prices))


def local_optima(circuit, seed=0):
    search = LocalSearch(Incumbent(circuit, Clock()), seed)
    search.first_point()
    search.improve(search.incumbent.clock)
    return [point.state for point in search.trials.points]


def operating_points(circuit, variants=2):
    """The local optima under the true prices and under scrambled ones, which lie elsewhere."""
    states, random = local_optima(circuit), np.random.default_rng(0)
    for seed in range(variants if states else 0):
        scrambled = {
            name: replace(
                units,
                heat_price_per_kwh=random.uniform(0.001, 0.2, len(units)),
                power_price_per_kwh=10 ** random.uniform(-1.5, 2, len(units)),
            )
            for name, units in (("suppliers", circuit.suppliers), ("tanks", circuit.tanks))
        }
        states += local_optima(replace(circuit, **scrambled), seed)
    return [state for state in states if not violations(circuit, state)]
