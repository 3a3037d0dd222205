"""The operating point that makes a generated network feasible: the main supplier serves everyone alone.

Under the linear law a loop cannot be added blindly, since each of its pipes must carry at least k. The
generator keeps a loop only if this steady state still exists. It is worked out here by a fixed-point
iteration, not by one of our solvers, so that no change to those can change the network that a seed gives.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from heatnet_ca.model.circuit import Floats, Indices

SUPPLY_TEMPS_C = (150.0, 120.0, 95.0, 75.0, 60.0)  # a cooler supply moves more water through the loops
AMBIENT_C, RETURN_C, HEAT_CAPACITY_KJ_PER_KG_K = 14.0, 40.0, 4.184
MARGIN = 1.2  # on a pipe's least and largest flow
MAX_ROUNDS = 500


@dataclass(frozen=True, eq=False)
class Water:
    """How the water cools on its way, and how warm each site returns it."""

    heat_loss: str
    ambient_c: float
    return_c: Floats | float


PAPER_WATER = Water("linear", AMBIENT_C, RETURN_C)


@dataclass(frozen=True, eq=False)
class Grid:
    """The supply side of a mirrored network fed at site 0. Its first pipes form a tree over all sites."""

    start: Indices
    end: Indices
    resistance: Floats
    cooling_kg_s: Floats
    max_flow_kg_s: Floats
    water: Water


@dataclass(frozen=True, eq=False)
class Supply:
    """The steady state of the supply side, by site."""

    temp_c: Floats
    drop_pa: Floats  # by friction, from site 0


def steady_supply(grid: Grid, demand_kw: Floats, temp_c: float) -> Supply | None:
    hydraulics, sites = _Hydraulics(grid, len(demand_kw)), len(demand_kw)
    flow = _steady_flows(grid, hydraulics, demand_kw, temp_c)
    if flow is None:
        return None
    excess_k = (temp_c - grid.water.ambient_c) * _kept_shares(grid, flow, sites)
    drop_pa = hydraulics.tree.solve((grid.resistance * flow * abs(flow))[: sites - 1], trans="T")
    return Supply(grid.water.ambient_c + excess_k, np.r_[0, drop_pa])


def workable_temp_c(grid: Grid, demand_kw: Floats) -> float | None:
    """The hottest of `SUPPLY_TEMPS_C` with a steady state that keeps every pipe within its limits."""
    hydraulics = _Hydraulics(grid, len(demand_kw))
    least_kg_s = MARGIN * grid.cooling_kg_s * hydraulics.in_loop
    for temp_c in SUPPLY_TEMPS_C:
        flow = _steady_flows(grid, hydraulics, demand_kw, temp_c)
        if flow is not None and np.all(
            (least_kg_s <= abs(flow)) & (MARGIN * abs(flow) <= grid.max_flow_kg_s)
        ):
            return temp_c
    return None


class _Hydraulics:
    """Pipe flows for given draws: the tree's flows, plus a circulation in each loop."""

    def __init__(self, grid: Grid, sites: int) -> None:
        count, pipes = len(grid.start), np.arange(len(grid.start))
        arrivals = sparse.csc_array((np.ones(count), (grid.end, pipes)), shape=(sites, count))
        departures = sparse.csc_array((np.ones(count), (grid.start, pipes)), shape=(sites, count))
        incidence = (arrivals - departures)[1:].tocsc()
        self.resistance = grid.resistance
        self.tree = splu(incidence[:, : sites - 1])
        self.circulation = np.zeros(count - sites + 1)
        chords = incidence[:, sites - 1 :].toarray()
        self.loops = np.vstack([-self.tree.solve(chords), np.eye(len(self.circulation))])
        self.in_loop = self.loops.any(axis=1)

    def flows(self, draw_kg_s: Floats) -> Floats:
        """Newton's method on the pressure drop around each loop, from the previous circulation."""
        through_tree = np.concatenate([self.tree.solve(draw_kg_s[1:]), np.zeros_like(self.circulation)])
        for _ in range(MAX_ROUNDS):
            flow = through_tree + self.loops @ self.circulation
            slope = 2 * self.resistance * np.maximum(abs(flow), 1e-6)
            drop = self.resistance * flow * abs(flow)
            step = np.linalg.solve(self.loops.T * slope @ self.loops, self.loops.T @ drop)
            self.circulation -= step
            if np.all(abs(step) < 1e-9):
                break
        return flow


def _steady_flows(grid: Grid, hydraulics: _Hydraulics, demand_kw: Floats, temp_c: float) -> Floats | None:
    spread_k, supply_k = temp_c - grid.water.return_c, temp_c - grid.water.ambient_c
    lossless_kg_s = demand_kw / (HEAT_CAPACITY_KJ_PER_KG_K * spread_k)
    draw_kg_s = lossless_kg_s
    for _ in range(MAX_ROUNDS):
        flow = hydraulics.flows(draw_kg_s)
        lost_share = 1 - _kept_shares(grid, flow, len(demand_kw))
        # A consumer's heat balance, arranged so that it never divides by a temperature that is still wrong.
        previous, draw_kg_s = draw_kg_s, lossless_kg_s + draw_kg_s * lost_share * supply_k / spread_k
        if np.allclose(draw_kg_s, previous, rtol=1e-6, atol=0):
            return flow
    return None


def _kept_shares(grid: Grid, flow: Floats, sites: int) -> Floats:
    """Each site's excess temperature as a share of the supplier's."""
    source, target = np.where(flow > 0, grid.start, grid.end), np.where(flow > 0, grid.end, grid.start)
    entering = np.maximum(np.bincount(target, abs(flow), sites), 1e-12)
    if grid.water.heat_loss == "linear":
        arriving = np.maximum(abs(flow) - grid.cooling_kg_s, 0)
    else:
        arriving = abs(flow) * np.exp(-grid.cooling_kg_s / np.maximum(abs(flow), 1e-12))
    weight = arriving / entering[target]
    mixing = sparse.csc_array((weight, (target, source)), shape=(sites, sites))
    return spsolve(sparse.eye_array(sites, format="csc") - mixing, np.eye(1, sites).ravel())
