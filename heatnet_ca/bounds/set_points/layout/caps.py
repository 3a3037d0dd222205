"""Caps on the flows and pressure differences of every operating point that costs no more than a cutoff.

A consumer without a least supply temperature, or a charging tank, could draw any amount of water. What limits
it is the work of the pumps, which equals the friction in the pipes plus the pressure that the loads use up.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.bounds.reductions.assumptions import frictionless_groups, most_circling_kg_s
from heatnet_ca.bounds.reductions.core import Core, weight_pa
from heatnet_ca.bounds.reductions.ranges import least_heat_cost_per_h, pump_price

MARGIN = 1 + 1e-6  # far above the rounding of these few steps


@dataclass(frozen=True)
class Draw:
    """Water that passes from a hot point to the return side."""

    hot: int
    min_dp_pa: float
    most_kg_s: float  # by its own limits; may be infinite
    feeders: frozenset[int]  # the hot points of the stations from which it can come


@dataclass(frozen=True)
class Caps:
    flows_kg_s: tuple[float, ...]  # of each draw
    work_pa_kg_s: float  # of pressure difference times flow, at any one draw


def find_caps(core: Core, draws: Sequence[Draw], cutoff: float) -> Caps:
    """Infinite where nothing limits them."""
    friction = _Surroundings(core)
    own = [min(draw.most_kg_s, friction.most_flow_kg_s(draw)) for draw in draws]
    free = [draw for draw, most in zip(draws, own, strict=True) if most == math.inf]
    known_kg_s = sum(most for most in own if most < math.inf)
    work = math.inf
    for fixed, per_flow in _work_limits(core, cutoff):
        # The largest of the free draws bounds their sum, and must itself be paid for.
        allowed = (fixed + per_flow * known_kg_s, per_flow * len(free))
        largest = max((friction.flow_within(draw, *allowed) for draw in free), default=0.0)
        work = min(work, allowed[0] + (allowed[1] * largest if allowed[1] else 0))
    flows = (min(most, friction.flow_within(draw, work, 0)) for draw, most in zip(draws, own, strict=True))
    return Caps(tuple(flows), work * MARGIN)


def most_level_difference_pa(core: Core, mirrored: bool) -> float:
    """At any load. Its water passes each pump and booster at most once, and one pump if the sides mirror."""
    max_dp_pa = np.append(core.circuit.suppliers.max_dp_pa, core.circuit.tanks.max_dp_pa) + _heights_pa(core)
    boosts_pa = sum(run.most_boost_pa for run in core.runs)
    return (float(max_dp_pa.max() if mirrored else max_dp_pa.sum()) + boosts_pa) * MARGIN


def _heights_pa(core: Core) -> float:
    """A unit between two heights gains or loses that weight of water, once on the way out and once back."""
    weight = weight_pa(core.circuit)
    return 2 * max(abs(weight[hot] - weight[cold]) for hot, cold in core.sources() + core.loads())


def _work_limits(core: Core, cutoff: float) -> list[tuple[float, float]]:
    """Pairs (a, b) such that friction and loads use up at most a + b · total flow, in Pa kg/s."""
    circuit, heights_pa = core.circuit, _heights_pa(core)
    pumps = (circuit.suppliers, circuit.tanks)
    rate = np.concatenate([pump_price(circuit, units) for units in pumps])
    max_dp_pa = np.concatenate([units.max_dp_pa for units in pumps])
    # A booster moves no more than the total flow, and what circles.
    boosts_pa = np.where(circuit.pipes.has_booster, circuit.pipes.pump_max_dp_pa, 0)
    boosting = np.array([most_circling_kg_s(core), 1]) if boosts_pa.any() else np.zeros(2)
    limits = [(0.0, max_dp_pa.max() + heights_pa) + boosts_pa.sum() * boosting]
    paid, budget = rate > 0, max(cutoff - least_heat_cost_per_h(circuit), 0)
    if paid.any() and np.isfinite(max_dp_pa[~paid]).all():
        earned = (-rate[~paid] * max_dp_pa[~paid]).max(initial=0)
        per_flow = earned / rate[paid].min() + max_dp_pa[~paid].max(initial=0) + heights_pa
        funded = 1 + np.maximum(-pump_price(circuit, circuit.pipes), 0) / rate[paid].min()
        limits.append((budget / rate[paid].min(), per_flow) + (boosts_pa @ funded) * boosting)
    return [(float(fixed), float(per_flow)) for fixed, per_flow in limits if fixed + per_flow < math.inf]


class _Surroundings:
    """The runs that water must pass to reach a hot point, or the points joined to it without friction."""

    def __init__(self, core: Core) -> None:
        self.group = frictionless_groups(core)
        self.conductance: defaultdict[int, float] = defaultdict(float)
        self.capacity_kg_s: defaultdict[int, float] = defaultdict(float)
        for run in core.runs:
            for group in self.group[[run.start, run.end]] if run.resistance else ():
                self.conductance[group] += run.resistance**-0.5
                self.capacity_kg_s[group] += run.max_flow_kg_s

    def _beside_feeder(self, draw: Draw) -> bool:
        return any(self.group[feeder] == self.group[draw.hot] for feeder in draw.feeders)

    def most_flow_kg_s(self, draw: Draw) -> float:
        if not draw.feeders:
            return 0.0
        return math.inf if self._beside_feeder(draw) else self.capacity_kg_s[self.group[draw.hot]] * MARGIN

    def flow_within(self, draw: Draw, fixed: float, per_flow: float) -> float:
        """A cap on m, given that min_dp · m + ρ m³ ≤ fixed + per_flow · m.

        Parallel runs that carry m between them take at least ρ m³, with ρ = 1 / (Σ ζ^−½)².
        """
        spare_pa = draw.min_dp_pa - per_flow
        most = fixed / spare_pa if spare_pa > 0 else math.inf
        if not self._beside_feeder(draw) and fixed < math.inf:
            squared = self.conductance[self.group[draw.hot]] ** 2
            most = min(most, (fixed * squared) ** (1 / 3) + math.sqrt(max(-spare_pa, 0) * squared))
        return most * MARGIN
