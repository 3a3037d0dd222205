"""What the control room has to set: for each plant, storage, valve and booster, in each step."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.model.circuit import SIDES, TABLES, PumpedUnits
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.table import Column, Values
from heatnet_ca.network import Network
from heatnet_ca.network.elements import Unit

SET_POINT_COLUMNS = {
    "outlet_temp_c": Column("°C", "outlet temperature"),
    "flow_kg_s": Column("kg/s", "flow"),
    "head_kpa": Column("kPa", "pump head"),
    "return_temp_c": Column("°C", "return temperature"),
    "heat_kw": Column("kW", "heat"),
}
_TRACE = 1e-4  # of all plants' flow; the solver leaves such traces in an idle plant
_SOURCES = [table.elements for table in TABLES if issubclass(table, PumpedUnits)]


def plants_of(network: Network) -> list[Unit]:
    """The suppliers, and then the storages."""
    return [unit for table in _SOURCES for unit in getattr(network, table)]


def set_point_values(network: Network, values: Values) -> dict[str, Floats]:
    """By step and plant. What has no meaning is NaN: an idle plant's temperatures, a charging tank's head."""

    def of_plants(field: str) -> Floats:
        return np.hstack([values[table][field] for table in _SOURCES])

    row = {node.id: index for index, node in enumerate(network.nodes)}
    returns = [row[unit.return_node or unit.node] for unit in plants_of(network)]
    flow = of_plants("flow_kg_s")
    running = np.abs(flow) >= np.maximum(_TRACE * np.abs(flow).sum(axis=1, keepdims=True), STILL_KG_S)
    return {
        "outlet_temp_c": np.where(running, of_plants("outlet_temp_c"), np.nan),
        "flow_kg_s": flow,
        "head_kpa": np.where(running & (flow > 0), of_plants("dp_pa") / 1000, np.nan),
        "return_temp_c": np.where(running, values["nodes"]["return_temp_c"][:, returns], np.nan),
        "heat_kw": of_plants("heat_kw"),
    }


class Fitting(NamedTuple):
    """The valve or booster on one side of a pipe. Its arrays are by step."""

    id: str
    kind: str
    flow_kg_s: Floats
    head_kpa: Floats  # what a booster adds; negative, what a throttle takes
    closed: Floats


def fittings_of(network: Network, values: Values) -> Iterator[Fitting]:
    pipes = values["pipes"]
    for row, pipe in enumerate(network.pipes):
        noun = (
            "booster" if pipe.pump_max_dp_pa else "valve" if np.any(np.array(pipe.valve) != "open") else None
        )
        for side in (side for side in SIDES if noun and pipe.side in ("both", side)):
            flow, boost_pa, drop_pa, closed = (
                pipes[f"{side}_{name}"][:, row] for name in ("flow_kg_s", "boost_pa", "valve_dp_pa", "closed")
            )
            head_kpa = np.where(closed, np.nan, (boost_pa - drop_pa) / 1000)
            yield Fitting(pipe.id, f"{side} {noun}", flow, head_kpa, closed)
