"""The bounds of the appendix model's temperatures, flows and pressures, from the network's data alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.paper.flow_bounds import Bounds, flow_bounds
from heatnet_ca.paper.pressure_bounds import pressure_bounds
from milp_bounds.arrays import round_down, round_up


@dataclass(frozen=True, eq=False)
class Ranges:
    """Those of the pressures keep an optimum. All others hold at every operating point."""

    coldest_k: float
    hottest_k: float
    min_excess_k: Floats  # of each point
    max_excess_k: Floats
    pipe_flow_kg_s: Bounds
    consumer_flow_kg_s: Bounds
    supplier_flow_kg_s: Bounds
    tank_flow_kg_s: Bounds
    pressure_pa: Bounds  # above the static pressure
    always_live: NDArray[np.bool_]  # of each point: a consumer with demand moves water through it
    pressure_unit_pa: float


def find_ranges(circuit: Circuit) -> Ranges:
    consumers, tanks = circuit.consumers, circuit.tanks
    served = consumers.demand_kw > 0
    coldest_k = float(np.min([0, *consumers.return_excess_k, *tanks.min_excess_k]))
    hottest_k = float(np.max([0, *circuit.suppliers.max_excess_k, *tanks.max_excess_k]))
    min_excess_k = np.full(len(circuit.points), coldest_k)
    np.maximum.at(min_excess_k, consumers.hot[served], consumers.min_excess_k[served])
    always_live = np.zeros(len(circuit.points), dtype=bool)
    always_live[consumers.hot[served]] = always_live[consumers.cold[served]] = True
    min_draw_kg_s = _draw_kg_s(circuit, np.maximum(hottest_k, consumers.return_excess_k + 1))
    max_draw_kg_s = _draw_kg_s(circuit, min_excess_k[consumers.hot])
    flows = flow_bounds(circuit, (round_down(min_draw_kg_s), round_up(max_draw_kg_s)))
    # Only a charging tank can send back water that is warmer than the consumers' and the ground.
    warmest_return_k = hottest_k if len(tanks) else np.max([0, *consumers.return_excess_k[served]])
    return Ranges(
        coldest_k=coldest_k,
        hottest_k=hottest_k,
        min_excess_k=min_excess_k,
        max_excess_k=np.where(np.array(circuit.points.side) == "supply", hottest_k, warmest_return_k),
        pipe_flow_kg_s=flows[0],
        consumer_flow_kg_s=flows[1],
        supplier_flow_kg_s=flows[2],
        tank_flow_kg_s=flows[3],
        pressure_pa=pressure_bounds(circuit, flows[0]),
        always_live=always_live,
        pressure_unit_pa=_pressure_unit_pa(circuit, min_draw_kg_s.sum()),
    )


def _draw_kg_s(circuit: Circuit, excess_k: Floats) -> Floats:
    consumers = circuit.consumers
    per_kg_s = circuit.heat_capacity_kj_per_kg_k * (excess_k - consumers.return_excess_k)
    unlimited = np.where(consumers.demand_kw > 0, np.inf, 0)
    return np.divide(consumers.demand_kw, per_kg_s, out=unlimited, where=per_kg_s > 0)


def _pressure_unit_pa(circuit: Circuit, total_kg_s: float) -> float:
    """A typical pipe's pressure drop. SCIP's tolerances are absolute, and drops settle a loop's flows."""
    resistance = np.median(circuit.pipes.resistance) if len(circuit.pipes) else 0
    return float(np.clip(resistance * (total_kg_s / 4) ** 2, 1, 1e4))
