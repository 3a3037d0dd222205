"""`simulate` and `freeze_friction`."""

import time
from collections.abc import Iterator

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuits, build_circuit
from heatnet_ca.model.components.pipes import LEAST_FLOW
from heatnet_ca.model.conditions import laws, limits
from heatnet_ca.model.friction import (
    TURBULENT_REYNOLDS,
    Friction,
    check_friction,
    friction_factors,
    reynolds_numbers,
)
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.model.verify import breaches
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import peak_step
from heatnet_ca.results import Result, build_result, states_of
from heatnet_ca.simulation.causes import fitting_cause, likely_cause
from heatnet_ca.simulation.compiled import CompiledSteps
from heatnet_ca.simulation.equations import Equations
from heatnet_ca.simulation.log import Log
from heatnet_ca.simulation.set_points import require_determined, set_points, with_valves_set
from heatnet_ca.simulation.steady import steady_states


def simulate(network: Network, friction: Friction = "nikuradse") -> Result:
    """The state that the suppliers' set-points give, with the least pump head that serves every consumer.

    Broken limits are listed in the result's notes, not enforced. Storages stay idle. The status is
    "unknown" if a step has no steady state; the other steps keep their values.

    Args:
        network: Each supplier has `set_temp_c`, and all but one have `set_heat_kw` or
            `set_flow_kg_s`. Valves are open and boosters idle unless their pipes have set-points.
        friction: The law for pipes without a `friction_factor`. "colebrook" follows flow and temperature.
    """
    check_friction(friction)
    started = time.monotonic()
    log = Log(network.step_count)
    states = list(simulate_steps(network, friction, log))
    return build_result(
        network,
        states if any(states) else None,
        status="simulated" if all(states) else "unknown",
        seconds=time.monotonic() - started,
        method=f"simulation ({friction})",
        notes=[*log.notes(), *(["The storages stay idle in a simulation."] if network.storages else [])],
        has_colebrook_friction=friction == "colebrook",
    )


def freeze_friction(network: Network, step: int | None = None) -> Network:
    """A copy whose pipes have, as `friction_factor`, Colebrook's factor in a simulation of the set-points.

    A trench gets the mean of its two pipes. A slow or still pipe gets the factor at the onset of turbulence,
    since the far larger laminar one would not hold at the flows that a solve may choose.

    Args:
        network: A network that `simulate` takes.
        step: The step to simulate; if unset, the one with the highest demand.
    """
    result = simulate(network.at_step(peak_step(network) if step is None else step), "colebrook")
    if result.status != "simulated":
        raise InputError(result.notes)
    circuit, (state,) = build_circuit(result.network), states_of(result)
    reynolds = np.maximum(reynolds_numbers(Streams(circuit, state)), TURBULENT_REYNOLDS)
    factors: dict[str, list[float]] = {}
    for id, factor in zip(circuit.pipes.id, friction_factors(circuit.pipes, reynolds), strict=True):
        factors.setdefault(id, []).append(factor)
    frozen = [p.replace(friction_factor=p.friction_factor or np.mean(factors[p.id])) for p in network.pipes]
    return network.replace(pipes=frozen)


def simulate_steps(network: Network, friction: Friction, log: Log) -> Iterator[State | None]:
    circuits, compiled, state = Circuits(network), CompiledSteps(), None
    varying = {p.id for p in network.pipes if p.friction_factor is None and friction == "colebrook"}
    colebrook = np.array([id in varying for id in circuits[0].pipes.id], bool)
    for step, circuit in enumerate(circuits):
        points = set_points(circuits.layout.at(step), circuit)
        equations = Equations(with_valves_set(circuit, points), points, colebrook)
        require_determined(network, equations.circuit, points)
        candidates = steady_states(equations, compiled.loaded_with(equations), state)
        yield (state := _first_steady(network, step, equations, candidates, log))


def _first_steady(
    network: Network, step: int, equations: Equations, candidates: Iterator[State], log: Log
) -> State | None:
    circuit = equations.circuit
    with np.errstate(all="ignore"):  # a failed attempt may overflow, and is caught by the check
        for state in candidates:
            streams = Streams(equations.circuit_in(state), state)
            conditions = list(laws(streams))
            # The equations can be solved below the least flow, so that is listed like a limit.
            broken = breaches(circuit, (law for law in conditions if law.name != LEAST_FLOW))
            if not broken and all(
                t.keeps(equations.set_points[t.name], streams.of(t)) for t in circuit.components
            ):
                for condition in (*(law for law in conditions if law.name == LEAST_FLOW), *limits(streams)):
                    log.add_breaches(step, circuit, condition)
                return state
        plants = equations.set_points[circuit.suppliers.name]
        cause = fitting_cause(streams, equations.set_points[circuit.pipes.name])
        log.add_failure(step, cause or likely_cause(network, circuit, plants, state))
    return None
