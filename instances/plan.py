"""A generated network before it is written out: sites, sized trenches and peak demands."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatnet_ca.model.circuit import Floats, nikuradse_friction, pipe_resistance
from heatnet_ca.network import Consumer, Node, Pipe, Supplier
from heatnet_ca.network.catalogue import DENSITY_KG_PER_M3, ROUGHNESS_M, PipeSize
from instances import witness
from instances.layout import Layout
from instances.rng import StableRandom

MAIN_TEMP_C = 150


@dataclass(frozen=True, eq=False)
class Plan:
    """The main supplier is at site 0. The trenches begin with the layout's tree."""

    layout: Layout
    trenches: Sequence[tuple[int, int]]
    sizes: Sequence[PipeSize]
    peak_kw: Floats  # of each site

    def with_loops(
        self, count: int, candidates: Iterable[tuple[tuple[int, int], PipeSize]], loads: Iterable[float]
    ) -> "Plan | None":
        """Add the first `count` candidates with which the main supplier can still serve each load alone."""
        plan, loads = self, sorted(loads)
        for trench, size in candidates:
            if len(plan.trenches) == len(self.trenches) + count:
                break
            wider = replace(plan, trenches=[*plan.trenches, trench], sizes=[*plan.sizes, size])
            if all(wider.workable_temp_c(load) for load in loads):
                plan = wider
        return plan if len(plan.trenches) == len(self.trenches) + count else None

    def workable_temp_c(self, load: float) -> float | None:
        return witness.workable_temp_c(self.grid(witness.PAPER_WATER), self.demand_kw(load))

    def grid(self, water: witness.Water) -> witness.Grid:
        start, end = np.array(self.trenches, dtype=np.intp).T
        diameter_m = np.array([size.diameter_m for size in self.sizes])
        friction = nikuradse_friction(diameter_m, np.array(ROUGHNESS_M))
        return witness.Grid(
            start,
            end,
            resistance=pipe_resistance(friction, self._lengths_m(), diameter_m, DENSITY_KG_PER_M3),
            cooling_kg_s=self._losses_kw_per_k() / witness.HEAT_CAPACITY_KJ_PER_KG_K,
            max_flow_kg_s=np.array([size.max_flow_kg_s for size in self.sizes]),
            water=water,
        )

    def most_lost_kw(self, excess_k: float) -> float:
        """What the pipes of both sides would lose if all were this much warmer than the ground."""
        return 2 * self._losses_kw_per_k().sum() * excess_k

    def demand_kw(self, load: float) -> Floats:
        return np.round(load * self.peak_kw, 3)

    def nodes(self) -> list[Node]:
        places = zip(self.layout.xy_m.tolist(), self.layout.height_m, strict=True)
        return [Node(id=f"n{site}", x_m=x, y_m=y, height_m=h) for site, ((x, y), h) in enumerate(places)]

    def pipes(self, rng: StableRandom) -> list[Pipe]:
        """Each points either way, so that its orientation tells a solver nothing."""
        return [
            sized_pipe(f"p{index}", rng.shuffled(f"n{s}" for s in trench), self.layout.length_m(trench), size)
            for index, (trench, size) in enumerate(zip(self.trenches, self.sizes, strict=True))
        ]

    def consumers(self, load: float) -> list[Consumer]:
        demands = enumerate(self.demand_kw(load).tolist())
        return [Consumer(id=f"c{site}", node=f"n{site}", demand_kw=kw) for site, kw in demands if kw]

    def main_supplier(self, load: float, **prices: Any) -> Supplier:
        """Large enough for the peak and for every pipe's loss at the highest temperature."""
        most_lost_kw = self.most_lost_kw(MAIN_TEMP_C - witness.AMBIENT_C)
        return Supplier(
            id="s0",
            node="n0",
            max_temp_c=MAIN_TEMP_C,
            max_heat_kw=math.ceil(witness.MARGIN * (self.peak_kw.sum() + most_lost_kw)),
            set_temp_c=self.workable_temp_c(load),
            **prices,
        )

    def _lengths_m(self) -> Floats:
        return np.array([self.layout.length_m(trench) for trench in self.trenches])

    def _losses_kw_per_k(self) -> Floats:
        return self._lengths_m() * [size.heat_loss_w_per_m_k for size in self.sizes] / 1000


def side_supplier(site: int, rng: StableRandom, max_heat_kw: float, **prices: Any) -> Supplier:
    """A smaller plant. Its set-points leave it off, as in the witness."""
    temp_c = round(rng.between(80, MAIN_TEMP_C))
    return Supplier(
        id=f"s{site}",
        node=f"n{site}",
        max_temp_c=temp_c,
        max_heat_kw=math.ceil(max_heat_kw),
        set_temp_c=temp_c,
        set_heat_kw=0,
        **prices,
    )


def sized_pipe(id: str, nodes: Sequence[str], length_m: float, size: PipeSize) -> Pipe:
    ends: dict[str, Any] = {"from": nodes[0], "to": nodes[1]}
    return Pipe(
        id=id,
        **ends,
        length_m=length_m,
        diameter_m=size.diameter_m,
        heat_loss_w_per_m_k=size.heat_loss_w_per_m_k,
        max_flow_kg_s=size.max_flow_kg_s,
    )


def sufficient(sizes: Sequence[PipeSize], heat_kw: float, spread_k: float) -> Sequence[PipeSize]:
    """The sizes that carry `heat_kw` at this temperature difference, or else the largest."""
    flow_kg_s = heat_kw / (witness.HEAT_CAPACITY_KJ_PER_KG_K * spread_k)
    return [size for size in sizes if size.max_flow_kg_s >= flow_kg_s] or sizes[-1:]
