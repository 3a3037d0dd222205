"""The limits that a solution sits on."""

import math
from dataclasses import dataclass

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuit, build_circuit
from heatnet_ca.model.components.pipes import LEAST_FLOW
from heatnet_ca.model.conditions import element_id, element_name, laws, limits, table_of
from heatnet_ca.model.limits import Condition
from heatnet_ca.model.streams import Streams
from heatnet_ca.network import Network
from heatnet_ca.results import Result
from heatnet_ca.results.tabulation import StepStates

# An interior-point method stops this near a limit, at the most.
NEAR = {"kg/s": 1e-5, "K": 1e-3, "Pa": 1.0, "kW": 1e-3}


@dataclass(frozen=True)
class BindingLimit:
    """A limit that a solution meets with equality."""

    kind: str
    id: str
    field: str
    value: float
    unit: str
    element: str  # as messages name it, with the side of a node or pipe

    def __str__(self) -> str:
        return f"{self.element} is at its {self.field}, {self.value:.6g} {self.unit}"


def binding_limits(result: Result, step: int = 0) -> list[BindingLimit]:
    """Every limit that is met with equality in one step; none if the result has no operating point."""
    count = result.network.step_count
    if not 0 <= step < count:
        raise InputError(f"there is no step {step}: choose one from 0 to {count - 1}")
    if not result.values:
        return []
    streams = Streams(build_circuit(result.network, step), StepStates(result)[step])
    return limits_met(result.network, step, streams)


def limits_met(network: Network, step: int, streams: Streams) -> list[BindingLimit]:
    circuit = streams.circuit
    conditions = [
        *limits(streams),
        *(law for law in laws(streams) if law.name == LEAST_FLOW),
    ]
    found = [limit for condition in conditions for limit in _binding(circuit, condition)]
    return [limit for limit in found if _is_the_users(network, step, circuit, limit)]


def head_setters(result: Result, step: int = 0) -> list[str]:
    """The ids of the consumers that get just their least pressure difference, and so set the pumps' head."""
    return [limit.id for limit in binding_limits(result, step) if limit.field == "min_dp_pa"]


def _binding(circuit: Circuit, condition: Condition) -> list[BindingLimit]:
    value, target, applies = np.broadcast_arrays(condition.value, condition.target, condition.applies)
    unit, offset = ("°C", circuit.ambient_temp_c) if condition.unit == "K" else (condition.unit, 0)
    at_limit = applies & (np.abs(value - target) <= NEAR[condition.unit])
    if condition.name == LEAST_FLOW:
        at_limit &= target > 0
    kind = condition.kind
    return [
        BindingLimit(
            kind,
            element_id(circuit, kind, index),
            condition.name,
            float(target[index] + offset),
            unit,
            element_name(circuit, kind, index),
        )
        for index in np.flatnonzero(at_limit).tolist()
    ]


def _is_the_users(network: Network, step: int, circuit: Circuit, limit: BindingLimit) -> bool:
    """A circuit may be stricter than the field, as when a storage's capacity limits its heat."""
    table = table_of(circuit, limit.kind)
    if table.sides is not None:
        return True
    given = getattr(getattr(network, table.elements)[table.ids.index(limit.id)], limit.field)
    given = given[step] if isinstance(given, tuple) else given
    return given is not None and math.isclose(given, limit.value, rel_tol=1e-5, abs_tol=1e-8)
