"""A rough state from a split of the load: flows, then temperatures, then the consumers' flows, in turn.

Newton's method and IPOPT both fail on real networks from a flat start, and converge from this one.
"""

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats, Indices
from heatnet_ca.model.components.fittings import CLOSED
from heatnet_ca.model.graph import components, first_of_each
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S
from heatnet_ca.model.vectors import sum_at

_LEAST_SPREAD_K = 1.0
_MOST_SWEEPS = 30


def estimate(
    circuit: Circuit,
    outlet_excess_k: Floats,
    heat_share: Floats,
    sweeps: int = 4,
    boost_pa: Floats | float = 0.0,
) -> State:
    """Both arrays follow `circuit.sources`, and sources past their end are idle. Shares are relative."""
    idle = np.zeros(sum(map(len, circuit.sources)) - len(heat_share))
    return _Sweeps(circuit, np.r_[outlet_excess_k, idle], np.r_[heat_share, idle], boost_pa).run(sweeps)


class _Sweeps:
    def __init__(
        self, circuit: Circuit, outlet_excess_k: Floats, share: Floats, boost_pa: Floats | float = 0.0
    ) -> None:
        self.circuit, self.outlet_k, self.boost_pa = circuit, outlet_excess_k, boost_pa
        self.share = np.maximum(share, 0)
        self.size = len(circuit.points)
        self.hot, self.cold = circuit.of_sources("hot"), circuit.of_sources("cold")
        self.open = circuit.pipes.valve != CLOSED
        self.part = components(self.size, circuit.pipes.start[self.open], circuit.pipes.end[self.open])
        self.grounds = first_of_each(self.part)
        self.grounds[self.part[circuit.reference_point]] = circuit.reference_point

    def run(self, sweeps: int) -> State:
        consumers = self.circuit.consumers
        need = consumers.demand_kw / self.circuit.heat_capacity_kj_per_kg_k
        hottest_k = self.outlet_k[self.share > 0].max(initial=0)
        spread_k = np.maximum(hottest_k - consumers.return_excess_k, _LEAST_SPREAD_K)
        inlet_k = np.full(len(self.hot), consumers.return_excess_k.mean() if len(consumers) else 0.0)
        drawn, pipe_flow = need / spread_k, np.zeros(len(self.circuit.pipes))
        bypass = self.bypassed(drawn, consumers.bypass_kg_s, None, hottest_k)
        sweeps *= 2 if consumers.has_thermostat.any() else 1
        for sweep in range(_MOST_SWEEPS):
            fed = self.source_flows(drawn + bypass, inlet_k)
            pipe_flow, friction_pa = self.hydraulics(drawn + bypass, fed, pipe_flow)
            excess_k = self.temperatures(drawn, bypass, fed, pipe_flow)
            inlet_k = np.where(fed > 0, excess_k[self.cold], inlet_k)
            # A small load far away gets cold water until its flow has grown severalfold.
            starved = (need > 0) & (
                excess_k[consumers.hot] < np.minimum(consumers.return_excess_k, hottest_k / 2)
            )
            if sweep == _MOST_SWEEPS - 1 or (sweep >= sweeps - 1 and not starved.any()):
                break
            # The heat lost on the way hardly depends on the flow, so it is drawn like more demand.
            # Unlike demand / (θ − θ_r), this stays positive when the water arrives too cold.
            before = drawn
            drawn = (need + drawn * np.maximum(hottest_k - excess_k[consumers.hot], 0)) / spread_k
            drawn[starved] *= 2
            bypass = self.bypassed(drawn, before + bypass, excess_k[consumers.hot], hottest_k)
        heat_kw = physics.heat_kw(self.circuit, fed, self.outlet_k - inlet_k)
        count = len(self.circuit.suppliers)
        return State(
            excess_k=excess_k,
            pressure_pa=self.pressures(friction_pa),
            pipe_flow_kg_s=pipe_flow,
            consumer_flow_kg_s=drawn,
            supplier_flow_kg_s=fed[:count],
            supplier_heat_kw=heat_kw[:count],
            tank_flow_kg_s=fed[count:],
            tank_heat_kw=heat_kw[count:],
            consumer_bypass_kg_s=bypass,
        )

    def bypassed(self, drawn: Floats, before: Floats, arriving_k: Floats | None, hottest_k: float) -> Floats:
        """A thermostat scales the flow that passed `before`, as the water's cooling is inverse to it."""
        consumers = self.circuit.consumers
        if not consumers.has_thermostat.any():
            return consumers.bypass_kg_s
        if arriving_k is None:
            wanted = np.where(consumers.served, 0, consumers.max_bypass_kg_s / 4)
        else:
            allowed_k = np.maximum(hottest_k - consumers.min_excess_k, _LEAST_SPREAD_K)
            wanted = before * np.clip((hottest_k - arriving_k) / allowed_k, 0.3, 3) - drawn
        opened = np.clip(wanted, consumers.bypass_kg_s, consumers.max_bypass_kg_s)
        return np.where(consumers.has_thermostat, opened, consumers.bypass_kg_s)

    def source_flows(self, drawn: Floats, inlet_k: Floats) -> Floats:
        weight = self.share / np.maximum(self.outlet_k - inlet_k, _LEAST_SPREAD_K)
        part, parts = self.part[self.hot], len(self.grounds)
        wanted = sum_at(self.part[self.circuit.consumers.hot], drawn, parts)
        return weight * wanted[part] / np.maximum(sum_at(part, weight, parts), 1e-300)[part]

    def hydraulics(self, drawn: Floats, fed: Floats, flow: Floats) -> tuple[Floats, Floats]:
        """One Newton step on pipe flows and friction pressures. Each part has a leak that fixes its level."""
        pipes, consumers = self.circuit.pipes, self.circuit.consumers
        inflow = sum_at(np.concatenate([self.hot, consumers.cold]), np.concatenate([fed, drawn]), self.size)
        outflow = sum_at(np.concatenate([self.cold, consumers.hot]), np.concatenate([fed, drawn]), self.size)
        trickle_kg_s = 1e-3 * drawn.sum() / max(len(drawn), 1) + STILL_KG_S
        slope = 2 * pipes.resistance * np.maximum(np.abs(flow), trickle_kg_s) + 1e-9
        # Against the slope of still water, a boost would drive an absurd flow around its ring.
        boost_pa = self.boost_pa * flow.any()
        own, ones = self.size + np.arange(len(pipes)), 1.0 * self.open
        solution = _solve(
            [pipes.start, pipes.end, own, own, own, self.grounds],
            [own, own, pipes.start, pipes.end, own, self.grounds],
            [ones, -ones, ones, -ones, -slope, np.ones(len(self.grounds))],
            np.concatenate(
                [inflow - outflow, physics.friction_drop_pa(pipes.resistance, flow) - slope * flow - boost_pa]
            ),
        )
        return solution[self.size :], solution[: self.size]

    def temperatures(self, drawn: Floats, bypass: Floats, fed: Floats, flow: Floats) -> Floats:
        pipes, consumers = self.circuit.pipes, self.circuit.consumers
        tail, head = np.where(flow >= 0, pipes.start, pipes.end), np.where(flow >= 0, pipes.end, pipes.start)
        magnitude = np.abs(flow)
        kept = physics.kept_share("exponential", pipes.cooling_kg_s, np.maximum(magnitude, STILL_KG_S))
        if bypass.any():  # like a pipe that loses nothing
            tail, head = np.concatenate([tail, consumers.hot]), np.concatenate([head, consumers.cold])
            magnitude, kept = (
                np.concatenate([magnitude, bypass]),
                np.concatenate([kept, np.ones(len(bypass))]),
            )
        outlets = np.concatenate([self.hot, consumers.cold])
        given = np.concatenate([fed, drawn])
        inflow = sum_at(head, magnitude, self.size) + sum_at(outlets, given, self.size)
        brought = sum_at(
            outlets, given * np.concatenate([self.outlet_k, consumers.return_excess_k]), self.size
        )
        every = np.arange(self.size)
        return _solve([every, head], [every, tail], [inflow + 1e-12, -magnitude * kept], brought)

    def pressures(self, friction_pa: Floats) -> Floats:
        """Lower each part of the return side until its worst-placed consumer has just enough."""
        consumers = self.circuit.consumers
        served = consumers.passed
        lacking_pa = consumers.min_dp_pa - physics.head_pa(consumers, friction_pa)
        lowering_pa = np.zeros(len(self.grounds))
        np.maximum.at(lowering_pa, self.part[consumers.cold[served]], lacking_pa[served])
        lowering_pa -= lowering_pa[self.part[self.circuit.reference_point]]
        return physics.static_pressure_pa(self.circuit) + friction_pa - lowering_pa[self.part]


def _solve(rows: list[Indices], columns: list[Indices], entries: list[Floats], right_side: Floats) -> Floats:
    places = (np.concatenate(rows), np.concatenate(columns))
    matrix = csc_matrix((np.concatenate(entries), places), shape=(len(right_side),) * 2)
    return splu(matrix).solve(right_side)
