"""The bounds on variables and rows that turn the equations of a step into the problem of one mode."""

from dataclasses import dataclass

import numpy as np

from heatnet_ca.local.equations import KELVIN_UNIT, Equations, Parts
from heatnet_ca.local.mode import FREE, Mode
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.graph import Mask, closes_cycle, components, first_of_each
from heatnet_ca.model.streams import arc_ends
from heatnet_ca.model.vectors import Vector

Range = tuple[Vector, Vector]

# No pump does this. It stops the head from growing for ever where a negative price pays for pumping.
HEAD_CAP_PA = 1e8


@dataclass(frozen=True, eq=False)
class Bounds:
    """Named as CasADi's solvers name them."""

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
    """What stands still is fixed at zero, and rows that then repeat others are lifted, for full rank."""

    def __init__(self, equations: Equations, circuit: Circuit, mode: Mode, floor: float) -> None:
        self.floor = max(floor, circuit.heat_loss == "linear")
        self.equations, self.circuit, self.mode = equations, circuit, mode
        self.live = mode.live_points(circuit)
        self.served, self.runs = circuit.consumers.demand_kw > 0, mode.suppliers != 0
        self.discharges, self.charges = mode.tanks > 0, (mode.tanks < 0) | (mode.tanks == FREE)
        self.rebated = self.runs[equations.beside_tank] & np.isin(
            circuit.suppliers.hot[equations.beside_tank], circuit.tanks.hot[self.charges]
        )

    def scaled(self, variable_units: Floats, pressure_unit: float) -> Bounds:
        lbx, ubx = _joined(self.equations.variables, self.variables())
        lbg, ubg = _joined(self.equations.rows, self.rows(pressure_unit))
        return Bounds(lbx / variable_units, ubx / variable_units, lbg, ubg)

    def variables(self) -> dict[str, Range]:
        suppliers, tanks = self.circuit.suppliers, self.circuit.tanks
        low_kw, high_kw = tanks.min_heat_kw, tanks.max_heat_kw
        return {
            "pipe_flow": self.pipe_flows(),
            "excess": self.temperatures(),
            "pressure": self.pressures(),
            "consumer_flow": _zero_unless(self.served, -np.inf, np.inf),
            "supplier_flow": _zero_unless(self.runs, 0, np.inf),
            "supplier_heat": _zero_unless(self.runs, 0, suppliers.max_heat_kw),
            "discharge_flow": _zero_unless(self.discharges, 0, np.inf),
            "discharge_heat": _zero_unless(self.discharges, np.maximum(low_kw, 0), np.maximum(high_kw, 0)),
            "charge_flow": _zero_unless(self.charges, 0, np.inf),
            "charge_heat": _zero_unless(self.charges, np.maximum(-high_kw, 0), np.maximum(-low_kw, 0)),
            "rebate_flow": _zero_unless(self.rebated, 0, np.inf),
        }

    def rows(self, pressure_unit: float) -> dict[str, Range]:
        points, limited = self.circuit.points, self.equations.limited_points
        static_pa = physics.static_pressure_pa(self.circuit)
        low, high = (
            (limit - static_pa)[limited] for limit in (points.min_pressure_pa, points.max_pressure_pa)
        )
        least_head_pa, most_head_pa = self.heads()
        return {
            "mass": _lifted_unless(self.independent_mass_balances(), 0, 0),
            "drop": _lifted_unless(self.independent_pressure_drops(), 0, 0),
            "mixing": _lifted_unless(self.live, 0, 0),
            "demand": _lifted_unless(self.served, 0, 0),
            "source_temp": _lifted_unless(np.concatenate([self.runs, self.discharges]), 0, np.inf),
            "charge_temp": _lifted_unless(self.charges, 0, np.inf),
            "pressure": (low / pressure_unit, high / pressure_unit),
            **self.rebate_rows(),
            "head": (least_head_pa / pressure_unit, most_head_pa / pressure_unit),
        }

    def rebate_rows(self) -> dict[str, Range]:
        """A pump that costs money takes all the rebate that it is allowed. A paid one must be made to."""
        suppliers, beside = self.circuit.suppliers, self.equations.beside_tank
        pumped, wanted = (_lifted_unless(self.rebated, 0, np.inf) for _ in range(2))
        rate, hot = (suppliers.power_price_per_kwh / suppliers.pump_efficiency)[beside], suppliers.hot[beside]
        for point in np.unique(hot[self.rebated & (rate < 0)]).tolist():
            here = np.flatnonzero(self.rebated & (hot == point))
            if self.suppliers_feed_more(point):
                # All that the tanks take is rebated. Where other sources bring it, that overstates the cost.
                wanted[0][here[:-1]], wanted[1][here[-1]] = -np.inf, 0
                pumped[0][here[rate[here].argmin()]] = -np.inf
            else:
                wanted[0][here], pumped[1][here] = -np.inf, 0
        return {"still_pumped": pumped, "still_wanted": wanted}

    def suppliers_feed_more(self, point: int) -> bool:
        """Whether to take it that the suppliers at a point give more water than its tanks take."""
        pipes, sign = self.circuit.pipes, self.mode.pipes
        forward, backward = sign > 0, (sign < 0) | (sign == FREE)
        outlets = (pipes.start[forward], pipes.end[backward], self.circuit.consumers.hot[self.served])
        return point in np.concatenate(outlets)

    def pipe_flows(self) -> Range:
        own, pipes = self.equations.own_pipes, self.circuit.pipes
        sign, most = self.mode.pipes[:own], pipes.max_flow_kg_s[:own]
        least = pipes.cooling_kg_s[:own] * self.floor
        low, high = np.where(sign == 1, least, -most), np.where(sign == -1, -least, most)
        return _zero_unless(sign != 0, low, high)

    def temperatures(self) -> Range:
        """Wide enough that only the limits of consumers and of charging tanks ever bind."""
        circuit, consumers, tanks = self.circuit, self.circuit.consumers, self.circuit.tanks
        entering_k = [consumers.return_excess_k, circuit.suppliers.max_excess_k, tanks.max_excess_k]
        extremes_k = np.concatenate([[0], tanks.min_excess_k, *entering_k])
        low = np.full(len(circuit.points), extremes_k.min() - KELVIN_UNIT)
        np.maximum.at(low, consumers.hot[self.served], consumers.min_excess_k[self.served])
        np.maximum.at(low, tanks.hot[self.mode.tanks < 0], tanks.charge_excess_k[self.mode.tanks < 0])
        return _zero_unless(self.live, low, extremes_k.max() + KELVIN_UNIT)

    def heads(self) -> Range:
        """Of consumers, suppliers and tanks."""
        consumers, suppliers, tanks = self.circuit.consumers, self.circuit.suppliers, self.circuit.tanks
        pumps = np.concatenate([self.runs, self.discharges])
        paid = np.concatenate([suppliers.power_price_per_kwh, tanks.power_price_per_kwh]) <= 0
        most_pa = np.concatenate([suppliers.max_dp_pa, tanks.max_dp_pa])
        most_pa = np.where(pumps, np.minimum(most_pa, np.where(paid, HEAD_CAP_PA, np.inf)), np.inf)
        low = np.concatenate([consumers.min_dp_pa, np.zeros(len(pumps))])
        high = np.concatenate([np.full(len(consumers), np.inf), most_pa])
        return _lifted_unless(np.concatenate([self.served, self.runs, self.mode.tanks != 0]), low, high)

    def pressures(self) -> Range:
        equations, circuit = self.equations, self.circuit
        low, high = np.full(equations.own_points, -np.inf), np.full(equations.own_points, np.inf)
        if equations.mirrored:
            least_pa, most_pa = self.heads()
            np.maximum.at(low, equations.units.hot, least_pa)
            np.minimum.at(high, equations.units.hot, most_pa)
            fixed = [] if self.live.any() or len(equations.limited_points) else [circuit.reference_point]
        else:
            fixed = [circuit.reference_point, *self.arbitrary_levels()]
        low[fixed] = high[fixed] = 0
        return low, high

    def arbitrary_levels(self) -> list[int]:
        """A point in each part whose pressure level neither the reference nor a limit concerns."""
        start, end = arc_ends(self.circuit)
        ties = self.mode.arcs(self.circuit) != 0
        ties[: len(self.circuit.pipes)] = True
        part = components(len(self.circuit.points), start[ties], end[ties])
        concerned = part[[self.circuit.reference_point, *self.equations.limited_points]]
        return np.delete(first_of_each(part), concerned).tolist()

    def independent_mass_balances(self) -> Mask:
        """In each part that water circles, one balance follows from the others. The mirror has none."""
        if self.equations.mirrored:
            return self.live[: self.equations.own_points]
        start, end = arc_ends(self.circuit)
        moving = self.mode.arcs(self.circuit) != 0
        independent = self.live.copy()
        independent[first_of_each(components(len(self.live), start[moving], end[moving]))] = False
        return independent

    def independent_pressure_drops(self) -> Mask:
        """Around a cycle of pipes that drop no pressure, the last row says nothing new."""
        own, pipes = self.equations.own_pipes, self.circuit.pipes
        level = np.flatnonzero((self.mode.pipes[:own] == 0) | (pipes.resistance[:own] == 0))
        independent = np.ones(own, dtype=bool)
        independent[level] = ~closes_cycle(len(self.live), pipes.start[level], pipes.end[level])
        return independent


def _zero_unless(active: Mask, low: Vector, high: Vector) -> Range:
    return np.where(active, low, 0.0), np.where(active, high, 0.0)


def _lifted_unless(active: Mask, low: Vector, high: Vector) -> Range:
    return np.where(active, low, -np.inf), np.where(active, high, np.inf)


def _joined(parts: Parts, ranges: dict[str, Range]) -> tuple[Floats, Floats]:
    low, high = (parts.join({name: ends[end] for name, ends in ranges.items()}) for end in (0, 1))
    return low, high
