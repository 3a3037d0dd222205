"""Fields of a network as arrays over all steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.network import Network


def by_step(network: Network, units: Sequence[Any], field: str) -> Floats:
    """A field by step and unit. A limit that is not set is infinite."""
    table = np.empty((network.step_count, len(units)))
    for column, unit in zip(table.T, units, strict=True):
        value = getattr(unit, field)
        column[:] = np.inf if value is None else value
    return table


def peak_step(network: Network) -> int:
    """The step with the highest demand."""
    return int(by_step(network, network.consumers, "demand_kw").sum(axis=1).argmax())


def initial_levels_kwh(network: Network) -> Floats:
    tanks = network.storages
    return np.array([tank.capacity_kwh if tank.initial_kwh is None else tank.initial_kwh for tank in tanks])
