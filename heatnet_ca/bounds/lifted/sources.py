"""Suppliers and tanks, and what they cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from heatnet_ca.bounds.lifted import groups
from heatnet_ca.bounds.lifted.balances import Balances
from heatnet_ca.bounds.lifted.known_ranges import KnownRanges, widened
from heatnet_ca.bounds.lifted.plants import add_heat_pump, add_running
from heatnet_ca.bounds.lifted.pressures import KPA, Pressures
from heatnet_ca.bounds.reductions.ranges import may_charge, may_discharge
from heatnet_ca.model.circuit import PumpedUnits
from heatnet_ca.model.physics import pump_kw
from heatnet_ca.model.state import State
from milp_bounds import Linear, Model, total


@dataclass(frozen=True, eq=False)
class Source:
    """The flow and heat of a supplier or tank."""

    flow: Linear  # negative while a tank charges, like the heat
    heat_kw: Linear


class Sources:
    """The variables and rows of all suppliers and tanks. `load_flow` is what all loads draw together."""

    def __init__(
        self, model: Model, balances: Balances, pressures: Pressures, load_flow: Linear, known: KnownRanges
    ) -> None:
        self.model, self.balances, self.pressures = model, balances, pressures
        self.circuit, self.known = balances.circuit, known
        self.cost_per_h = Linear()
        # By hot point: the flows that tanks take and no supplier has made up yet, with their cold points.
        self._taken: dict[int, list[tuple[Linear, int]]] = {}
        self._bypassing: list[Linear] = []  # taken at a supplier's node, but sent back to another
        self._tank_flows: list[tuple[Linear, Linear]] = []  # discharge and charge
        self._pumped_beside_tanks: list[tuple[int, Linear]] = []  # with the hot point
        self.tanks = [self._add_tank(number) for number in range(len(self.circuit.tanks))]
        self.suppliers = [self._add_supplier(number) for number in range(len(self.circuit.suppliers))]
        self._limit_pumped_flows(load_flow)

    @property
    def charging(self) -> list[Linear]:
        """The flows that reach tanks through pipes."""
        return [*self._bypassing, *(flow for taken in self._taken.values() for flow, _ in taken)]

    def _limit_pumped_flows(self, load_flow: Linear) -> None:
        """A pump's water goes to loads, or to tanks other than those whose charging excludes its running.

        Mass balance implies this, but not in the relaxation, where a tank may charge without limit while
        the pump beside it runs. At a negative price of power, that would leave no finite bound.
        """
        for out, own in self._tank_flows:
            others = total(back for _, back in self._tank_flows if back is not own)
            self.model.at_most(out, load_flow + others)
        for hot, pumped in self._pumped_beside_tanks:
            elsewhere = (flow for point, taken in self._taken.items() if point != hot for flow, _ in taken)
            self.model.at_most(pumped, load_flow + total(elsewhere))

    def _positive(self, name: str, value: Callable[[State], float], upper: float = math.inf) -> Linear:
        variable = self.model.variable(name, lambda state, _: max(value(state), 0), 0, max(upper, 0))
        self.model.bound(
            variable, *widened(*(max(value(end), 0) for end in (self.known.low, self.known.high)))
        )
        self.model.focus(variable, groups.SOURCE_HEATS if name.startswith("heat") else groups.SOURCE_FLOWS)
        return variable

    def _add_supplier(self, number: int) -> Source:
        units = self.circuit.suppliers
        name, most_kw = units.id[number], units.max_heat_kw[number]
        most_kg_s = units.max_flow_kg_s[number] if units.can_run[number] else 0
        flow = self._positive(f"flow {name}", lambda state: state.supplier_flow_kg_s[number], most_kg_s)
        heat_kw = self._positive(f"heat {name}", lambda state: state.supplier_heat_kw[number], most_kw)
        heat_out = self._heat_water(units, number, flow, heat_kw)
        if units.min_excess_k[number] > -math.inf:
            self.model.at_most(units.min_excess_k[number] * flow, heat_out)
        if units.can_run[number] and not units.can_idle[number]:
            self.cost_per_h += add_running(self.model, self.circuit, number, flow, heat_kw)
        if units.is_heat_pump[number]:
            self.cost_per_h += add_heat_pump(self.model, self.circuit, number, flow, heat_kw, heat_out)
        self._pay(units, number, self._pumped(units.hot[number], units.cold[number], flow), heat_kw)
        return Source(flow, heat_kw)

    def _add_tank(self, number: int) -> Source:
        model, units = self.model, self.circuit.tanks
        name, hot, cold = units.id[number], units.hot[number], units.cold[number]
        least_kw, most_kw = units.min_heat_kw[number], units.max_heat_kw[number]
        most_out, most_back = (
            math.inf if may(self.circuit)[number] else 0 for may in (may_discharge, may_charge)
        )
        out = self._positive(f"discharge {name}", lambda state: state.tank_flow_kg_s[number], most_out)
        back = self._positive(f"charge {name}", lambda state: -state.tank_flow_kg_s[number], most_back)
        given_kw = self._positive(f"heat from {name}", lambda state: state.tank_heat_kw[number], most_kw)
        taken_kw = self._positive(f"heat into {name}", lambda state: -state.tank_heat_kw[number], -least_kw)
        model.exclusive([out, given_kw], [back, taken_kw])
        model.within(given_kw - taken_kw, least_kw, most_kw)
        self._heat_water(units, number, out, given_kw)
        self._pay(units, number, out, given_kw - taken_kw)

        heat_in = self.balances.drawn_heat(hot, back)
        heat_out = heat_in - taken_kw * (1 / self.circuit.heat_capacity_kj_per_kg_k)
        model.at_most(units.min_excess_k[number] * back, heat_out)
        if units.charge_excess_k[number] > -math.inf:
            model.at_most(units.charge_excess_k[number] * back, heat_in)
        self.balances.add_unit(hot, cold, back, heat_in, heat_out)
        self.pressures.count_work(hot, cold, back, -1)
        model.bound(self.pressures.work(hot, cold, back), lower=0)
        self._tank_flows.append((out, back))
        self._taken.setdefault(hot, []).append((back, cold))
        return Source(out - back, given_kw - taken_kw)

    def _heat_water(self, units: PumpedUnits, number: int, flow: Linear, heat_kw: Linear) -> Linear:
        """Returns the heat in the water that leaves."""
        hot, cold = units.hot[number], units.cold[number]
        heat_in = self.balances.drawn_heat(cold, flow)
        heat_out = heat_in + heat_kw * (1 / self.circuit.heat_capacity_kj_per_kg_k)
        self.model.at_most(heat_out, units.max_excess_k[number] * flow)
        self.balances.add_unit(cold, hot, flow, heat_in, heat_out)
        self.pressures.count_work(hot, cold, flow, 1)
        self.model.focus(self.balances.temperature[hot].offset, groups.SOURCE_TEMPERATURES)
        return heat_out

    def _pay(self, units: PumpedUnits, number: int, pumped: Linear, heat_kw: Linear) -> None:
        # Limits on the head hold only while the pump runs, which is what limits on its work say.
        work = self.pressures.work(units.hot[number], units.cold[number], pumped)
        self.model.bound(work, lower=0)
        if units.max_dp_pa[number] < math.inf:
            self.model.at_most(work, units.max_dp_pa[number] / KPA * pumped)
        power_kw = pump_kw(self.circuit, units.pump_efficiency[number], KPA, 1.0) * work
        self.cost_per_h += (
            units.heat_price_per_kwh[number] * heat_kw + units.power_price_per_kwh[number] * power_kw
        )

    def _pumped(self, hot: int, cold: int, flow: Linear) -> Linear:
        """A supplier's flow less what the tanks at its node still take."""
        if hot not in self._taken:
            return flow
        model, taken = self.model, self._taken[hot]
        surplus = flow - total(back for back, _ in taken)
        pumped = model.variable(f"pumped {hot}", lambda _, values: max(surplus.at(values), 0), lower=0)
        lacking = model.variable(f"lacking {hot}", lambda _, values: max(-surplus.at(values), 0), lower=0)
        model.equal(pumped - lacking, surplus)
        model.at_most(pumped, flow)
        model.exclusive([pumped], [lacking])
        model.focus(pumped, groups.SOURCE_FLOWS)
        model.focus(lacking, groups.SOURCE_FLOWS)
        if all(other == cold for _, other in taken):  # the same row times the head that all of them share
            signed = [(1, pumped), (-1, lacking), (-1, flow), *((1, back) for back, _ in taken)]
            model.equal(total(sign * self.pressures.work(hot, cold, part) for sign, part in signed), 0)
            model.bound(self.pressures.work(hot, cold, lacking), lower=0)
        else:
            self._bypassing += [back for back, _ in taken]
        self._taken[hot] = [(lacking, cold if all(other == cold for _, other in taken) else -1)]
        self._pumped_beside_tanks.append((hot, pumped))
        return pumped
