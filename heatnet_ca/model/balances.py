"""The balances of mass and heat at the points. The check, IPOPT and the simulation all use these sums."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Indices
from heatnet_ca.model.points import Step
from heatnet_ca.model.vectors import Vector, join, sum_at, take


class Arcs(NamedTuple):
    """Flows between points, positive from `start` to `end`."""

    start: Indices
    end: Indices
    flow_kg_s: Vector


class Inflows(NamedTuple):
    """Water that enters points: of temperature `excess_k`, and then warmed by `heat_kw`."""

    point: Indices
    flow_kg_s: Vector  # never negative
    excess_k: Vector
    heat_kw: Vector = 0

    def surplus_kw(self, step: Step, datum_k: Vector) -> Vector:
        """The heat that each brings above a temperature."""
        return step.heat_capacity_kj_per_kg_k * self.flow_kg_s * (self.excess_k - datum_k) + self.heat_kw


def net_inflow_kg_s(step: Step, arcs: Sequence[Arcs]) -> Vector:
    """At each point, what enters less what leaves. The mass balance sets this to zero."""
    entering = _summed(step, [arc.end for arc in arcs], flows := [arc.flow_kg_s for arc in arcs])
    return entering - _summed(step, [arc.start for arc in arcs], flows)


def inflow_kg_s(step: Step, inflows: Sequence[Inflows]) -> Vector:
    return _summed(step, [inflow.point for inflow in inflows], [inflow.flow_kg_s for inflow in inflows])


def surplus_kw(step: Step, inflows: Sequence[Inflows], datum_k: Vector) -> Vector:
    """At each point, the heat that enters above `datum_k`. It is zero at the point's mixed temperature."""
    heats_kw = [inflow.surplus_kw(step, take(datum_k, inflow.point)) for inflow in inflows]
    return _summed(step, [inflow.point for inflow in inflows], heats_kw)


def _summed(step: Step, points: list[Indices], values: list[Vector]) -> Vector:
    return sum_at(np.concatenate(points), join(*values), len(step.points))
