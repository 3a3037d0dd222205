"""The smooth equations of one step, in which directions and the step's data are parameters.

They depend on the pipes and on where the units sit, so one set serves every mode and every step.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import casadi as ca
import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.model import balances, physics
from heatnet_ca.model.circuit import Circuit, Units
from heatnet_ca.model.components.base import Component
from heatnet_ca.model.components.smooth import ModeView, Symbols
from heatnet_ca.model.graph import is_mirrored
from heatnet_ca.model.limits import Limit, unit_of
from heatnet_ca.model.points import Terminals
from heatnet_ca.model.state import State
from heatnet_ca.model.vectors import Vector, join, take, total

KELVIN_UNIT = 20.0
# An outlet temperature is no variable. Its limit is a parameter of a row on the heat, which does not divide.
OUTLET = "outlet_excess_k"
# Limits on these quantities of a unit are bounds on the temperatures and heads of the points.
_OF_POINTS = ("supply_excess_k", "dp_pa")


class Parts:
    """Named consecutive parts of one vector."""

    def __init__(self, **sizes: int) -> None:
        ends = np.cumsum(list(sizes.values())).tolist()
        self.slices = {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}
        self.size = ends[-1]

    @classmethod
    def like(cls, values: Mapping[str, Floats]) -> "Parts":
        return cls(**{name: len(value) for name, value in values.items()})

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
    """The cost and the rows of a step, as one CasADi function.

    `function` maps scaled variables and parameters to the cost, the rows and the heat from storage.
    Pressures are counted from the static pressure. Where the network is mirrored, flows and mass balances
    are those of the supply side only, and the pressure variable of a site is p_supply − p_return.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.mirrored, points = circuit, is_mirrored(circuit), circuit.points
        self.sides = 2 if self.mirrored else 1
        self.own_pipes, self.own_points = len(circuit.pipes) // self.sides, len(points) // self.sides
        self.limited_points = np.flatnonzero(
            np.isfinite(points.min_pressure_pa) | np.isfinite(points.max_pressure_pa)
        )
        # Any state and any mode tell the sizes.
        state = State(**{name: np.zeros(len(t)) for t in circuit.tables for name in t.state_fields.values()})
        signs = {table.name: np.ones(len(table), np.intp) for table in circuit.components}
        mode = ModeView(circuit, self.sides, signs, {}, 0.0)
        self.variables = Parts.like(self.variables_at(circuit, state))
        self.parameters = Parts.like(parameters_in(circuit, mode, 1.0, 1.0, 1.0))

        x, p = ca.MX.sym("x", self.variables.size), ca.MX.sym("p", self.parameters.size)
        expressions = Expressions(self, x, p)
        rows = expressions.rows()
        self.rows = Parts(**{name: row.numel() for name, row in rows.items()})
        outputs = [expressions.cost_per_h(), ca.vertcat(*rows.values()), expressions.from_storage_kw()]
        self.function = ca.Function("step", [x, p], [ca.densify(output) for output in outputs])

    def variables_at(self, circuit: Circuit, state: State) -> dict[str, Floats]:
        """In physical units."""
        friction_pa = state.pressure_pa - physics.static_pressure_pa(circuit)
        if self.mirrored:
            friction_pa = friction_pa[: self.own_points] - friction_pa[self.own_points :]
        values = {"excess_k": state.excess_k, "pressure_pa": friction_pa}
        for table in circuit.components:
            values |= table.to_variables(circuit, state, self.sides)
        return values

    def scale(self, flow_unit: Vector, pressure_unit: Vector) -> dict[str, Vector]:
        """By physical unit, what 1 stands for in a variable or a row."""
        heat_unit = physics.heat_kw(self.circuit, flow_unit, KELVIN_UNIT)
        return {"kg/s": flow_unit, "kW": heat_unit, "K": KELVIN_UNIT, "Pa": pressure_unit}

    def both_sides(self, of_own_pipes: Vector) -> Vector:
        return join(*[of_own_pipes] * self.sides)

    def friction_pressure_pa(self, pressure: Vector) -> Vector:
        """The pressure at every point, less the static pressure, from the pressure variables."""
        if not self.mirrored:
            return pressure
        sign = 1 if self.circuit.reference_side == "supply" else -1
        at_reference = sign * pressure[self.circuit.reference_point % self.own_points]
        return join(pressure - at_reference, -pressure - at_reference) / 2


def parameters_in(
    circuit: Circuit, mode: ModeView, flow_unit: float, pressure_unit: float, cost_unit: float
) -> dict[str, Floats]:
    """Those of a component are named like "suppliers.heat_price_per_kwh"."""
    values = {"flow_unit": np.array([flow_unit]), "pressure_unit": np.array([pressure_unit])}
    for table in circuit.components:
        own = table.parameters(mode, flow_unit, cost_unit)
        for array, limit in table.limits().items():
            if limit.quantity == OUTLET:
                own[array] = np.where(np.isfinite(getattr(table, array)), getattr(table, array), 0.0)
        values |= {f"{table.name}.{name}": value for name, value in own.items()}
    return values


def limits_with_rows(table: Component) -> Iterator[tuple[str, Limit]]:
    """The limits that some element sets and that are no bounds on variables, by the name of their array."""
    bounded = (*table.ranged, *(_OF_POINTS if isinstance(table, Units) else ()))
    return (
        (array, limit)
        for array, limit in table.limits().items()
        if limit.quantity not in bounded and np.isfinite(getattr(table, array)).any()
    )


class Expressions:
    """The components' terms, put together. Values are in physical units until a row is scaled."""

    def __init__(self, equations: Equations, x: Vector, p: Vector) -> None:
        self.equations, self.circuit = equations, equations.circuit
        parameters = equations.parameters.split(p)
        self.scale = equations.scale(parameters["flow_unit"], parameters["pressure_unit"])
        self.x = {
            name: part * self.scale[unit_of(name)] for name, part in equations.variables.split(x).items()
        }
        symbols = Symbols(self.circuit, equations.sides, self.x, self.scale, self.head_pa)
        self.tables, self.terms = [], {}
        for table in self.circuit.components:
            prefix = f"{table.name}."
            own = {name.removeprefix(prefix): v for name, v in parameters.items() if name.startswith(prefix)}
            self.tables.append(
                replace(table, **{name: own[name] for name in own.keys() & vars(table).keys()})
            )
            self.terms[table.name] = self.tables[-1].terms(symbols, own)

    def rows(self) -> dict[str, ca.MX]:
        equations, circuit, scale = self.equations, self.circuit, self.scale
        arcs = [arcs for terms in self.terms.values() for arcs in terms.arcs]
        inflows = [inflows for terms in self.terms.values() for inflows in terms.inflows.values()]
        rows = {
            "mass": balances.net_inflow_kg_s(circuit, arcs)[: equations.own_points] / scale["kg/s"],
            "mixing": balances.surplus_kw(circuit, inflows, self.x["excess_k"]) / scale["kW"],
            "pressure": take(self.friction_pa, equations.limited_points) / scale["Pa"],
        }
        for table in self.tables:
            terms = self.terms[table.name]
            rows |= terms.rows
            for array, limit in limits_with_rows(getattr(circuit, table.name)):
                if limit.quantity == OUTLET:
                    beyond_kw = terms.inflows[str(limit.when)].surplus_kw(circuit, getattr(table, array))
                    rows[f"{table.name}.{array}"] = -limit.sign * beyond_kw / scale["kW"]
                else:
                    rows[f"{table.name}.{array}"] = (
                        terms.quantities[limit.quantity] / scale[unit_of(limit.quantity)]
                    )
        if not equations.mirrored:
            rows["head"] = join(*map(self.head_pa, circuit.units)) / scale["Pa"]
        return rows

    def cost_per_h(self) -> Vector:
        costs = (cost for table in self.tables for cost in table.costs(self.terms[table.name].quantities))
        penalty_per_h = sum(terms.penalty_per_h for terms in self.terms.values())
        return sum(total(cost.price_per_kwh * cost.power_kw) for cost in costs) + penalty_per_h

    def from_storage_kw(self) -> ca.MX:
        return ca.vertcat(*(heat_kw for terms in self.terms.values() for heat_kw in terms.from_storage_kw))

    @property
    def friction_pa(self) -> ca.MX:
        return self.equations.friction_pressure_pa(self.x["pressure_pa"])

    def head_pa(self, units: Terminals) -> ca.MX:
        if self.equations.mirrored:
            return take(self.x["pressure_pa"], units.hot)
        return physics.head_pa(units, self.x["pressure_pa"] + physics.static_pressure_pa(self.circuit))
