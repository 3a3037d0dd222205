"""pandapipes' heat consumers and circulation pumps as our consumers and suppliers.

Our consumers hold their return temperature. Where pandapipes holds a flow or a temperature drop instead, its
own pipeflow says which return temperature that comes to.
"""

from collections import Counter
from dataclasses import dataclass

from instances.exchange.draft import Draft, listed
from instances.exchange.pandapipes.common import ZERO_CELSIUS_K
from instances.exchange.pandapipes.pipeflow import Pipeflow
from instances.exchange.pandapipes.tables import NO_BYPASS, Row, junctions_of
from instances.exchange.sides import Link


@dataclass(frozen=True)
class Load:
    """A heat consumer or exchanger, with the junctions at which its water leaves and rejoins the pipes."""

    row: Row
    hot: int
    cold: int
    held_kg_s: float | None


class Units:
    def __init__(self, tables: dict[str, list[Row]], pipeflow: Pipeflow, draft: Draft) -> None:
        self.tables, self.pipeflow, self.draft = tables, pipeflow, draft
        self.pumps = tables["circ_pump_pressure"] + tables["circ_pump_mass"]
        self.loads = [_load(row, row, *junctions_of(row)) for row in tables["heat_consumer"]]
        self.lone_controls = {row.index: row for row in tables["flow_control"]}
        self.loads += self._throttled_exchangers()

    def consumers(self, loads: list[Load], heat_capacity_kj_per_kg_k: float) -> list[Link]:
        links, simulated = [], []
        for load in loads:
            row = load.row
            heat_w, return_k = row["qext_w"], row["treturn_k"]
            if heat_w is None and load.held_kg_s is not None and row["deltat_k"] is not None:
                heat_w = 1000 * heat_capacity_kj_per_kg_k * load.held_kg_s * row["deltat_k"]
            if heat_w is None:
                heat_w = self.pipeflow.value(row, "qext_w")
            if return_k is None and (return_k := self.pipeflow.value(row, "t_outlet_k")) is not None:
                simulated.append(row.name)
            if heat_w is not None and heat_w < 0:
                self.draft.problems.append(f"{row} feeds heat in: model a plant as a circulation pump")
            if heat_w == 0 and load.held_kg_s:
                self.draft.problems.append(f"{row} passes water without taking heat: {NO_BYPASS}")
            fields = {"demand_kw": _kilo(heat_w), "return_temp_c": _celsius(return_k)}
            links.append(Link(row.name, load.hot, load.cold, fields))
        if simulated:
            self.draft.notes.append(
                f"consumers {listed(simulated)}: no treturn_k given, so the return temperature of "
                "pandapipes' pipeflow; their flow is free to change"
            )
        return links

    def suppliers(self) -> list[Link]:
        """The first pump takes up the slack in a simulation; the others give the heat that they give now."""
        if untempered := [pump.name for pump in self.pumps if not holds(pump, "t")]:
            self.draft.notes.append(
                f"suppliers {listed(untempered)}: a pump of type 'p' sets no temperature, so as in "
                "pandapipes its water has the tfluid_k of its flow junction, whatever its t_flow_k"
            )
        links = []
        for pump in self.pumps:
            heat_w = None if pump is self.pumps[0] else self.pipeflow.value(pump, "qext_w")
            fields = {
                "set_temp_c": _celsius(self.outlet_k(pump)),
                "set_heat_kw": _kilo(heat_w and max(heat_w, 0)),
            }
            links.append(Link(pump.name, pump["flow_junction"], pump["return_junction"], fields))
        return links

    def outlet_k(self, pump: Row) -> float | None:
        if holds(pump, "t"):
            return pump["t_flow_k"]
        return next(row["tfluid_k"] for row in self.tables["junction"] if row.index == pump["flow_junction"])

    def _throttled_exchangers(self) -> list[Load]:
        """A flow control in series with a heat exchanger is pandapipes' older way to write a consumer."""
        uses = Counter(end for rows in self.tables.values() for row in rows for end in junctions_of(row))
        controls = {
            end: row for row in self.tables["flow_control"] for end in junctions_of(row) if uses[end] == 2
        }
        loads = []
        for row in self.tables["heat_exchanger"]:
            ends = junctions_of(row)
            joint = next((end for end in ends if end in controls), None)
            if joint is None or controls[joint].index not in self.lone_controls:
                self.draft.problems.append(
                    f"{row} has no active flow_control right before or after it: model it as a heat_consumer"
                )
                continue
            # The control alone says which way the water goes: an exchanger may be drawn either way.
            control, beyond = self.lone_controls.pop(controls[joint].index), ends[ends[0] == joint]
            loads.append(
                _load(row, control, *(beyond if end == joint else end for end in junctions_of(control)))
            )
        return loads


def holds(pump: Row, quantity: str) -> bool:
    """Whether the pump's type has it hold the pressure "p" or the temperature "t" at its outlet."""
    return pump["type"] in (quantity, "pt")


def _load(row: Row, control: Row, start: int, end: int) -> Load:
    held_kg_s = control["controlled_mdot_kg_per_s"]
    return (
        Load(row, end, start, -held_kg_s) if held_kg_s and held_kg_s < 0 else Load(row, start, end, held_kg_s)
    )


def _celsius(kelvin: float | None) -> float | None:
    return None if kelvin is None else round(kelvin - ZERO_CELSIUS_K, 9)


def _kilo(value: float | None) -> float | None:
    return None if value is None else value / 1000
