"""The critical consumers: those that get no more pressure or temperature than they need."""

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Side
from heatnet_ca.model.state import State
from heatnet_ca.model.vectors import sum_at
from heatnet_ca.network.arrays import by_step
from heatnet_ca.results import Result

STATES = ("", "at the pressure limit", "at the temperature limit", "at both limits", "below a limit")
_NEAR_PA, _NEAR_K = 50.0, 0.05  # less than this is shown as 0.0 kPa or K


def spare(result: Result, steps: Indices) -> tuple[Floats, Floats]:
    """By step and consumer, the Pa and K above its limits; NaN where a limit does not hold."""
    network, values = result.network, result.values["consumers"]
    has_demand = values["heat_kw"][steps] > 0

    def above(field: str, limit: str) -> Floats:
        margin = values[field][steps] - by_step(network, network.consumers, limit)[steps]
        return np.where(has_demand & np.isfinite(margin), margin, np.nan)

    return above("dp_pa", "min_dp_pa"), above("supply_temp_c", "min_supply_temp_c")


def states(spare_pa: Floats, spare_k: Floats) -> Indices:
    """Places in `STATES`."""
    is_below = (spare_pa < -_NEAR_PA) | (spare_k < -_NEAR_K)
    return np.where(is_below, 4, (spare_pa <= _NEAR_PA) + 2 * (spare_k <= _NEAR_K))


def least_pressure_to_spare(circuit: Circuit, state: State) -> int:
    consumers = circuit.consumers
    spare_pa = physics.head_pa(consumers, state.pressure_pa) - consumers.min_dp_pa
    return int(np.where(consumers.demand_kw > 0, spare_pa, np.inf).argmin())


def way_to_plant(circuit: Circuit, state: State, consumer: int, side: Side) -> tuple[list[int], Floats]:
    """The points from a consumer along the largest flow to a plant, and the distance of each from there."""
    pipes, terminal = circuit.pipes, "hot" if side == "supply" else "cold"
    outward = state.pipe_flow_kg_s * (1 if side == "supply" else -1)
    inner, outer = np.where(outward > 0, (pipes.start, pipes.end), (pipes.end, pipes.start))
    plants = np.r_[getattr(circuit.suppliers, terminal), getattr(circuit.tanks, terminal)]
    fed_kg_s = sum_at(plants, np.r_[state.supplier_flow_kg_s, state.tank_flow_kg_s], len(circuit.points))
    points, lengths_m = [int(getattr(circuit.consumers, terminal)[consumer])], [0.0]
    while True:
        arriving = np.where((outer == points[-1]) & ~np.isin(inner, points), np.abs(outward), 0)
        if arriving.max(initial=0) <= max(fed_kg_s[points[-1]], 0):
            return points, sum(lengths_m) - np.cumsum(lengths_m)
        points.append(int(inner[arriving.argmax()]))
        lengths_m.append(pipes.length_m[arriving.argmax()])
