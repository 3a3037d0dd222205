"""After a box's LP: narrow the box by the duals, and rate each variable as the one to split next.

A rating has two parts. The *reach* is how much flow a variable's range leaves open, and guides wide boxes.
The *blame* is how much the remainders that the variable causes take off the LP's bound, and guides narrow
ones. Ratings only steer the search, so no bound depends on them.
"""

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import TINY, Box
from heatnet_ca.bounds.kernels.jit import kernel
from heatnet_ca.bounds.kernels.vectors import clear, copy
from heatnet_ca.bounds.set_points.hydraulics import flow_width_kg_s
from heatnet_ca.bounds.set_points.lp.basis import Basis
from heatnet_ca.bounds.set_points.lp.duals import narrow_by_reduced_costs, narrow_by_tableau_row
from heatnet_ca.bounds.set_points.lp.program import COLUMNS, Program
from heatnet_ca.bounds.set_points.lp.scaled import UNLIMITED, Scaled
from heatnet_ca.bounds.set_points.lp.simplex import Simplex
from heatnet_ca.bounds.set_points.tables import NONE, Tables

BLAME_WEIGHT = 3.0
MOST_BLAMED = 12  # so many variables are narrowed by their tableau rows, besides the set-points
LEAST_RISE_K, TYPICAL_RISE_K, HEAT_WEIGHT = 15.0, 40.0, 0.2
NARROWEST = 1e-6  # as a share of a range's ends: boxes are stored with seven digits


@kernel
def _width(box: Box, variable: int) -> float:
    return box[variable, 1] - box[variable, 0]


@kernel
def _blame_causes(tables: Tables, program: Program, simplex: Simplex, blame: Floats) -> None:
    clear(blame)
    for column in range(tables.lp_variables, program.counts[COLUMNS]):
        first, second = program.causes[column, 0], program.causes[column, 1]
        if first != NONE:
            loss = abs(simplex.reduced_cost[column])
            for station in tables.stations:
                if second == station.head:  # a pump's term is exact at the least head
                    loss *= max((1 + simplex.solution[second]) / 2, 0.02)
            blame[first] += loss
            blame[second] += loss
    for station in tables.stations:
        blame[station.head] = 0.0  # it follows from the flows
        if station.end - station.first == 1:
            flow = tables.units[station.first].flow
            blame[station.flow], blame[flow] = blame[station.flow] + blame[flow], 0.0


@kernel
def _blame_open_links(tables: Tables, box: Box, blame: Floats) -> None:
    """The links that may stand still share the blame for their loss by how much each cools."""
    total_kg_s = TINY
    for sharing in range(2):
        for run in tables.runs:
            if box[run.flow, 0] <= 0 <= box[run.flow, 1] and _width(box, run.flow) > 0:
                for pipe in range(run.first, run.last):
                    if sharing:
                        blame[run.flow] += blame[tables.open_loss] * tables.cooling_kg_s[pipe] / total_kg_s
                    else:
                        total_kg_s += tables.cooling_kg_s[pipe]
    blame[tables.open_loss] = 0.0


@kernel
def _narrow_by_tableau(
    tables: Tables, box: Box, lp: Scaled, basis: Basis, simplex: Simplex, slack: float, left: Floats
) -> None:
    """`left` holds the blame, and is used up."""
    for turn in range(len(tables.set_points) + MOST_BLAMED):
        column = tables.set_points[min(turn, len(tables.set_points) - 1)]
        if turn >= len(tables.set_points):
            for other in range(tables.lp_variables):
                if left[other] > left[column]:
                    column = other
        if left[column] >= 0 and basis.row_of[column] != NONE:
            narrow_by_tableau_row(lp, basis, simplex, box, column, slack)
        left[column] = -1.0


@kernel
def _measure_reach(tables: Tables, box: Box, reach_kg_s: Floats) -> None:
    clear(reach_kg_s)
    return_k = 0.0
    for load in tables.loads:
        by_temperature = _width(box, load.flow)
        if load.opened != NONE:
            reach_kg_s[load.opened] = _width(box, load.opened)
            by_temperature = max(by_temperature - reach_kg_s[load.opened], 0.0)
        reach_kg_s[tables.points[load.hot].excess] += by_temperature
        return_k += load.return_k / len(tables.loads)
    for link in tables.links:
        reach_kg_s[link.flow] = max(min(-box[link.flow, 0], box[link.flow, 1]), 0.0)
        if link.fitting != NONE and _width(box, link.fitting) > 0:  # its flow is a set-point
            reach_kg_s[link.flow] = _width(box, link.flow)
    for station in tables.stations:
        excess = tables.points[station.hot].excess
        most_kg_s = max(-box[station.flow, 0], box[station.flow, 1])
        by_temperature = _width(box, excess) * most_kg_s / max(box[excess, 1] - return_k, LEAST_RISE_K)
        reach_kg_s[excess] = max(reach_kg_s[excess], by_temperature)
        reach_kg_s[station.flow] = _width(box, station.flow)
    for unit in tables.units:
        reach_kg_s[unit.heat] = HEAT_WEIGHT * _width(box, unit.heat) / TYPICAL_RISE_K


def narrow_and_rate(
    tables: Tables,
    box: Box,
    program: Program,
    lp: Scaled,
    basis: Basis,
    simplex: Simplex,
    slack: float,
    blame: Floats,
    ratings: Floats,
) -> float:
    """`slack` is how far the cost may rise above the LP's bound.

    Returns the sum of the flows' widths, which is negative if the box has become empty.
    """
    _blame_causes(tables, program, simplex, blame)
    _blame_open_links(tables, box, blame)
    narrow_by_reduced_costs(lp, simplex, box, tables.lp_variables, slack)
    copy(ratings, blame)
    _narrow_by_tableau(tables, box, lp, basis, simplex, slack, ratings)
    _measure_reach(tables, box, ratings)
    furthest_kg_s = all_blame = TINY
    for variable in range(len(box)):
        width = _width(box, variable)
        if width < 0:
            return -1.0
        if not NARROWEST * max(-box[variable, 0], box[variable, 1], 1e-6) < width < UNLIMITED:
            ratings[variable] = blame[variable] = 0.0
        furthest_kg_s, all_blame = max(furthest_kg_s, ratings[variable]), all_blame + blame[variable]
    for variable in range(len(box)):
        ratings[variable] = ratings[variable] / furthest_kg_s + BLAME_WEIGHT * blame[variable] / all_blame
    return flow_width_kg_s(tables, box)
