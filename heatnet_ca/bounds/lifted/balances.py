"""Temperatures, and the linear balances of mass and heat at each point.

Heat is given over c_p, in K kg/s, and counted from a datum near the consumers' return temperature. That makes
the products of flow and temperature small on the return side, and nearly constant on the supply side.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from heatnet_ca.bounds.lifted import groups
from heatnet_ca.bounds.reductions.core import Core
from heatnet_ca.bounds.reductions.ranges import coldest_k, hottest_k, may_charge, warmest_return_k
from milp_bounds import Linear, Model, total


@dataclass(frozen=True, eq=False)
class Temperature:
    """A point's temperature, as θ = datum + sign · offset. The sign makes the offset positive as a rule."""

    offset: Linear
    datum_k: float
    sign: int

    @property
    def excess_k(self) -> Linear:
        return self.datum_k + self.sign * self.offset


@dataclass(frozen=True, eq=False)
class Stream:
    """Water that enters or leaves a point, and its heat above that point's datum."""

    flow: Linear
    heat: Linear


class Balances:
    """Each point's temperature, and the streams of water and heat that its balances add up."""

    def __init__(self, model: Model, core: Core) -> None:
        self.model, self.circuit = model, core.circuit
        self.from_units: defaultdict[int, list[Stream]] = defaultdict(list)
        self.to_units: defaultdict[int, list[Stream]] = defaultdict(list)
        self.from_runs: defaultdict[int, list[Stream]] = defaultdict(list)  # net, so of either sign
        consumers = self.circuit.consumers
        weights = consumers.demand_kw / max(consumers.demand_kw.sum(), 1e-300)
        self._supply_datum_k = float(np.round(weights @ consumers.return_excess_k, 9))
        self._return_datum_k = warmest_return_k(self.circuit)
        self.coldest_k, self.hottest_k = coldest_k(self.circuit), hottest_k(self.circuit)
        self.temperature = {point: self._add_temperature(point) for point in core.points()}

    def _add_temperature(self, point: int) -> Temperature:
        points = self.circuit.points
        if points.side[point] == "supply":
            datum_k, sign, top_k = self._supply_datum_k, 1, self.hottest_k
        else:
            datum_k, sign = self._return_datum_k, -1
            top_k = self.hottest_k if may_charge(self.circuit).any() else datum_k
        lower, upper = sorted(sign * (end_k - datum_k) for end_k in (self.coldest_k, top_k))
        name = f"{points.side[point]} temperature {points.node[point]}"
        offset = self.model.variable(
            name, lambda state, _: sign * (state.excess_k[point] - datum_k), lower, upper
        )
        self.model.focus(offset, groups.SUPPLY_TEMPERATURES if sign > 0 else groups.RETURN_TEMPERATURES)
        return Temperature(offset, datum_k, sign)

    def drawn_heat(self, point: int, flow: Linear) -> Linear:
        """Flow times the point's temperature above ambient."""
        temperature = self.temperature[point]
        return temperature.datum_k * flow + temperature.sign * self.model.product(flow, temperature.offset)

    def add_unit(self, source: int, target: int, flow: Linear, heat_in: Linear, heat_out: Linear) -> None:
        """Enter water that passes a unit. Its heat is counted from ambient."""
        self.model.skeleton(flow)
        self.to_units[source].append(Stream(flow, heat_in - self.temperature[source].datum_k * flow))
        self.from_units[target].append(Stream(flow, heat_out - self.temperature[target].datum_k * flow))

    def close(self, mirrored: bool) -> None:
        for point, temperature in self.temperature.items():
            gained, given = self.from_runs[point] + self.from_units[point], self.to_units[point]
            self.model.equal(total(s.heat for s in gained), total(s.heat for s in given))
            if not (mirrored and temperature.sign < 0):
                self.model.equal(total(s.flow for s in gained), total(s.flow for s in given))
