"""Costs without a floor. Only a negative price of power causes one, since heat losses are finite."""

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuit, Floats, build_circuit
from heatnet_ca.model.conditions import Kind, element_name
from heatnet_ca.model.graph import components
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams
from heatnet_ca.network import Network


def missing_limits(network: Network) -> list[str]:
    """The limits without which the cost may be unbounded, judged from the data alone."""
    pumps = (*network.suppliers, *network.storages)
    paid = np.zeros(network.step_count, dtype=bool)
    for pump in pumps:
        paid |= np.less(pump.power_price_per_kwh, 0)
    first_step: dict[str, int] = {}
    for step in np.flatnonzero(paid).tolist():
        circuit = build_circuit(network, step)
        for line in (*_endless_heads(circuit), *_endless_flows(circuit)):
            first_step.setdefault(line, step)
    return [f"step {step}: {line}" if network.step_count > 1 else line for line, step in first_step.items()]


def require_bounded(circuit: Circuit, state: State) -> None:
    """Raise an InputError if this operating point proves that the cost has no floor.

    It does if the whole return side can sink in pressure, which changes no flow, and the pumps earn by that.
    """
    pumped = np.concatenate([Streams(circuit, state).supplier_pumped_kg_s, state.tank_flow_kg_s])
    running = pumped >= STILL_KG_S
    per_pa = pumped * _of_pumps(circuit, "power_price_per_kwh") / _of_pumps(circuit, "pump_efficiency")
    pays = per_pa[running].sum() < 0 and np.isinf(_of_pumps(circuit, "max_dp_pa")[running]).all()
    if pays and (lines := _endless_heads(circuit)):
        raise InputError([f"the cost is unbounded: {line}" for line in lines])


def _of_pumps(circuit: Circuit, field: str) -> Floats:
    return np.concatenate([getattr(circuit.suppliers, field), getattr(circuit.tanks, field)])


def _paid_pumps(circuit: Circuit) -> dict[int, str]:
    tables: dict[Kind, int] = {"supplier": len(circuit.suppliers), "storage": len(circuit.tanks)}
    names = [element_name(circuit, kind, index) for kind, count in tables.items() for index in range(count)]
    return {
        pump: names[pump] for pump in np.flatnonzero(_of_pumps(circuit, "power_price_per_kwh") < 0).tolist()
    }


def _endless_heads(circuit: Circuit) -> list[str]:
    if np.isfinite(circuit.points.min_pressure_pa[np.array(circuit.points.side) == "return"]).any():
        return []
    return [
        f"{name} is paid for pumping (its power_price_per_kwh is negative) and nothing limits its head: "
        "give it a max_dp_pa, or give a node a min_pressure_pa"
        for pump, name in _paid_pumps(circuit).items()
        if np.isinf(_of_pumps(circuit, "max_dp_pa")[pump])
    ]


def _endless_flows(circuit: Circuit) -> list[str]:
    """A consumer takes ever more water as that gets cooler, unless friction or a limit stops it."""
    pipes, consumers = circuit.pipes, circuit.consumers
    free = (pipes.resistance == 0) & np.isinf(pipes.max_flow_kg_s)
    part = components(len(circuit.points), pipes.start[free], pipes.end[free])
    hot, cold = (part[_of_pumps(circuit, end).astype(np.intp)] for end in ("hot", "cold"))
    thirsty = (consumers.demand_kw > 0) & (consumers.min_excess_k <= consumers.return_excess_k)
    return [
        f"{name} is paid for pumping (its power_price_per_kwh is negative) and nothing limits its flow to "
        f"consumer {consumers.id[consumer]!r}: give that consumer a min_supply_temp_c"
        for pump, name in _paid_pumps(circuit).items()
        for consumer in np.flatnonzero(
            thirsty & (part[consumers.hot] == hot[pump]) & (part[consumers.cold] == cold[pump])
        )
    ]
