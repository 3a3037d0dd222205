"""A tank beside a plant can trade heat with it while the pipes see no change.

So one operating point gives a whole range of them without a solver. None is trusted: all are checked.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams
from multiperiod.model.horizon import Box

_LEAST_SPREAD_K = 1e-3
_TRIFLE = 1e-6  # of a tank's range of heat


def pairs(circuit: Circuit) -> list[tuple[int, int]]:
    """Each tank and supplier that share both their points."""
    tanks, suppliers = circuit.tanks, circuit.suppliers
    shared = (tanks.hot[:, None] == suppliers.hot) & (tanks.cold[:, None] == suppliers.cold)
    return [(tank, supplier) for tank, supplier in np.argwhere(shared).tolist()]


def furthest_trades(circuit: Circuit, state: State, box: Box) -> Iterator[State]:
    """For each pair, the states in which the tank takes the most, stands idle, and gives the most."""
    for tank, supplier in pairs(circuit):
        pair, low, high = Pair(circuit, state, tank, supplier), box.low[tank], box.high[tank]
        for heat_kw in dict.fromkeys(np.clip(pair.turning_heats_kw(), low, high).tolist()):
            is_new = abs(heat_kw - state.tank_heat_kw[tank]) > _TRIFLE * (high - low)
            if is_new or (pair.tank_pumps_cheaper and heat_kw == 0 == state.tank_flow_kg_s[tank]):
                yield pair.traded(heat_kw)


def traded_to(circuit: Circuit, state: State, heat_kw: Floats) -> State:
    """The state in which each tank beside a plant has this heat, as far as a plant can make up for it."""
    for tank, supplier in pairs(circuit):
        pair = Pair(circuit, state, tank, supplier)
        heats_kw, wanted_kw = pair.turning_heats_kw(), float(heat_kw[tank])
        slack_kw = _TRIFLE * abs(pair.heat_kw)
        if state.tank_heat_kw[tank] != wanted_kw and heats_kw[0] - slack_kw <= wanted_kw <= heats_kw[-1]:
            state = pair.traded(wanted_kw)
    return state


class Pair:
    """A tank and its plant, which together pass `flow_kg_s` and give `heat_kw`."""

    def __init__(self, circuit: Circuit, state: State, tank: int, supplier: int) -> None:
        self.circuit, self.state, self.tank, self.supplier = circuit, state, tank, supplier
        self.hot, self.cold = circuit.tanks.hot[tank], circuit.tanks.cold[tank]
        self.flow_kg_s = float(state.supplier_flow_kg_s[supplier] + state.tank_flow_kg_s[tank])
        self.heat_kw = float(state.supplier_heat_kw[supplier] + state.tank_heat_kw[tank])
        self.per_k_kw = physics.heat_kw(circuit, max(self.flow_kg_s, STILL_KG_S), 1)
        is_charging = state.tank_flow_kg_s[tank] < 0
        self.return_k = (self._with(0.0, 0.0) if is_charging else state).excess_k[self.cold]
        # An idle plant in a dry place may charge the tank with water as hot as it likes.
        self.supply_k = state.excess_k[self.hot] or circuit.suppliers.max_excess_k[supplier]
        self.sent_back_k = max(self.return_k, circuit.tanks.min_excess_k[tank])

    @property
    def is_hot_enough(self) -> bool:
        return bool(self.supply_k >= self.circuit.tanks.charge_excess_k[self.tank] - 1e-6)

    @property
    def can_charge(self) -> bool:
        return self.is_hot_enough and self.supply_k > self.sent_back_k + _LEAST_SPREAD_K

    @property
    def tank_pumps_cheaper(self) -> bool:
        suppliers, tanks = self.circuit.suppliers, self.circuit.tanks
        plant_rate = (suppliers.power_price_per_kwh / suppliers.pump_efficiency)[self.supplier]
        tank_rate = (tanks.power_price_per_kwh / tanks.pump_efficiency)[self.tank]
        is_limited = tanks.max_dp_pa[self.tank] < physics.head_pa(tanks, self.state.pressure_pa)[self.tank]
        return bool(tank_rate < plant_rate and not (is_limited or suppliers.is_heat_pump[self.supplier]))

    def turning_heats_kw(self) -> list[float]:
        """The tank's least and most heat, and between them zero and the heat at the plant's least load."""
        suppliers, rise_k = self.circuit.suppliers, self.heat_kw / self.per_k_kw
        least_kw = self.heat_kw - suppliers.max_heat_kw[self.supplier]
        least_kw = least_kw if self.can_charge else max(least_kw, 0.0)
        tank_k = self.circuit.tanks.max_excess_k[self.tank] - self.return_k
        plant_k = suppliers.max_excess_k[self.supplier] - self.return_k
        most_kw = self.heat_kw
        if self.flow_kg_s < STILL_KG_S or tank_k <= _LEAST_SPREAD_K:
            most_kw = min(most_kw, 0.0)
        elif tank_k < rise_k - 1e-6:  # the plant's water must lift the tank's
            most_kw = self.per_k_kw * max(plant_k - rise_k, 0) * tank_k / max(plant_k - tank_k, 1e-6)
        inner_kw = [0.0, self.heat_kw - max(suppliers.min_heat_kw[self.supplier], 0)]
        return sorted([float(least_kw), *np.clip(inner_kw, least_kw, most_kw).tolist(), float(most_kw)])

    def traded(self, tank_kw: float, *, thrifty: bool = True) -> State:
        """If `thrifty`, a cheaper pump in the tank moves all the water that the plant can spare."""
        if tank_kw < 0:
            return self._with(self._flow_kg_s(tank_kw, self.supply_k - self.sent_back_k), tank_kw)
        tank_k, rise_k = (
            self.circuit.tanks.max_excess_k[self.tank] - self.return_k,
            self.heat_kw / self.per_k_kw,
        )
        tank_kg_s = self._flow_kg_s(tank_kw, tank_k if tank_k < rise_k - 1e-6 else rise_k)
        if thrifty and tank_k >= 0 and self.tank_pumps_cheaper:
            plant_k = self.circuit.suppliers.max_excess_k[self.supplier] - self.return_k
            tank_kg_s = max(tank_kg_s, self.flow_kg_s - self._flow_kg_s(self.heat_kw - tank_kw, plant_k))
        return self._with(tank_kg_s * (tank_kg_s >= STILL_KG_S), tank_kw)

    def _flow_kg_s(self, heat_kw: float, spread_k: float) -> float:
        return float(heat_kw / physics.heat_kw(self.circuit, 1, max(spread_k, _LEAST_SPREAD_K)))

    def _with(self, tank_kg_s: float, tank_kw: float) -> State:
        state, plant_kg_s = self.state, self.flow_kg_s - tank_kg_s
        runs = plant_kg_s >= STILL_KG_S
        excess_k = state.excess_k.copy()
        changed = replace(
            state,
            excess_k=excess_k,
            supplier_flow_kg_s=_put(state.supplier_flow_kg_s, self.supplier, plant_kg_s * runs),
            supplier_heat_kw=_put(
                state.supplier_heat_kw, self.supplier, max(self.heat_kw - tank_kw, 0) * runs
            ),
            tank_flow_kg_s=_put(state.tank_flow_kg_s, self.tank, tank_kg_s),
            tank_heat_kw=_put(state.tank_heat_kw, self.tank, tank_kw),
        )
        if tank_kg_s < 0:
            excess_k[self.hot] = self.supply_k
        if min(tank_kg_s, state.tank_flow_kg_s[self.tank]) < 0:  # a charging tank's water is in the mix
            streams = Streams(self.circuit, changed)
            excess_k[self.cold] = streams.mixed_excess_k[self.cold]
            excess_k[self.hot] *= streams.inflow_kg_s[self.hot] > 0
        return changed


def _put(values: Floats, index: int, value: float) -> Floats:
    changed = values.copy()
    changed[index] = value
    return changed
