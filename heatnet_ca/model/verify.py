"""Check an operating point against the original equations."""

from collections.abc import Iterable, Iterator
from dataclasses import fields

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.components.pipes import LEAST_FLOW
from heatnet_ca.model.conditions import element_name, laws, limits
from heatnet_ca.model.limits import Condition
from heatnet_ca.model.loops import loop_mismatch_pa
from heatnet_ca.model.scale import flow_scale_kg_s
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams

# So tight that a point cannot undercut a true bound on the cost by leaning on them.
TOLERANCES = {"kg/s": 3e-7, "K": 1e-5, "Pa": 1e-3, "kW": 1e-5}
# Those of flow and heat are for a circuit whose scale is 1 kg/s. They follow its scale, up to these.
WIDEST = {"kg/s": 5e-6, "kW": 5e-3}
RELATIVE_TOLERANCE = 1e-9
LOOP_TOLERANCE = 1e-6  # of the largest drop in a loop
HEAT_BALANCE_TOLERANCE = 10  # times that of a heat
TEMPERATURE_ROUNDING_K = 1e-13  # what is lost when a temperature is written in °C


def violations(circuit: Circuit, state: State) -> list[str]:
    """One line for each law or limit that `state` breaks; none if it is an operating point."""
    unusable = [field.name for field in fields(state) if not np.isfinite(getattr(state, field.name)).all()]
    if unusable:
        return [f"{name} is not finite" for name in unusable]
    streams = Streams(circuit, state)
    return breaches(circuit, [*laws(streams), *limits(streams)]) or list(_hidden_errors(streams))


def cost_per_h(circuit: Circuit, state: State) -> float:
    """Heat and pumping, with the heat of tanks at its price."""
    return float(Streams(circuit, state).cost_per_h)


def breaches(circuit: Circuit, conditions: Iterable[Condition]) -> list[str]:
    tolerances = tolerances_of(circuit)
    return [
        describe(circuit, condition, int(index))
        for condition in conditions
        for index in np.flatnonzero(condition.overshoot > tolerances[condition.unit] + _rounding(condition))
    ]


def tolerances_of(circuit: Circuit) -> dict[str, float]:
    """By unit."""
    scale = flow_scale_kg_s(circuit)
    return TOLERANCES | {unit: min(TOLERANCES[unit] * scale, widest) for unit, widest in WIDEST.items()}


def _rounding(condition: Condition) -> Floats:
    size = np.abs(condition.target)
    return RELATIVE_TOLERANCE * np.where(size < np.inf, size, 0)


def _hidden_errors(streams: Streams) -> Iterator[str]:
    """What is within the tolerances of a pressure, a temperature or a flow, and yet changes the cost."""
    circuit, state, pipes = streams.circuit, streams.state, streams.circuit.pipes
    tolerances, magnitude = tolerances_of(circuit), np.abs(state.pipe_flow_kg_s)

    # A huge flow makes heat out of the last digits of a temperature.
    off_k = np.abs(state.excess_k - streams.mixed_excess_k) + TEMPERATURE_ROUNDING_K
    off_kw = physics.heat_kw(circuit, streams.inflow_kg_s, off_k)
    for point in np.flatnonzero(off_kw > min(HEAT_BALANCE_TOLERANCE * tolerances["kW"], WIDEST["kW"])):
        yield (
            f"{element_name(circuit, 'node', int(point))}, heat balance: off by up to {off_kw[point]:.3g} kW "
            f"at a flow of {streams.inflow_kg_s[point]:.3g} kg/s"
        )

    # Short or nearly idle pipes lose less pressure than its tolerance, but that loss still splits the flow.
    drop_pa = physics.friction_drop_pa(pipes.resistance, state.pipe_flow_kg_s)
    doubt_kg_s = np.where(
        magnitude > 0, np.minimum(tolerances["kg/s"], LOOP_TOLERANCE * magnitude), STILL_KG_S
    )
    doubt_pa = physics.friction_drop_pa(pipes.resistance, magnitude + doubt_kg_s) - np.abs(drop_pa)
    slight = (np.abs(drop_pa) < tolerances["Pa"] / LOOP_TOLERANCE) & streams.of(pipes)["by_friction"]
    for pipe, off_pa in loop_mismatch_pa(pipes, slight, drop_pa, doubt_pa + LOOP_TOLERANCE * np.abs(drop_pa)):
        yield (
            f"{element_name(circuit, 'pipe', pipe)}, pressure drop: the loop that it closes is off by "
            f"{off_pa:.3g} Pa, against its own {abs(drop_pa[pipe]):.3g} Pa"
        )

    if circuit.heat_loss == "linear":
        least_kg_s, wet = pipes.cooling_kg_s, pipes.needs_least_flow(magnitude, streams.inflow_kg_s)
        short = wet & (least_kg_s > STILL_KG_S) & (magnitude < least_kg_s / 2)
        condition = Condition("pipe", LEAST_FLOW, "kg/s", magnitude, ">=", least_kg_s)
        yield from (describe(circuit, condition, int(pipe)) for pipe in np.flatnonzero(short))


def describe(circuit: Circuit, condition: Condition, index: int) -> str:
    value, target = (float(side[index]) for side in np.broadcast_arrays(condition.value, condition.target))
    unit, offset = ("°C", circuit.ambient_temp_c) if condition.unit == "K" else (condition.unit, 0)
    wanted = {"=": "should be", "<=": "should be at most", ">=": "should be at least"}[condition.sense]
    return (
        f"{element_name(circuit, condition.kind, index)}, {condition.name}: {value + offset:.7g} {unit} "
        f"{wanted} {target + offset:.7g} (off by {abs(value - target):.3g} {condition.unit})"
    )
