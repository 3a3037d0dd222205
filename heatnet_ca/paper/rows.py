"""The methods that change the model before the search: `Cycle`, `SupRet` and `MixSimpl`."""

from itertools import product

import casadi as ca
import numpy as np
import pyscipopt as scip

from heatnet_ca.bounds.lifted.links import Links
from heatnet_ca.bounds.reductions.core import Core
from heatnet_ca.model.vectors import sum_at, take
from heatnet_ca.paper.appendix import AppendixModel, list_arcs
from heatnet_ca.paper.hydraulics import Hydraulics


def add_binary_flow_conservation(water: Hydraulics) -> int:
    """A point with flow has an arc directed into it and one out of it. Returns the number of rows."""
    arcs, size = list_arcs(water), len(water.circuit.points)
    rows = [sum_at(ends, arcs.is_open, size) - water.is_live for ends in (arcs.target, arcs.source)]
    return len(water.block.require(ca.vertcat(*rows), 0, np.inf))


def add_cycle_rows(water: Hydraulics) -> int:
    """Forbid flow all round a fundamental cycle, in either sense. Returns the number of rows."""
    links = Links(Core.of(water.circuit), mirror=False)  # unreduced, so its links are the pipes
    cycles = [] if links.frictionless_cycle else links.cycles
    for cycle in cycles:
        for turn in (1, -1):
            along = sum(
                (water.is_forward if sign == turn else water.is_backward)[pipe] for pipe, sign in cycle
            )
            water.block.require(ca.SX(along), -np.inf, len(cycle) - 1)
    return 2 * len(cycles)


def tie_supply_and_return(water: Hydraulics) -> int:
    """Give each return pipe its supply pipe's flow, if the sides mirror. Returns the number of pairs."""
    links = Links(Core.of(water.circuit), mirror=True)
    if not links.mirrored:
        return 0
    for out, back in (link.runs for link in links.all):
        for pair in ((water.forward, water.backward), (water.is_forward, water.is_backward)):
            for own, twin in zip(pair, pair[:: back.signs[0]], strict=True):
                water.block.require(own[out.pipes[0]] - twin[back.pipes[0]])
    return len(links.all)


def simplify_mixing(step: AppendixModel, limit_s: float) -> int:
    """Presolve, and where one inflow is left, replace the mixing row by a linear one. Returns how many."""
    model, arcs, size = step.model, step.arcs, len(step.circuit.points)
    # Only what holds for every feasible point may be written into the original model.
    cautious = {
        "misc/allowstrongdualreds": False,
        "misc/allowweakdualreds": False,
        "limits/time": min(limit_s, 1e20),
    }
    usual = {name: model.getParam(name) for name in cautious}
    model.setParams(cautious)
    model.presolve()
    possible = np.ones(len(arcs.target), bool)
    if model.getStage() == scip.SCIP_STAGE.PRESOLVED:
        for arc, term in enumerate(step.terms(arcs.is_open)):
            possible[arc] = isinstance(term, float) or model.getTransformedVar(term).getUbGlobal() > 0.5
    model.freeTransform()
    model.setParams(usual)

    sole = np.flatnonzero(possible & (np.bincount(arcs.target, possible, size) == 1)[arcs.target])
    step.require(take(arcs.is_open, np.flatnonzero(~possible)))
    step.require(take(step.excess_k, arcs.target[sole]) - take(step.arrival_k, sole))
    for rows, point in product(step.mixing_rows, arcs.target[sole]):
        model.delCons(rows[point])
    return len(sole)
