"""pandapipes' heat consumers, exchangers and circulation pumps as our consumers and suppliers.

Our consumers hold their return temperature. Where pandapipes holds a flow or a temperature drop instead, its
own pipeflow says which return temperature that comes to.
"""

from collections import Counter
from dataclasses import dataclass

from instances.exchange.draft import Draft, listed
from instances.exchange.pandapipes.common import ZERO_CELSIUS_K
from instances.exchange.pandapipes.pipeflow import Pipeflow
from instances.exchange.pandapipes.tables import Row, junctions_of
from instances.exchange.sides import Link

_COLDEST_K = 150.0  # no water is colder, and none in °C is hotter


@dataclass(frozen=True)
class Unit:
    """With the junctions at which its water leaves and rejoins the pipes, beyond any control of its own."""

    row: Row
    inlet: int
    outlet: int
    held_kg_s: float | None

    @property
    def is_pump(self) -> bool:
        return self.row.table.startswith("circ_pump")

    @property
    def feeds_heat(self) -> bool:
        cooling = self.row["deltat_k"] if self.row["qext_w"] is None else self.row["qext_w"]
        return (cooling or 0) < 0


class Units:
    """`plants` begin with the one that takes up the slack in a simulation."""

    def __init__(self, tables: dict[str, list[Row]], pipeflow: Pipeflow, draft: Draft) -> None:
        self.tables, self.pipeflow, self.draft = tables, pipeflow, draft
        self.lone_controls = {row.index: row for row in tables["flow_control"]}
        uses = Counter(end for rows in tables.values() for row in rows for end in junctions_of(row))
        self._controls_at = {
            end: row for row in tables["flow_control"] for end in junctions_of(row) if uses[end] == 2
        }
        loads = [_unit(row, row, *junctions_of(row)) for row in tables["heat_consumer"]]
        loads += [self._with_control(row) or self._as_it_flows(row) for row in tables["heat_exchanger"]]
        pumps = [
            self._with_control(row)
            or Unit(row, row["return_junction"], row["flow_junction"], row["mdot_flow_kg_per_s"])
            for row in tables["circ_pump_pressure"] + tables["circ_pump_mass"]
        ]
        self.loads = [load for load in loads if not load.feeds_heat]
        self.plants = sorted(pumps, key=lambda pump: pump.held_kg_s is not None)
        self.plants += [load for load in loads if load.feeds_heat]

    def consumers(self, loads: list[Unit], heat_capacity_kj_per_kg_k: float) -> list[Link]:
        links, simulated = [], []
        for load in loads:
            row = load.row
            heat_w, return_k = row["qext_w"], row["treturn_k"]
            if heat_w is None and load.held_kg_s is not None and row["deltat_k"] is not None:
                heat_w = 1000 * heat_capacity_kj_per_kg_k * load.held_kg_s * row["deltat_k"]
            if heat_w is None:
                heat_w = self.pipeflow.value(row, "qext_w")
            if heat_w == 0 and (flow_kg_s := self._flow_kg_s(load)):
                self.draft.notes.append(f"{row} passes water without taking heat, so it is a bypass")
                links.append(
                    Link(row.name, load.inlet, load.outlet, {"demand_kw": 0.0, "bypass_kg_s": flow_kg_s})
                )
                continue
            if return_k is not None and return_k < _COLDEST_K:
                self.draft.notes.append(
                    f"{row}: treturn_k is {return_k:g}, which pandapipes takes for kelvin and we for °C"
                )
                return_k += ZERO_CELSIUS_K
            if return_k is None and (return_k := self.pipeflow.value(row, "t_outlet_k")) is not None:
                simulated.append(row.name)
            fields = {"demand_kw": _kilo(heat_w), "return_temp_c": _celsius(return_k)}
            links.append(Link(row.name, load.inlet, load.outlet, fields))
        if simulated:
            self.draft.notes.append(
                f"consumers {listed(simulated)}: no treturn_k given, so the return temperature of "
                "pandapipes' pipeflow; their flow is free to change"
            )
        return links

    def suppliers(self) -> list[Link]:
        """In a simulation, all but the first hold their given flow, or else their present heat."""
        if untempered := [unit.row.name for unit in self.plants if unit.is_pump and not holds(unit.row, "t")]:
            self.draft.notes.append(
                f"suppliers {listed(untempered)}: a pump of type 'p' sets no temperature, so as in "
                "pandapipes its water has the tfluid_k of its flow junction, whatever its t_flow_k"
            )
        if feeders := [unit.row.name for unit in self.plants if not unit.is_pump]:
            self.draft.notes.append(
                f"suppliers {listed(feeders)}: their qext_w is negative, so they are plants, "
                "with that heat as max_heat_kw"
            )
        links = []
        for plant in self.plants:
            fields = {"set_temp_c": _celsius(self.outlet_k(plant))}
            if not plant.is_pump:
                fields["max_heat_kw"] = self._given_kw(plant)
            if plant is not self.plants[0]:
                by_flow = plant.is_pump and plant.held_kg_s is not None
                fields |= (
                    {"set_flow_kg_s": plant.held_kg_s} if by_flow else {"set_heat_kw": self._given_kw(plant)}
                )
            links.append(Link(plant.row.name, plant.outlet, plant.inlet, fields))
        return links

    def outlet_k(self, plant: Unit) -> float | None:
        row = plant.row
        if not plant.is_pump:
            return row["treturn_k"] or self.pipeflow.value(row, "t_outlet_k")
        if holds(row, "t"):
            return row["t_flow_k"]
        return next(own["tfluid_k"] for own in self.tables["junction"] if own.index == row["flow_junction"])

    def _given_kw(self, plant: Unit) -> float | None:
        heat_w = (
            self.pipeflow.value(plant.row, "qext_w") if plant.row["qext_w"] is None else plant.row["qext_w"]
        )
        return _kilo(heat_w and max(heat_w if plant.is_pump else -heat_w, 0))

    def _flow_kg_s(self, load: Unit) -> float | None:
        if load.held_kg_s is None and load.row.table == "heat_exchanger":
            return abs(self.pipeflow.value(load.row, "mdot_from_kg_per_s") or 0)
        return load.held_kg_s

    def _with_control(self, row: Row) -> Unit | None:
        """A flow control in series sets the flow of an exchanger or a circulation pump."""
        ends = junctions_of(row)
        for joint, beyond in (ends, ends[::-1]):
            if joint in self._controls_at and (
                control := self.lone_controls.pop(self._controls_at[joint].index, None)
            ):
                # The control alone says which way the water goes: an exchanger may be drawn either way.
                return _unit(
                    row, control, *(beyond if end == joint else end for end in junctions_of(control))
                )
        return None

    def _as_it_flows(self, exchanger: Row) -> Unit:
        flow_kg_s = self.pipeflow.value(exchanger, "mdot_from_kg_per_s")
        if flow_kg_s is None and not self.pipeflow.converged:
            self.draft.problems.append(
                f"{exchanger} has no flow_control right before or after it, and no pipeflow tells its flow: "
                "model it as a heat_consumer"
            )
        start, end = junctions_of(exchanger)[:: -1 if (flow_kg_s or 0) < 0 else 1]
        return Unit(exchanger, start, end, None)


def holds(row: Row, quantity: str) -> bool:
    """Whether the type of a pump or an external grid has it hold the pressure "p" or the temperature "t"."""
    return row["type"] in (quantity, "pt", "tp")


def _unit(row: Row, control: Row, start: int, end: int) -> Unit:
    held_kg_s = control["controlled_mdot_kg_per_s"]
    return (
        Unit(row, end, start, -held_kg_s) if held_kg_s and held_kg_s < 0 else Unit(row, start, end, held_kg_s)
    )


def _celsius(kelvin: float | None) -> float | None:
    return None if kelvin is None else round(kelvin - ZERO_CELSIUS_K, 9)


def _kilo(value: float | None) -> float | None:
    return None if value is None else value / 1000
