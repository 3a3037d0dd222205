"""pandapipes' heat consumers and circulation pumps as our consumers and suppliers.

Our consumers hold their return temperature. Where pandapipes holds a flow or a temperature drop instead, its
own pipeflow says which return temperature that comes to.
"""

import copy
from collections import Counter
from functools import cached_property
from math import isfinite
from typing import Any

from instances.exchange.draft import Draft, listed
from instances.exchange.pandapipes.common import ZERO_CELSIUS_K, require_pandapipes
from instances.exchange.pandapipes.tables import Row, junctions_of
from instances.exchange.sides import Link


class Units:
    def __init__(self, net: Any, tables: dict[str, list[Row]], draft: Draft) -> None:
        self.net, self.tables, self.draft = net, tables, draft
        self.pumps = tables["circ_pump_pressure"] + tables["circ_pump_mass"]
        self.loads = [(row, row["from_junction"], row["to_junction"]) for row in tables["heat_consumer"]]
        self.loads += self._throttled_exchangers()

    def consumers(self, heat_capacity_kj_per_kg_k: float) -> list[Link]:
        links, simulated = [], []
        for row, hot, cold in self.loads:
            heat_w, return_k = row["qext_w"], row["treturn_k"]
            if heat_w is None and row["controlled_mdot_kg_per_s"] is not None and row["deltat_k"] is not None:
                heat_w = 1000 * heat_capacity_kj_per_kg_k * row["controlled_mdot_kg_per_s"] * row["deltat_k"]
            if heat_w is None:
                heat_w = self._result(row, "qext_w")
            if return_k is None and (return_k := self._result(row, "t_outlet_k")) is not None:
                simulated.append(row.name)
            if heat_w is not None and heat_w < 0:
                self.draft.problems.append(f"{row} feeds heat in: model a plant as a circulation pump")
            fields = {"demand_kw": _kilo(heat_w), "return_temp_c": _celsius(return_k)}
            links.append(Link(row.name, hot, cold, fields))
        if simulated:
            self.draft.notes.append(
                f"consumers {listed(simulated)}: no treturn_k given, so the return temperature of "
                "pandapipes' pipeflow; their flow is free to change"
            )
        return links

    def suppliers(self) -> list[Link]:
        """The first pump takes up the slack in a simulation; the others give the heat that they give now."""
        links = []
        for pump in self.pumps:
            heat_w = None if pump is self.pumps[0] else self._result(pump, "qext_w")
            fields = {
                "set_temp_c": _celsius(pump["t_flow_k"]),
                "set_heat_kw": _kilo(heat_w and max(heat_w, 0)),
            }
            links.append(Link(pump.name, pump["flow_junction"], pump["return_junction"], fields))
        return links

    def _throttled_exchangers(self) -> list[tuple[Row, int, int]]:
        """A flow control in series with a heat exchanger is pandapipes' older way to write a consumer."""
        uses = Counter(end for rows in self.tables.values() for row in rows for end in junctions_of(row))
        before = {
            row["to_junction"]: row for row in self.tables["flow_control"] if uses[row["to_junction"]] == 2
        }
        after = {
            row["from_junction"]: row
            for row in self.tables["flow_control"]
            if uses[row["from_junction"]] == 2
        }
        loads, paired = [], set()
        for row in self.tables["heat_exchanger"]:
            start, end = row["from_junction"], row["to_junction"]
            if control := before.get(start):
                loads.append((row, control["from_junction"], end))
            elif control := after.get(end):
                loads.append((row, start, control["to_junction"]))
            else:
                self.draft.problems.append(
                    f"{row} has no flow_control in series: model it as a heat_consumer"
                )
                continue
            paired.add(control.index)
        for row in self.tables["flow_control"]:
            if row.index not in paired:
                self.draft.problems.append(
                    f"{row} cannot be modelled: only consumers throttle; use an open valve"
                )
        return loads

    def _result(self, row: Row, column: str) -> float | None:
        if self._solved is None:
            return None
        value = float(self._solved[f"res_{row.table}"].at[row.index, column])
        return value if isfinite(value) else None

    @cached_property
    def _solved(self) -> Any:
        net = copy.deepcopy(self.net)
        try:
            require_pandapipes().pipeflow(net, mode="bidirectional", alpha=0.5, max_iter_bidirect=200)
        except Exception as error:  # pandapipes has no common type for its failures.
            self.draft.notes.append(f"pandapipes' pipeflow failed ({error}), so it gives no operating point")
            return None
        return net


def _celsius(kelvin: float | None) -> float | None:
    return None if kelvin is None else round(kelvin - ZERO_CELSIUS_K, 9)


def _kilo(value: float | None) -> float | None:
    return None if value is None else value / 1000
