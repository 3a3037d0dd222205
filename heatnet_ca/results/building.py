"""From the solvers' states to a result's tables, and back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import SIDES, Circuit, Floats, Indices, build_circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import initial_levels_kwh
from heatnet_ca.results.friction_check import friction_objection
from heatnet_ca.results.objections import objections
from heatnet_ca.results.result import Result, Values
from heatnet_ca.runtime.gap import refutes
from heatnet_ca.runtime.outcome import Progress, Status


def build_result(
    network: Network,
    states: Sequence[State | None] | None,
    *,
    status: Status,
    seconds: float,
    method: str,
    lower_bound: float | None = None,
    certified_bound: float | None = None,
    history: Sequence[Progress] = (),
    fixed_directions: Mapping[tuple[str, str], int] | None = None,
    statistics: Mapping[str, float] | None = None,
    notes: Sequence[str] = (),
    heat_value_per_kwh: ArrayLike | None = None,
    has_colebrook_friction: bool = False,
) -> Result:
    """Work out costs, losses and levels from one state for each step, and note what an engineer would reject.

    The bounds and `history` cover all steps. `heat_value_per_kwh` is by step and storage.
    A step without a state has NaN for its values.
    """
    result = Result(
        network=network,
        status=status,
        method=method,
        seconds=float(seconds),
        lower_bound=_finite(lower_bound),
        certified_bound=_finite(certified_bound),
        values={} if states is None else _tabulate(network, states, heat_value_per_kwh),
        history=tuple(Progress(p.stage, p.seconds, _finite(p.cost), _finite(p.lower_bound)) for p in history),
        fixed_directions={pipe: int(sign) for pipe, sign in (fixed_directions or {}).items()},
        statistics={k: np.asarray(v).item() for k, v in (statistics or {}).items() if math.isfinite(v)},
        notes=(),
    )
    objected = list(objections(result))
    if states is not None and not has_colebrook_friction:
        objected += friction_objection(result, states)
    return replace(
        result,
        notes=(*objected, *notes),
        lower_bound=_without_rounding(result.lower_bound, result.cost),
        certified_bound=_without_rounding(result.certified_bound, result.cost),
    )


def _without_rounding(bound: float | None, cost: float | None) -> float | None:
    """Summed in another order, the cost may slip just below a bound that met it."""
    slipped = cost is not None and bound is not None and bound > cost and not refutes(cost, bound)
    return cost if slipped else bound


def states_of(result: Result) -> list[State]:
    """The state of each step, in the order of `build_circuit`; none without an operating point."""
    if not result.values:
        return []
    network, values = result.network, result.values
    places = _Places(network)
    ambient_c = np.reshape(network.settings.ambient_temp_c, (-1, 1))

    def gather(table: str, field: str, rows: Indices, sides: Indices) -> Floats:
        return np.array([values[table][f"{side}_{field}"] for side in SIDES])[sides, :, rows].T

    columns = (
        gather("nodes", "temp_c", *places.points) - ambient_c,
        gather("nodes", "pressure_pa", *places.points),
        gather("pipes", "flow_kg_s", *places.pipes),
        values["consumers"]["flow_kg_s"],
        *(values[table][field] for table in ("suppliers", "storages") for field in ("flow_kg_s", "heat_kw")),
    )
    return [State(*map(np.array, step)) for step in zip(*columns, strict=True)]


class _Places:
    """The row and the side, in the network's tables, of each point and single pipe of its circuits."""

    def __init__(self, network: Network) -> None:
        circuit = build_circuit(network)
        self.points = self._locate(network.nodes, circuit.points.node, circuit.points.side)
        self.pipes = self._locate(network.pipes, circuit.pipes.id, circuit.pipes.side)

    @staticmethod
    def _locate(elements: Sequence[Any], ids: Sequence[str], sides: Sequence[str]) -> tuple[Indices, Indices]:
        row = {element.id: index for index, element in enumerate(elements)}
        return np.array([row[id] for id in ids], np.intp), np.array([s == "return" for s in sides], np.intp)


def _tabulate(
    network: Network, states: Sequence[State | None], heat_value_per_kwh: ArrayLike | None
) -> Values:
    places = _Places(network)
    values: dict[str, dict[str, Floats]] = {}
    for step, (state, hours) in enumerate(zip(states, network.hours, strict=True)):
        if state is None:
            continue
        for table, columns in _one_step(network, places, build_circuit(network, step), state, hours).items():
            if table not in values:
                values[table] = {f: np.full((len(states), *np.shape(c)), np.nan) for f, c in columns.items()}
            for field, column in columns.items():
                values[table][field][step] = column
    tanks = values["storages"]
    tanks["level_kwh"] = _levels_kwh(network, np.nan_to_num(tanks["heat_kw"]))
    worth = np.nan if heat_value_per_kwh is None else heat_value_per_kwh
    tanks["heat_value_per_kwh"] = np.full(tanks["heat_kw"].shape, worth, float)
    return values


def _one_step(
    network: Network, places: _Places, circuit: Circuit, state: State, hours: float
) -> dict[str, dict[str, Any]]:
    streams, ambient_c = Streams(circuit, state), circuit.ambient_temp_c
    consumers, suppliers, tanks = circuit.consumers, circuit.suppliers, circuit.tanks

    def by_side(field: str, column: Floats, place: tuple[Indices, Indices], count: int) -> dict[str, Floats]:
        table = np.full((count, len(SIDES)), np.nan)
        table[place] = column
        return {f"{side}_{field}": table[:, index] for index, side in enumerate(SIDES)}

    heat_cost = hours * (suppliers.heat_price_per_kwh @ state.supplier_heat_kw)
    pump_cost = hours * (
        suppliers.power_price_per_kwh @ streams.supplier_pump_kw
        + tanks.power_price_per_kwh @ streams.tank_pump_kw
    )
    return {
        "nodes": {
            **by_side("temp_c", state.excess_k + ambient_c, places.points, len(network.nodes)),
            **by_side("pressure_pa", state.pressure_pa, places.points, len(network.nodes)),
        },
        "pipes": {
            **by_side("flow_kg_s", state.pipe_flow_kg_s, places.pipes, len(network.pipes)),
            "heat_loss_kw": np.bincount(places.pipes[0], streams.pipe_heat_loss_kw, len(network.pipes)),
        },
        "consumers": {
            "flow_kg_s": state.consumer_flow_kg_s,
            "heat_kw": consumers.demand_kw,
            "supply_temp_c": state.excess_k[consumers.hot] + ambient_c,
            "dp_pa": physics.head_pa(consumers, state.pressure_pa),
        },
        "suppliers": {
            "flow_kg_s": state.supplier_flow_kg_s,
            "heat_kw": state.supplier_heat_kw,
            "outlet_temp_c": streams.supplier_outlet_excess_k + ambient_c,
            "pump_kw": streams.supplier_pump_kw,
            "dp_pa": physics.head_pa(suppliers, state.pressure_pa),
        },
        "storages": {
            "flow_kg_s": state.tank_flow_kg_s,
            "heat_kw": state.tank_heat_kw,
            "outlet_temp_c": streams.tank_outlet_excess_k + ambient_c,
            "pump_kw": streams.tank_pump_kw,
            "dp_pa": physics.head_pa(tanks, state.pressure_pa),
        },
        "steps": {
            "cost": hours * streams.cost_per_h,
            "heat_cost": heat_cost,
            "pump_cost": pump_cost,
            "heat_loss_kw": streams.pipe_heat_loss_kw.sum(),
        },
    }


def _levels_kwh(network: Network, heat_kw: Floats) -> Floats:
    kept_per_h = np.array([1 - tank.loss_per_h for tank in network.storages])
    levels = [initial_levels_kwh(network)]
    for hours, heat in zip(network.hours, heat_kw, strict=True):
        levels.append(levels[-1] * kept_per_h**hours - hours * heat)
    return np.array(levels[1:])


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
