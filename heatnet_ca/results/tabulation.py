"""From states to a result's tables, and back. Each component says which columns it has."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heatnet_ca.arrays import Floats
from heatnet_ca.model.circuit import SIDES, Circuits, build_circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.model.table import Table, in_celsius
from heatnet_ca.network import Network
from heatnet_ca.results.quantities import COLUMNS, OPTIONAL, STEP_COLUMNS, columns_in_use
from heatnet_ca.results.result import Result, Values


def tabulate(network: Network, states: Sequence[State | None], **given: ArrayLike | None) -> Values:
    """`given` holds the columns that only the solver knows, by step and element. Unknown values are NaN."""
    circuits = Circuits(network)
    tables = circuits[0].tables
    rows = [_Rows(network, table) for table in tables]
    values: dict[str, dict[str, Floats]] = {
        table.elements: {
            name: _blank(table.elements, name, len(states), own.count) for name in COLUMNS[table.elements]
        }
        for table, own in zip(tables, rows, strict=True)
    }
    values["steps"] = {name: _blank("steps", name, len(states)) for name in STEP_COLUMNS}
    for step, (state, hours) in enumerate(zip(states, network.hours, strict=True)):
        if state is None:
            continue
        streams = Streams(circuits[step], state)
        for table, own in zip(streams.circuit.tables, rows, strict=True):
            for name, column in own.columns(streams, table).items():
                values[table.elements][name][step] = column
        for name, total in _totals(streams, hours).items():
            values["steps"][name][step] = total
    for table in tables:
        columns = values[table.elements]
        columns |= table.columns_over_time(network, columns)
        for name in columns.keys() & given.keys():
            columns[name][:] = np.nan if given[name] is None else given[name]
    start_cost = values["suppliers"]["started"] @ [plant.start_cost for plant in network.suppliers]
    values["steps"] |= {"start_cost": start_cost, "cost": values["steps"]["cost"] + start_cost}
    return values


def _blank(table: str, column: str, *shape: int) -> Floats:
    return np.zeros(shape) if (table, column) in OPTIONAL else np.full(shape, np.nan)


def states_of(result: Result) -> list[State]:
    """The state of each step, in the order of `build_circuit`; none without an operating point."""
    if not result.values:
        return []
    states = StepStates(result)
    return [states[step] for step in range(result.network.step_count)]


class StepStates:
    """The states of a result that has values, each gathered when it is asked for."""

    def __init__(self, result: Result) -> None:
        network, self.values = result.network, result.values
        self.ambient_c = np.broadcast_to(network.settings.ambient_temp_c, network.step_count)
        self.tables = [(table, _Rows(network, table)) for table in build_circuit(network).tables]

    def __getitem__(self, step: int) -> State:
        fields = {}
        for table, rows in self.tables:
            now = {name: column[step : step + 1] for name, column in self.values[table.elements].items()}
            for quantity, name in table.state_fields.items():
                (values,) = rows.gather({table.elements: now}, in_celsius(quantity))
                fields[name] = values - self.ambient_c[step] * quantity.endswith("excess_k")
        return State(**fields)


def _totals(streams: Streams, hours: float) -> dict[str, float]:
    totals = {"cost": hours * streams.cost_per_h, "heat_loss_kw": streams.pipe_heat_loss_kw.sum()}
    for cost in streams.costs:
        totals[cost.column] = totals.get(cost.column, 0.0) + hours * (cost.price_per_kwh @ cost.power_kw)
    return totals


class _Rows:
    """Where the entries of a circuit's table lie in the result's table, which has one row an element."""

    def __init__(self, network: Network, table: Table) -> None:
        row = {element.id: index for index, element in enumerate(getattr(network, table.elements))}
        self.elements, self.count = table.elements, len(row)
        self.in_use = columns_in_use(network, table.elements)
        self.row = np.array([row[id] for id in table.ids], np.intp)
        self.side = None if table.sides is None else np.array([SIDES.index(s) for s in table.sides], np.intp)

    def columns(self, streams: Streams, table: Table) -> dict[str, Floats]:
        """Those of the table's columns that one step determines."""
        columns: dict[str, Any] = {}
        for quantity, values in streams.of(table).items():
            name = in_celsius(quantity)
            values = values if name == quantity else values + streams.circuit.ambient_temp_c
            if name in self.in_use:
                columns[name] = values if self.side is None else np.bincount(self.row, values, self.count)
            for index, side in enumerate(SIDES if self.side is not None else ()):
                if f"{side}_{name}" in self.in_use:
                    column = columns[f"{side}_{name}"] = np.full(self.count, np.nan)
                    column[self.row[self.side == index]] = values[self.side == index]
        return columns

    def gather(self, values: Values, name: str) -> Floats:
        """By step and entry of the circuit's table."""
        if self.side is None:
            return values[self.elements][name]
        return np.array([values[self.elements][f"{side}_{name}"] for side in SIDES])[self.side, :, self.row].T
