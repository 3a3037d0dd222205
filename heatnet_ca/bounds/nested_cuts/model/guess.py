"""The rough state that the nodes' LP solutions suggest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.nested_cuts.model.sites import Sites
from heatnet_ca.bounds.nested_cuts.model.system import System
from heatnet_ca.bounds.reductions.core import weight_pa
from heatnet_ca.model.state import State


class Guess(NamedTuple):
    """Views of one vector: by site, by link (signed), and by supplier."""

    warmth: Floats
    chill: Floats
    head: Floats
    flow: Floats
    plant_flow: Floats
    plant_heat: Floats

    @classmethod
    def of(cls, sites: Sites, vector: Floats) -> Guess:
        return cls(*np.split(vector, np.cumsum(_lengths(sites))[:-1]))


def _lengths(sites: Sites) -> list[int]:
    return [len(sites.all)] * 3 + [len(sites.links)] + [len(sites.plants)] * 2


def gather(sites: Sites, solutions: Sequence[tuple[System, Floats]]) -> Floats:
    """The vector of a `Guess`. Where two nodes give a value, the earlier counts."""
    vector = np.zeros(sum(_lengths(sites)))
    guess = Guess.of(sites, vector)
    guess.warmth[:], guess.chill[:] = -sites.datum_k, sites.datum_k
    for system, values in reversed(solutions):
        for (field, index), variable in system.named.items():
            sign = system.signs[index] if field == "flow" else 1
            getattr(guess, field)[index] = sign * values[variable.number]
    return vector


def state_on_core(sites: Sites, vector: Floats) -> State:
    circuit, guess, consumers = sites.circuit, Guess.of(sites, vector), sites.circuit.consumers
    state = State(
        excess_k=np.zeros(len(circuit.points)),
        pressure_pa=np.zeros(len(circuit.points)),
        pipe_flow_kg_s=np.zeros(len(circuit.pipes)),
        consumer_flow_kg_s=np.zeros(len(consumers)),
        supplier_flow_kg_s=guess.plant_flow,
        supplier_heat_kw=guess.plant_heat * circuit.heat_capacity_kj_per_kg_k,
        tank_flow_kg_s=np.zeros(0),
        tank_heat_kw=np.zeros(0),
    )
    hot, cold = [site.hot for site in sites.all], [site.cold for site in sites.all]
    state.excess_k[hot], state.excess_k[cold] = sites.datum_k + guess.warmth, sites.datum_k - guess.chill
    half_pa = _heads(sites, guess.flow) * sites.pa_unit / 2
    state.pressure_pa[hot], state.pressure_pa[cold] = half_pa, -half_pa
    state.pressure_pa[:] -= weight_pa(circuit)
    for link, flow in zip(sites.links, guess.flow, strict=True):
        for run in link.runs:
            run.write_flow(state, flow)
    own = list(sites.core.consumers)
    fall_k = np.maximum(state.excess_k[consumers.hot[own]] - consumers.return_excess_k[own], 1e-6)
    state.consumer_flow_kg_s[own] = consumers.demand_kw[own] / circuit.heat_capacity_kj_per_kg_k / fall_k
    return state


def _heads(sites: Sites, flows: Floats) -> Floats:
    """Those that the flows give along the least resistant links. Each node's own are far less consistent."""
    graph, heads = nx.MultiGraph(), np.zeros(len(sites.all))
    graph.add_node(0)
    for number, link in enumerate(sites.links):
        graph.add_edge(link.start, link.end, number, weight=link.resistance)
    tree = nx.minimum_spanning_tree(graph)
    for parent, site in nx.bfs_edges(tree, 0):
        (number,) = tree[parent][site]
        link, flow = sites.links[number], flows[number]
        heads[site] = heads[parent] + (1 if link.start == site else -1) * link.resistance * flow * abs(flow)
    return heads - heads.min() + sites.least_head
