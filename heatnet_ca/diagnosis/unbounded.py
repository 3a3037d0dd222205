"""Costs without a floor. Only a negative price of power causes one, since heat losses are finite."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.local import LocalSearch
from heatnet_ca.local.bounds import Bounds
from heatnet_ca.local.mode import Mode
from heatnet_ca.local.moves import opened, rough_start
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.circuit import Circuit, build_circuit
from heatnet_ca.model.components.fittings import CLOSED
from heatnet_ca.model.components.pumped import HEAD_CAP_PA
from heatnet_ca.model.components.smooth import ModeView
from heatnet_ca.model.conditions import element_name
from heatnet_ca.model.graph import components
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams
from heatnet_ca.network import Network
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent

# In typical flows of all consumers together: where the search stops a flow, and what counts as endless.
_FLOW_CAP, _ENDLESS_FLOW = 1e4, 2e3
_MOST_SEARCH_S = 10.0


def missing_limits(network: Network) -> list[str]:
    """The limits without which the cost may be unbounded, judged from the data alone."""
    pumps = (*network.suppliers, *network.storages)
    paid = np.zeros(network.step_count, dtype=bool)
    for pump in pumps:
        paid |= np.less(pump.power_price_per_kwh, 0)
    first_step: dict[str, int] = {}
    for step in np.flatnonzero(paid).tolist():
        circuit = build_circuit(network, step)
        for line in (*_endless_heads(circuit), *(loop.line for loop in _free_loops(circuit))):
            first_step.setdefault(line, step)
    return [f"step {step}: {line}" if network.step_count > 1 else line for line, step in first_step.items()]


def require_bounded(circuit: Circuit, state: State | None = None, clock: Clock | None = None) -> None:
    """Raise an InputError if an operating point shows that the cost has no floor.

    The paid pump may be idle in `state`, so a search for the point that earns most by pumping follows.
    """
    loops = _free_loops(circuit)
    if not (loops or _unlimited_pumps(circuit)):
        return
    if state is not None:
        reject_if_endless(circuit, state)
    for found in _most_paid_states(circuit, loops, (clock or Clock()).within(_MOST_SEARCH_S)):
        reject_if_endless(circuit, found)


def reject_if_endless(circuit: Circuit, state: State) -> None:
    """Raise an InputError if the pumps earn at this operating point, and nothing stops them earning more."""
    streams = Streams(circuit, state)
    pumped = np.concatenate([streams.of(table)["pumped_kg_s"] for table in circuit.sources])
    running = pumped >= STILL_KG_S
    per_pa = pumped * circuit.of_sources("power_price_per_kwh") / circuit.of_sources("pump_efficiency")
    hot, cold = (circuit.of_sources(end) for end in ("hot", "cold"))
    head_pa = state.pressure_pa[hot] - state.pressure_pa[cold]
    lines = []
    if per_pa[running].sum() < 0 and np.isinf(circuit.of_sources("max_dp_pa")[running]).all():
        lines = _endless_heads(circuit)  # the whole return side can sink in pressure, which changes no flow
    if not lines and (per_pa * head_pa)[running].sum() < 0:
        endless = pumped > _ENDLESS_FLOW * _typical_flow_kg_s(circuit)
        lines = [loop.line for loop in _free_loops(circuit) if endless[loop.pump]] or [
            _paid(circuit, pump, "nothing limits its head, which friction drives up: give it a max_dp_pa")
            for pump in _unlimited_pumps(circuit)
            if running[pump] and head_pa[pump] > HEAD_CAP_PA / 2
        ]
    if lines:
        raise InputError([f"the cost is unbounded: {line}" for line in lines])


@dataclass(frozen=True)
class _Loop:
    """A way without friction or limit from a paid pump back to itself, through a consumer or a `tank`."""

    pump: int  # among the suppliers, and then the tanks
    tank: int | None
    line: str


def _paid_pumps(circuit: Circuit) -> list[int]:
    return np.flatnonzero(circuit.of_sources("power_price_per_kwh") < 0).tolist()


def _unlimited_pumps(circuit: Circuit) -> list[int]:
    return [pump for pump in _paid_pumps(circuit) if np.isinf(circuit.of_sources("max_dp_pa")[pump])]


def _paid(circuit: Circuit, pump: int, trouble: str) -> str:
    plants = len(circuit.suppliers)
    kind = "supplier" if pump < plants else "storage"
    name = element_name(circuit, kind, pump if pump < plants else pump - plants)
    return f"{name} is paid for pumping (its power_price_per_kwh is negative) and {trouble}"


def _endless_heads(circuit: Circuit) -> list[str]:
    """The side that the reference does not hold can move away from the other."""
    field = "min_pressure_pa" if circuit.reference_side == "supply" else "max_pressure_pa"
    if np.isfinite(
        getattr(circuit.points, field)[np.array(circuit.points.side) != circuit.reference_side]
    ).any():
        return []
    trouble = f"nothing limits its head: give it a max_dp_pa, or give a node a {field}"
    return [_paid(circuit, pump, trouble) for pump in _unlimited_pumps(circuit)]


def _free_loops(circuit: Circuit) -> list[_Loop]:
    """A consumer takes ever more water as that gets cooler, and a tank lets any flow pass without heat."""
    if not (paid := _paid_pumps(circuit)):
        return []
    pipes, consumers, tanks, plants = circuit.pipes, circuit.consumers, circuit.tanks, len(circuit.suppliers)
    free = (pipes.resistance == 0) & np.isinf(pipes.max_flow_kg_s) & (pipes.valve != CLOSED)
    part = components(len(circuit.points), pipes.start[free], pipes.end[free])
    thirsty = (consumers.demand_kw > 0) & (consumers.min_excess_k <= consumers.return_excess_k)
    loops = []
    for pump in paid:
        if pump < plants and np.isfinite(circuit.suppliers.max_flow_kg_s[pump]):
            continue
        hot, cold = (circuit.of_sources(end)[pump] for end in ("hot", "cold"))
        near = [(part[u.hot] == part[hot]) & (part[u.cold] == part[cold]) for u in (consumers, tanks)]
        for consumer in np.flatnonzero(near[0] & thirsty):
            trouble = f"nothing limits its flow to consumer {consumers.id[consumer]!r}"
            line = _paid(circuit, pump, f"{trouble}: give that consumer a min_supply_temp_c")
            loops.append(_Loop(pump, None, line))
        # What a tank takes from the supplier at its own node is not pumped.
        pumped_to = tanks.hot != hot if pump < plants else np.arange(len(tanks)) != pump - plants
        for tank in np.flatnonzero(near[1] & pumped_to).tolist():
            trouble = (
                f"nothing limits its flow through storage {tanks.id[tank]!r}: join the two by a pipe "
                "with a max_flow_kg_s, or make that price 0 or more"
            )
            loops.append(_Loop(pump, tank, _paid(circuit, pump, trouble)))
    return loops


def _most_paid_states(circuit: Circuit, loops: list[_Loop], clock: Clock) -> Iterator[State]:
    """Checked points that earn most by pumping. Heat is free here, lest a dear plant stay idle."""
    suppliers = replace(circuit.suppliers, heat_price_per_kwh=np.zeros(len(circuit.suppliers)))
    tanks = replace(circuit.tanks, heat_price_per_kwh=np.zeros(len(circuit.tanks)))
    circuit = replace(circuit, suppliers=suppliers, tanks=tanks)
    search = LocalSearch(Incumbent(circuit, clock))
    search.trials.problem = problem = _CappedProblem(circuit)
    for mode in filter(None, _paying_modes(circuit, loops)):
        if point := search.trials.point(mode, problem.to_vector(rough_start(circuit, mode=mode))):
            yield point.state
    search.first_point()
    search.descend()
    yield from (point.state for point in search.trials.points)


def _paying_modes(circuit: Circuit, loops: list[_Loop]) -> Iterator[Mode | None]:
    """Each suspect pump alone, then with the suppliers that do not limit the head, then with all."""
    plants, unlimited = len(circuit.suppliers), np.isinf(circuit.suppliers.max_dp_pa)
    suspects = [(pump, None) for pump in _unlimited_pumps(circuit)] + [(o.pump, o.tank) for o in loops]
    for pump, tank in dict.fromkeys(suspects):
        signs = (np.arange(plants + len(circuit.tanks)) == pump).astype(np.intp)
        if tank is not None:
            signs[plants + tank] = -1
        for others in (0, unlimited, 1):
            yield opened(circuit, signs[:plants] | others, signs[plants:])


def _typical_flow_kg_s(circuit: Circuit) -> float:
    return StepProblem(circuit).flow_unit * max(len(circuit.consumers), 1)


class _CappedProblem(StepProblem):
    """A step's problem with a cap on every flow.

    An endless flow ends at a cap, where the point can still be checked.
    """

    def view(self, mode: Mode, floor: float = 0.0) -> ModeView:
        """An endless flow into a tank outgrows all else that drains its point."""
        view, tanks = super().view(mode, floor), self.circuit.tanks.name
        return replace(view, drains={tanks: view.drains[tanks]})

    def bounds(self, mode: Mode, floor: float = 0.0) -> Bounds:
        bounds, variables = super().bounds(mode, floor), self.equations.variables
        cap = _FLOW_CAP * max(len(self.circuit.consumers), 1)
        caps = variables.join({name: cap if name.endswith("_kg_s") else np.inf for name in variables.slices})
        return replace(bounds, lbx=np.maximum(bounds.lbx, -caps), ubx=np.minimum(bounds.ubx, caps))
