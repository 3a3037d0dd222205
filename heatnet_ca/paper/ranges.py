"""The ranges of the appendix model's variables. Each holds at every operating point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatnet_ca.model.circuit import Circuit, Floats
from milp_bounds.arrays import round_down, round_up


@dataclass(frozen=True, eq=False)
class Ranges:
    coldest_k: float
    hottest_k: float
    min_excess_k: Floats  # of each point
    min_draw_kg_s: Floats  # of each consumer
    max_draw_kg_s: Floats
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
    return Ranges(
        coldest_k=coldest_k,
        hottest_k=hottest_k,
        min_excess_k=min_excess_k,
        min_draw_kg_s=round_down(min_draw_kg_s),
        max_draw_kg_s=round_up(_draw_kg_s(circuit, min_excess_k[consumers.hot])),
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
