"""Ranges from another bounding method, which narrow the lifted problem before its first LP."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from heatnet_ca.bounds.lifted.links import Freedom, Link
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.scale import Scale
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S

# A checked point meets the equations only within tolerances, so it may lie just outside exact ranges.
MARGIN = 1e-5


@dataclass(frozen=True, eq=False)
class KnownRanges:
    """Lower and upper limits that hold at every operating point that costs no more than the incumbent.

    Both are states of the whole circuit, infinite where nothing is known. The temperatures, the pipes' flows,
    and the flows and heats of suppliers and tanks are used; pressures and the consumers' flows are not.
    """

    low: State
    high: State

    @classmethod
    def unlimited(cls, circuit: Circuit) -> KnownRanges:
        def filled(value: float) -> State:
            return State(
                excess_k=np.full(len(circuit.points), value),
                pressure_pa=np.full(len(circuit.points), value),
                pipe_flow_kg_s=np.full(len(circuit.pipes), value),
                consumer_flow_kg_s=np.full(len(circuit.consumers), value),
                supplier_flow_kg_s=np.full(len(circuit.suppliers), value),
                supplier_heat_kw=np.full(len(circuit.suppliers), value),
                tank_flow_kg_s=np.full(len(circuit.tanks), value),
                tank_heat_kw=np.full(len(circuit.tanks), value),
                consumer_bypass_kg_s=np.full(len(circuit.consumers), value),
            )

        return cls(filled(-math.inf), filled(math.inf))

    def in_units(self, scale: Scale) -> KnownRanges:
        """The same ranges for the scaled circuit."""
        return KnownRanges(scale.in_units(self.low), scale.in_units(self.high))

    def flow_kg_s(self, link: Link) -> tuple[float, float]:
        """The range of a link's flow: the intersection of the ranges of all its pipes."""
        ranges = [
            (sign * self.low.pipe_flow_kg_s[pipe], sign * self.high.pipe_flow_kg_s[pipe])[::sign]
            for run in link.runs
            for pipe, sign in zip(run.pipes, run.signs, strict=True)
        ]
        return max(low for low, _ in ranges), min(high for _, high in ranges)

    def narrow(self, freedom: Freedom, link: Link) -> Freedom:
        """`freedom` without the directions that the range of the link's flow rules out."""
        low, high = self.flow_kg_s(link)
        signs = tuple(sign for sign in freedom.signs if (high > 0 if sign > 0 else low < 0))
        return Freedom(signs, freedom.may_vanish and low < STILL_KG_S and high > -STILL_KG_S)


def widened(*ends: float) -> tuple[float, float]:
    """The range between two ends, given in any order, with the margin added on both sides."""
    low, high = min(ends), max(ends)
    return low - MARGIN * (1 + abs(low)), high + MARGIN * (1 + abs(high))
