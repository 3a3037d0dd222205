"""DHNx holds a consumer's flow and temperature drop; we hold its return temperature."""

from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.model.circuit import Circuit, Floats, build_circuit
from heatnet_ca.model.estimate import estimate
from instances.exchange.draft import Draft, listed, series

# Over so wide a spread, cooling on the way no longer changes the flow that a demand needs.
_WIDE_SPREAD_K = 1e9
_SWEEPS = 15


@dataclass(frozen=True, eq=False)
class Draw:
    """By snapshot."""

    flow_kg_s: Floats
    drop_k: Floats


def set_return_temperatures(draft: Draft, draws: dict[str, Draw]) -> None:
    """Give each consumer the return temperature that it has in DHNx's own operating point."""
    records = draft.records("consumers")
    lacking = [record for record in records if record["id"] in draws and "return_temp_c" not in record]
    if not lacking:
        return
    if len(draws) < len(records) or any("set_temp_c" not in r for r in draft.records("suppliers")):
        draft.notes.append("consumers: temperature drops say nothing without every mass_flow and temp_inlet")
        return
    network = draft.network()
    flows = np.array([draws[record["id"]].flow_kg_s for record in records])
    outlets_c = np.array(
        [np.broadcast_to(unit.set_temp_c or 0, network.step_count) for unit in network.suppliers]
    )
    steps = range(network.step_count)
    arrivals = np.array([_arrival_c(build_circuit(network, t), flows[:, t], outlets_c[:, t]) for t in steps])
    arrival_c = dict(zip((record["id"] for record in records), arrivals.T, strict=True))
    for record in lacking:
        record["return_temp_c"] = series(np.round(arrival_c[record["id"]] - draws[record["id"]].drop_k, 6))
    shared = ", the producers sharing the flow equally" if len(network.suppliers) > 1 else ""
    draft.notes.append(
        f"consumers {listed(record['id'] for record in lacking)}: return_temp_c is what mass_flow and the "
        f"temperature drop come to{shared}; their flow is free to change"
    )


def _arrival_c(circuit: Circuit, flow_kg_s: Floats, outlet_c: Floats) -> Floats:
    consumers = replace(
        circuit.consumers,
        demand_kw=circuit.heat_capacity_kj_per_kg_k * flow_kg_s * _WIDE_SPREAD_K,
        return_excess_k=np.full(len(flow_kg_s), -_WIDE_SPREAD_K),
    )
    outlet_k = outlet_c - circuit.ambient_temp_c
    state = estimate(replace(circuit, consumers=consumers), outlet_k, np.ones(len(outlet_k)), _SWEEPS)
    return state.excess_k[consumers.hot] + circuit.ambient_temp_c
