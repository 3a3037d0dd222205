"""The bounds on variables and rows that turn the equations of a step into the problem of one mode."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatnet_ca.arrays import Floats, Indices, Mask
from heatnet_ca.local.equations import KELVIN_UNIT, OUTLET, Equations, Parts, limits_with_rows
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.smooth import ModeView, Range, lifted_unless, zero_unless
from heatnet_ca.model.connectivity import components, first_of_each
from heatnet_ca.model.limits import unit_of
from heatnet_ca.model.streams import arc_ends


@dataclass(frozen=True, eq=False)
class Bounds:
    """The lower and upper bounds of IPOPT's variables and rows. Named as CasADi's solvers name them."""

    lbx: Floats
    ubx: Floats
    lbg: Floats
    ubg: Floats

    @property
    def contradictory(self) -> bool:
        """Whether they cross, or leave more equations than unknowns, which IPOPT refuses."""
        crossed = (self.lbx > self.ubx).any() or (self.lbg > self.ubg).any()
        return bool(crossed or (self.lbg == self.ubg).sum() > (self.lbx < self.ubx).sum())


class ModeBounds:
    """Works out the `Bounds` of one mode.

    What stands still is fixed at zero, and rows that then repeat others are lifted, for full rank.
    """

    def __init__(self, equations: Equations, circuit: Circuit, mode: ModeView) -> None:
        self.equations, self.circuit, self.mode = equations, circuit, mode
        self.start, self.end = arc_ends(circuit)
        self.moving = np.concatenate(list(mode.signs.values())) != 0
        self.live = np.zeros(len(circuit.points), dtype=bool)
        self.live[self.start[self.moving]] = self.live[self.end[self.moving]] = True
        heads = (table.head_range(mode.signs[table.name]) for table in circuit.units)
        self.least_head_pa, self.most_head_pa = map(np.concatenate, zip(*heads, strict=True))

    def scaled(self, variable_units: Floats, scale: Mapping[str, float]) -> Bounds:
        ranges = {"excess_k": self.temperatures(), "pressure_pa": self.pressures()}
        ranges |= self.point_rows(scale["Pa"]) | self.limit_rows(scale)
        for table in self.circuit.components:
            ranges |= table.ranges(self.mode)
        lbx, ubx = _joined(self.equations.variables, ranges)
        return Bounds(lbx / variable_units, ubx / variable_units, *_joined(self.equations.rows, ranges))

    def point_rows(self, pressure_unit: float) -> dict[str, Range]:
        static_pa, limited = physics.static_pressure_pa(self.circuit), self.equations.limited_points
        low, high = ((end - static_pa)[limited] for end in self.circuit.points.range_of("pressure_pa", {}))
        return {
            "mass": lifted_unless(self.independent_mass_balances(), 0, 0),
            "mixing": lifted_unless(self.live, 0, 0),
            "pressure": (low / pressure_unit, high / pressure_unit),
            "head": (self.least_head_pa / pressure_unit, self.most_head_pa / pressure_unit),
        }

    def limit_rows(self, scale: Mapping[str, float]) -> dict[str, Range]:
        rows = {}
        for table in self.circuit.components:
            masks = table.masks(self.mode.signs[table.name])
            for array, limit in limits_with_rows(table):
                values = getattr(table, array) / scale[unit_of(limit.quantity)]
                holds = np.isfinite(values) & (limit.when is None or masks[limit.when])
                low, high = (-np.inf, values) if limit.sign > 0 else (values, np.inf)
                ends = (0, np.inf) if limit.quantity == OUTLET else (low, high)
                rows[f"{table.name}.{array}"] = lifted_unless(holds, *ends)
        return rows

    def temperatures(self) -> Range:
        """Wide enough that only the limits on the water that arrives at units ever bind."""
        units = self.circuit.units
        extremes_k = np.concatenate([[0], *(table.outlet_extremes_k() for table in units)])
        low = np.full(len(self.live), extremes_k.min() - KELVIN_UNIT)
        high = np.full(len(self.live), extremes_k.max() + KELVIN_UNIT)
        for table in units:
            least_k, most_k = table.range_of("supply_excess_k", table.masks(self.mode.signs[table.name]))
            np.maximum.at(low, table.hot, least_k)
            np.minimum.at(high, table.hot, most_k)
        return zero_unless(self.live, low, high)

    def pressures(self) -> Range:
        equations, circuit = self.equations, self.circuit
        low, high = np.full(equations.own_points, -np.inf), np.full(equations.own_points, np.inf)
        if equations.mirrored:
            hot = np.concatenate([table.hot for table in circuit.units])
            np.maximum.at(low, hot, self.least_head_pa)
            np.minimum.at(high, hot, self.most_head_pa)
            fixed = self.arbitrary_heads()
        else:
            fixed = [circuit.reference_point, *self.arbitrary_levels()]
        low[fixed] = high[fixed] = 0
        return low, high

    def arbitrary_levels(self) -> list[int]:
        """A point in each part whose pressure level neither the reference nor a limit concerns."""
        part = self.pressure_parts()
        concerned = part[[self.circuit.reference_point, *self.equations.limited_points]]
        return np.delete(first_of_each(part), concerned).tolist()

    def arbitrary_heads(self) -> list[int]:
        """In a mirrored circuit, a site in each part whose head no unit and no limit concerns."""
        sites = self.equations.own_points
        if self.live.any() and not self.circuit.pipes.valve.any():
            return []
        part = self.pressure_parts()
        needed = np.isfinite(self.least_head_pa)
        hot = np.concatenate([table.hot for table in self.circuit.units])[needed]
        concerned = part[np.concatenate([hot, self.equations.limited_points % sites])]
        first = np.delete(first_of_each(part), concerned)
        return first[first < sites].tolist()

    def pressure_parts(self) -> Indices:
        joins = [table.joins_pressures(self.mode.signs[table.name]) for table in self.circuit.components]
        ties = self.moving | np.concatenate(joins)
        return components(len(self.live), self.start[ties], self.end[ties])

    def independent_mass_balances(self) -> Mask:
        """In each part that water circles, one balance follows from the others. The mirror has none."""
        if self.equations.mirrored:
            return self.live[: self.equations.own_points]
        independent = self.live.copy()
        part = components(len(self.live), self.start[self.moving], self.end[self.moving])
        independent[first_of_each(part)] = False
        return independent


def _joined(parts: Parts, ranges: dict[str, Range]) -> tuple[Floats, Floats]:
    low, high = (parts.join({name: ends[end] for name, ends in ranges.items()}) for end in (0, 1))
    return low, high
