"""Check an operating point against the original equations."""

from collections.abc import Iterable
from dataclasses import fields

import numpy as np

from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.conditions import Condition, element_name, laws, limits
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams

# So tight that a point cannot undercut a true bound on the cost by leaning on them.
TOLERANCES = {"kg/s": 3e-7, "K": 1e-5, "Pa": 1e-3, "kW": 1e-5}
RELATIVE_TOLERANCE = 1e-9


def violations(circuit: Circuit, state: State) -> list[str]:
    """One line for each law or limit that `state` breaks; none if it is an operating point."""
    unusable = [field.name for field in fields(state) if not np.isfinite(getattr(state, field.name)).all()]
    if unusable:
        return [f"{name} is not finite" for name in unusable]
    streams = Streams(circuit, state)
    return breaches(circuit, [*laws(streams), *limits(streams)])


def cost_per_h(circuit: Circuit, state: State) -> float:
    """Heat and pumping, with the heat of tanks at its price."""
    return float(Streams(circuit, state).cost_per_h)


def breaches(circuit: Circuit, conditions: Iterable[Condition]) -> list[str]:
    return [
        describe(circuit, condition, int(index))
        for condition in conditions
        for index in np.flatnonzero(condition.overshoot > tolerance(condition))
    ]


def tolerance(condition: Condition) -> Floats:
    size = np.abs(condition.target)
    return TOLERANCES[condition.unit] + RELATIVE_TOLERANCE * np.where(size < np.inf, size, 0)


def describe(circuit: Circuit, condition: Condition, index: int) -> str:
    value, target = (float(side[index]) for side in np.broadcast_arrays(condition.value, condition.target))
    unit, offset = ("°C", circuit.ambient_temp_c) if condition.unit == "K" else (condition.unit, 0)
    wanted = {"=": "should be", "<=": "should be at most", ">=": "should be at least"}[condition.sense]
    return (
        f"{element_name(circuit, condition.kind, index)}, {condition.name}: {value + offset:.7g} {unit} "
        f"{wanted} {target + offset:.7g} (off by {abs(value - target):.3g} {condition.unit})"
    )
