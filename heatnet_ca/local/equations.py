"""The smooth equations of one step, in which directions and the step's data are parameters.

They depend on the pipes and on where the units sit, so one set serves every mode and every step.
"""

from collections.abc import Mapping
from functools import cached_property

import casadi as ca
import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats, Units
from heatnet_ca.model.graph import is_mirrored
from heatnet_ca.model.streams import STILL_KG_S
from heatnet_ca.model.vectors import Vector, join, maximum, minimum, sum_at, take, total

KELVIN_UNIT = 20.0


class Parts:
    """Named consecutive parts of one vector."""

    def __init__(self, **sizes: int) -> None:
        ends = np.cumsum(list(sizes.values())).tolist()
        self.slices = {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}
        self.size = ends[-1]

    def split(self, vector: Vector) -> dict[str, Vector]:
        if isinstance(vector, np.ndarray):
            return {name: vector[part] for name, part in self.slices.items()}
        offsets = [part.start for part in self.slices.values()]
        return dict(zip(self.slices, ca.vertsplit(vector, [*offsets, self.size]), strict=True))

    def join(self, values: Mapping[str, Vector]) -> Floats:
        vector = np.empty(self.size)
        for name, part in self.slices.items():
            vector[part] = values[name]
        return vector


class Equations:
    """`function` maps scaled variables and parameters to the cost per hour, the rows and the tanks' heat.

    Pressures are counted from the static pressure. Where the network is mirrored, flows and mass balances
    are those of the supply side only, and the pressure variable of a site is p_supply − p_return.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.mirrored = circuit, is_mirrored(circuit)
        points, suppliers, tanks = circuit.points, circuit.suppliers, circuit.tanks
        self.sides = 2 if self.mirrored else 1
        self.own_pipes, self.own_points = len(circuit.pipes) // self.sides, len(points) // self.sides
        self.limited_points = np.flatnonzero(
            np.isfinite(points.min_pressure_pa) | np.isfinite(points.max_pressure_pa)
        )
        self.beside_tank = np.flatnonzero(np.isin(suppliers.hot, tanks.hot))
        consumers, plants, stores = len(circuit.consumers), len(suppliers), len(tanks)
        self.variables = Parts(
            pipe_flow=self.own_pipes,
            excess=len(points),
            pressure=self.own_points,
            consumer_flow=consumers,
            supplier_flow=plants,
            supplier_heat=plants,
            **dict.fromkeys(("discharge_flow", "discharge_heat", "charge_flow", "charge_heat"), stores),
            rebate_flow=len(self.beside_tank),
        )
        self.parameters = Parts(
            **dict.fromkeys(("flow_unit", "pressure_unit", "drag"), 1),
            **dict.fromkeys(("sign", "free", "blur_kg_s"), self.own_pipes),
            **dict.fromkeys(("demand_kw", "return_k"), consumers),
            **dict.fromkeys(("max_k", "heat_price", "power_price"), plants + stores),
            tank_min_k=stores,
        )
        x, p = ca.MX.sym("x", self.variables.size), ca.MX.sym("p", self.parameters.size)
        terms = _Terms(self, x, p)
        rows = terms.rows()
        self.rows = Parts(**{name: row.numel() for name, row in rows.items()})
        tank_heat_kw = terms.x["discharge_heat"] - terms.x["charge_heat"]
        outputs = [terms.cost_per_h(), ca.vertcat(*rows.values()), tank_heat_kw]
        self.function = ca.Function("step", [x, p], [ca.densify(output) for output in outputs])

    @cached_property
    def units(self) -> Units:
        """Consumers, suppliers and tanks as one table."""
        tables = (self.circuit.consumers, self.circuit.suppliers, self.circuit.tanks)
        hot, cold = (np.concatenate([getattr(table, end) for table in tables]) for end in ("hot", "cold"))
        return Units(id=sum((table.id for table in tables), ()), hot=hot, cold=cold)

    def scales(self, flow_unit: Vector, pressure_unit: Vector) -> dict[str, Vector]:
        """What one of each variable stands for, in kg/s, K, Pa or kW."""
        heat_unit = physics.heat_kw(self.circuit, flow_unit, KELVIN_UNIT)
        by_kind = {"flow": flow_unit, "heat": heat_unit, "excess": KELVIN_UNIT, "pressure": pressure_unit}
        return {name: by_kind[name.rpartition("_")[2]] for name in self.variables.slices}

    def both_sides(self, of_own_pipes: Vector) -> Vector:
        return join(*[of_own_pipes] * self.sides)

    def friction_pressure_pa(self, pressure: Vector) -> Vector:
        """The pressure at every point, less the static pressure, from the pressure variables."""
        if not self.mirrored:
            return pressure
        at_reference = pressure[self.circuit.reference_point]
        return join(pressure - at_reference, -pressure - at_reference) / 2


class _Terms:
    """The expressions, in physical units until a row is scaled."""

    def __init__(self, equations: Equations, x: ca.MX, p: ca.MX) -> None:
        self.equations, self.circuit = equations, equations.circuit
        self.p = equations.parameters.split(p)
        self.scale = equations.scales(self.p["flow_unit"], self.p["pressure_unit"])
        self.x = {name: part * self.scale[name] for name, part in equations.variables.split(x).items()}
        flow, free = self.x["pipe_flow"], self.p["free"]
        smooth = ca.sqrt(flow**2 + self.p["blur_kg_s"] ** 2)
        self.magnitude = self.p["sign"] * flow + free * smooth
        # Sources are the suppliers and the discharging tanks; they obey the same laws.
        count = len(self.circuit.consumers)
        self.sources = Units(
            equations.units.id[count:], equations.units.hot[count:], equations.units.cold[count:]
        )
        self.source_flow = join(self.x["supplier_flow"], self.x["discharge_flow"])
        self.source_heat = join(self.x["supplier_heat"], self.x["discharge_heat"])

    def rows(self) -> dict[str, ca.MX]:
        equations, circuit, x, p = self.equations, self.circuit, self.x, self.p
        flow_unit, pressure_unit, heat_unit = p["flow_unit"], p["pressure_unit"], self.scale["supplier_heat"]
        drawn_kw = self.heat_kw(x["consumer_flow"], self.excess_at(circuit.consumers.hot) - p["return_k"])
        most_given_kw = self.heat_kw(self.source_flow, p["max_k"] - self.excess_at(self.sources.cold))
        most_taken_kw = self.heat_kw(x["charge_flow"], self.excess_at(circuit.tanks.hot) - p["tank_min_k"])
        friction_pa = equations.friction_pressure_pa(x["pressure"])
        rows = {
            "mass": self.mass_balance() / flow_unit,
            "drop": self.pressure_balance() / self.drop_unit_pa(),
            "mixing": self.mixing_balance_kw() / heat_unit,
            "demand": (drawn_kw - p["demand_kw"]) / heat_unit,
            "source_temp": (most_given_kw - self.source_heat) / heat_unit,
            "charge_temp": (most_taken_kw - x["charge_heat"]) / heat_unit,
            "pressure": take(friction_pa, equations.limited_points) / pressure_unit,
            **{name: row / flow_unit for name, row in self.rebate_rows().items()},
        }
        if not equations.mirrored:
            rows["head"] = self.head_pa(equations.units) / pressure_unit
        return rows

    def cost_per_h(self) -> ca.MX:
        circuit = self.circuit
        rebate = sum_at(self.equations.beside_tank, self.x["rebate_flow"], len(self.sources))
        efficiency = np.concatenate([circuit.suppliers.pump_efficiency, circuit.tanks.pump_efficiency])
        pump_kw = physics.pump_kw(circuit, efficiency, self.head_pa(self.sources), self.source_flow - rebate)
        heat_kw = join(self.x["supplier_heat"], self.x["discharge_heat"] - self.x["charge_heat"])
        drag = self.p["drag"] * total(self.x["charge_flow"] + self.x["discharge_flow"])
        return total(self.p["heat_price"] * heat_kw + self.p["power_price"] * pump_kw) + drag

    def mass_balance(self) -> ca.MX:
        own, pipes, x = self.equations.own_pipes, self.circuit.pipes, self.x
        units, size = self.equations.units, len(self.circuit.points)
        downward = join(x["consumer_flow"], -x["supplier_flow"], x["charge_flow"] - x["discharge_flow"])
        flow = join(x["pipe_flow"], downward)
        entering = sum_at(np.concatenate([pipes.end[:own], units.cold]), flow, size)
        leaving = sum_at(np.concatenate([pipes.start[:own], units.hot]), flow, size)
        return (entering - leaving)[: self.equations.own_points]

    def pressure_balance(self) -> ca.MX:
        own, pipes, pressure = self.equations.own_pipes, self.circuit.pipes, self.x["pressure"]
        drop_pa = (take(pressure, pipes.start[:own]) - take(pressure, pipes.end[:own])) / self.equations.sides
        return drop_pa - physics.friction_drop_pa(pipes.resistance[:own], self.x["pipe_flow"], self.magnitude)

    def drop_unit_pa(self) -> ca.MX:
        """Each pipe's row has its own unit: a drop below IPOPT's tolerance still splits a loop's flow."""
        resistance, unit = self.circuit.pipes.resistance[: self.equations.own_pipes], self.p["pressure_unit"]
        typical_pa = physics.friction_drop_pa(resistance, self.p["flow_unit"] / 10)
        return minimum(unit, maximum(typical_pa, 1e-6 * unit))

    def mixing_balance_kw(self) -> ca.MX:
        """At each point, the heat by which all that enters exceeds the point's own temperature."""
        circuit, pipes, x = self.circuit, self.circuit.pipes, self.x
        flow, magnitude = map(self.equations.both_sides, (x["pipe_flow"], self.magnitude))
        kept = physics.kept_share(circuit.heat_loss, pipes.cooling_kg_s, maximum(magnitude, STILL_KG_S))
        start_k, end_k = self.excess_at(pipes.start), self.excess_at(pipes.end)
        consumers, sources, tanks = circuit.consumers, self.sources, circuit.tanks
        entries = [  # point, flow, its temperature but for the heat added, the heat added
            (pipes.end, (magnitude + flow) / 2, kept * start_k, 0),
            (pipes.start, (magnitude - flow) / 2, kept * end_k, 0),
            (consumers.cold, x["consumer_flow"], self.p["return_k"], 0),
            (sources.hot, self.source_flow, self.excess_at(sources.cold), self.source_heat),
            (tanks.cold, x["charge_flow"], self.excess_at(tanks.hot), -x["charge_heat"]),
        ]
        surplus_kw = [
            self.heat_kw(flow, excess_k - self.excess_at(at)) + kw for at, flow, excess_k, kw in entries
        ]
        return sum_at(np.concatenate([entry[0] for entry in entries]), join(*surplus_kw), len(circuit.points))

    def rebate_rows(self) -> dict[str, ca.MX]:
        """What a supplier gives to tanks at its node is at most its flow, and at most what they take."""
        beside, size, rebate = self.equations.beside_tank, len(self.circuit.points), self.x["rebate_flow"]
        hot = self.circuit.suppliers.hot[beside]
        charging = take(sum_at(self.circuit.tanks.hot, self.x["charge_flow"], size), hot)
        later, earlier = np.nonzero(np.tril(hot[:, None] == hot))
        return {
            "still_pumped": take(self.x["supplier_flow"], beside) - rebate,
            "still_wanted": charging - sum_at(later, take(rebate, earlier), len(beside)),
        }

    def head_pa(self, units: Units) -> ca.MX:
        pressure = self.x["pressure"]
        if self.equations.mirrored:
            return take(pressure, units.hot)
        return physics.head_pa(units, pressure + physics.static_pressure_pa(self.circuit))

    def excess_at(self, points: Vector) -> ca.MX:
        return take(self.x["excess"], points)

    def heat_kw(self, flow_kg_s: ca.MX, rise_k: ca.MX) -> ca.MX:
        return physics.heat_kw(self.circuit, flow_kg_s, rise_k)
