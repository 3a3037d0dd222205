"""The curves of loads and pipes that the nodes' equations read, each made once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatnet_ca.bounds.nested_cuts.model.bands import Polygons
from heatnet_ca.bounds.nested_cuts.model.sites import Load, Sites
from heatnet_ca.bounds.reductions.branch_curves import HEAD, Weights
from heatnet_ca.bounds.reductions.cooling import Leakage
from heatnet_ca.bounds.reductions.core import Run
from heatnet_ca.bounds.reductions.enclosure import Enclosure, Interval

ACCURACY = 1e-6  # of a load's curves, as a share of its heat
LEAKAGE_ACCURACY = 5e-5  # as a share of k


@dataclass(frozen=True, eq=False)
class LoadCurves:
    """Heads are counted from the least head of all."""

    intake: Polygons
    return_loss: Polygons
    pumping: Polygons  # flow times head
    needs: Mapping[Weights, Polygons]

    @classmethod
    def of(cls, load: Load, least_head: float) -> LoadCurves:
        tolerance, flow = ACCURACY * load.heat.low.min(), np.maximum(load.flow.low, 1e-12)
        extra = load.needs[HEAD].mapped(offset=-least_head)
        pumping = load.flow * extra
        # Where a curve soars, the cost does too, and a rougher polygon will do.
        return cls(
            load.intake.thinned(tolerance),
            load.return_loss.thinned(tolerance),
            pumping.thinned(tolerance + 1e-4 * np.abs(pumping.low)).without_top(),
            {
                weights: need.thinned(tolerance / flow + 1e-4 * np.abs(need.low - need.low[-1])).without_top()
                for weights, need in {**load.needs, HEAD: extra}.items()
            },
        )


@dataclass(frozen=True, eq=False)
class PipeCurves:
    """A run loses θ g(m).

    Its outflow is a mix of g(m) at ambient temperature, and m − g(m) that has not cooled.
    """

    cooling: float  # k, the most that g can be
    leakage: Polygons | None = None  # g; None where that is k at any flow
    kept: Polygons | None = None

    @classmethod
    def of(cls, run: Run, sites: Sites, least_flow: float, most_flow: float) -> PipeCurves:
        law, cooling = sites.circuit.heat_loss, sum(run.cooling_kg_s)
        if not cooling or (law == "linear" and np.count_nonzero(run.cooling_kg_s) == 1):
            return cls(cooling)
        first = least_flow or cooling / 30
        flows = np.geomspace(first, 2 * max(first, most_flow), 1500)
        flows = flows if least_flow else np.append(0, flows)
        curve = Leakage.of(run.cooling_kg_s, law)  # concave, so its slopes at two knots enclose those between
        slopes = Interval.between_knots(curve.slope(flows[None])[0])
        leakage = Polygons.of(Enclosure(flows, curve.value(flows[None])[0], slopes).band(0))
        leakage = leakage.thinned(LEAKAGE_ACCURACY * cooling)
        flow = Polygons(leakage.x, leakage.x * (1 - 1e-15), leakage.x * (1 + 1e-15))
        return cls(cooling, leakage, flow - leakage)
