"""Why a step has no operating point, in words."""

from dataclasses import replace

import numpy as np

from heatnet_ca.diagnosis.elastic import Elastic, Stretched
from heatnet_ca.diagnosis.remedies import bypasses_that_would_help, closed_valves_in_the_way
from heatnet_ca.diagnosis.unbounded import missing_limits
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.pipes import LEAST_FLOW
from heatnet_ca.model.conditions import element_id, element_name, laws, limits
from heatnet_ca.model.limits import Condition
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.network import Network
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent

# A solve that has used up its time still gets a short diagnosis, within the second that it may overrun.
_LEAST_S, _MOST_S = 0.5, 30.0
_SHOWN = 4


def explain_failure(network: Network, circuit: Circuit, clock: Clock) -> list[str]:
    """Notes on which limit of which element is in the way, and by about how much. They prove nothing."""
    if clock.interruption.is_set():
        return ["The solve was interrupted before it found an operating point."]
    clock = Clock(min(max(clock.remaining_s, _LEAST_S), _MOST_S), interruption=clock.interruption)
    notes = closed_valves_in_the_way(circuit) or _explain(circuit, clock)
    if not notes and clock.expired:
        notes = ["The time ran out before an operating point or an obstacle was found: allow more time."]
    return [*missing_limits(network), *notes] or [
        "No state was found even with all limits lifted. Check that pipes lead from a supplier to each "
        "consumer and back, and that suppliers are hotter than the water that consumers return."
    ]


def _explain(circuit: Circuit, clock: Clock) -> list[str]:
    if circuit.heat_loss != "linear":
        return _blame_limits(circuit, clock)
    exponential = replace(circuit, heat_loss="exponential")
    search = LocalSearch(Incumbent(exponential, clock.within(clock.remaining_s / 2)))
    search.first_point()
    slow = [] if search.incumbent.best is None else _blame_linear_law(circuit, search.incumbent.best)
    return slow or _blame_limits(circuit, clock) or _blame_limits(exponential, clock)


def _blame_linear_law(circuit: Circuit, state: State) -> list[str]:
    (least,) = (law for law in laws(Streams(circuit, state)) if law.name == LEAST_FLOW)
    slow = [
        f"{element_name(circuit, 'pipe', index)} would carry {least.value[index]:.3g} kg/s, "
        f"below its least flow of {least.target[index]:.3g} kg/s"
        for index in _worst(circuit, least)
    ]
    if not slow:
        return []
    return [
        f"The linear heat-loss law is in the way: {_listed(slow)}. "
        'With heat_loss "exponential" in the settings, the network has an operating point.'
    ]


def _blame_limits(circuit: Circuit, clock: Clock) -> list[str]:
    elastic = Elastic(circuit, clock)
    together = elastic.stretch_all()
    if together is None:
        return bypasses_that_would_help(circuit, clock)
    if not together.broken:
        return ["No limit seems to be in the way: allow more time, or try another seed."]
    families = dict.fromkeys([*together.broken, *together.tight])
    alone = [
        together if together.broken == [family] else elastic.stretch_only(family, together)
        for family in families
    ]
    remedies = [text for found in alone if found and (text := _remedy(circuit, found))]
    first, *others = remedies or [_remedy(circuit, together)]
    notes = [f"In the way: {first}.", *(f"Or instead: {other}." for other in others)] if first else []
    too_cold = ("consumer", "min_supply_temp_c") in families
    return notes + (bypasses_that_would_help(circuit, clock) if too_cold else [])


def _remedy(circuit: Circuit, found: Stretched) -> str:
    changes = []
    for limit in limits(Streams(circuit, found.state)):
        if (limit.kind, limit.name) not in found.broken:
            continue
        unit, offset = ("°C", circuit.ambient_temp_c) if limit.unit == "K" else (limit.unit, 0)
        changes += [
            f"{element_name(circuit, limit.kind, index)} has a {limit.name} of "
            f"{limit.target[index] + offset:.6g} {unit}, and would need about "
            f"{_rounded(limit.value[index] + offset, limit.overshoot[index])} {unit}"
            for index in _worst(circuit, limit)
        ]
    return _listed(changes)


def _worst(circuit: Circuit, condition: Condition) -> list[int]:
    """The elements that break a condition, worst first, and each with its worse side only."""
    overshoot = condition.overshoot
    worst: dict[str, int] = {}
    for index in np.argsort(-overshoot, kind="stable").tolist():
        if overshoot[index] > max(1e-6, 1e-4 * overshoot.max()):
            worst.setdefault(element_id(circuit, condition.kind, index), index)
    return list(worst.values())


def _rounded(value: float, change: float) -> str:
    """With the digits that show the change to two or three figures."""
    digits = 2 - int(np.floor(np.log10(change)))
    return f"{round(value, digits):.{max(digits, 0)}f}"


def _listed(parts: list[str]) -> str:
    more = [f"and {len(parts) - _SHOWN} more"] if len(parts) > _SHOWN else []
    return "; ".join([*parts[:_SHOWN], *more])
