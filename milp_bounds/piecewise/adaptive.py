"""The piecewise-linear MILP, with breakpoints added where its solution breaks the problem's terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from milp_bounds.arrays import HUGE, Floats
from milp_bounds.branch_and_bound.search import Client
from milp_bounds.lp.envelopes import relax
from milp_bounds.lp.highs import LinearProgram
from milp_bounds.lp.region import Region
from milp_bounds.modelling.problem import Box
from milp_bounds.piecewise.pieces import Breakpoints, with_pieces
from milp_bounds.piecewise.tangents import Tangents

CUT_PER_ROUND = 8  # variables
NARROWING = 6  # a new piece around the solution reaches this fraction of the old one to either side


def refine(latest_root: Callable[[], Region], client: Client, choose_tangents: bool = True) -> None:
    """Solve one MILP after another, each on the tightest root there is by then."""
    by_origin: defaultdict[int, list[float]] = defaultdict(list)  # by variable of the original problem
    tangents = None
    while client.remaining_s > 0 and not (root := latest_root()).empty:
        if choose_tangents and (tangents is None or tangents.root is not root):
            tangents = Tangents(root, client)
        origin = root.space.simplified.origin
        breakpoints = {variable: by_origin[origin[variable]] for variable in range(root.problem.size)}
        chosen = 0 if tangents is None else tangents.count
        if (solved := solve_milp(root, breakpoints, client, tangents)) is None:
            return
        added = _add_breakpoints(root, solved, breakpoints) if solved.bound < client.target else 0
        client.count("breakpoints", added)
        if not added and (tangents is None or tangents.count == chosen):
            return


def _add_breakpoints(root: Region, solved: Region, breakpoints: Mapping[int, list[float]]) -> int:
    """Around the solution, on the variables whose errors cost most. Returns how many."""
    if solved.values is None:
        return 0
    values, blame = root.problem.when_on(solved.values[: root.problem.size]), solved.blame_by_argument()
    part, whole = solved.problem.parts[len(root.problem.parts) :, :2].T
    np.add.at(blame, whole, blame[part])
    blame = np.where((root.box.width < HUGE) & ~np.isnan(values), blame[: root.problem.size], 0)
    added = 0
    for variable in np.argsort(-blame)[:CUT_PER_ROUND]:
        if blame[variable] > blame.max() / 20:
            ends = root.box.lower[variable], root.box.upper[variable]
            new = _around(values[variable], np.clip([*ends, *breakpoints[variable]], *ends))
            breakpoints[variable].extend(new)
            added += len(new)
    return added


def _around(value: float, points: Floats) -> list[float]:
    points = np.unique(points)
    if len(points) < 2:
        return []
    after = int(np.clip(np.searchsorted(points, value), 1, len(points) - 1))
    low, high = points[after - 1], points[after]
    reach = max((high - low) / NARROWING, 1e-7 * abs(value))
    return [point for point in (value - reach, value + reach) if low + reach / 4 < point < high - reach / 4]


def even_breakpoints(root: Region, pieces: int) -> Breakpoints:
    """Equal pieces for the argument of every curve: one of them is a factor of nearly every product."""
    variables = np.unique(root.problem.curve_variables[:, 1]).tolist()
    ranges = {v: (root.box.lower[v], root.box.upper[v]) for v in variables if root.box.width[v] < HUGE}
    return {variable: np.linspace(*ends, pieces + 1).tolist() for variable, ends in ranges.items()}


def solve_milp(
    root: Region, breakpoints: Breakpoints, client: Client, tangents: Tangents | None = None
) -> Region | None:
    """Report the MILP's bound. Returns the region in which its binaries are as in its solution."""
    problem = with_pieces(root.problem, root.box, breakpoints)
    if (region := Region.root_of(problem)).empty:
        return None
    # A piece has the envelope of its own range, so the anchors of the root serve the root's variables alone.
    anchors = [np.append(point, np.full(problem.size - len(point), np.nan)) for point in root.anchors()]
    integral, relaxation = problem.integral, relax(problem, region.box, anchors)
    if tangents is not None:
        relaxation = tangents.put_into(relaxation, region.space)
    program = LinearProgram(relaxation, integral=integral)
    gap = (client.cost - client.target) / 4 if client.cost < np.inf else 1e-6
    answer = (
        program.minimise(client, problem.objective)
        if not integral.any()
        else program.branch_and_bound(client, client.target, gap, client.prove)
    )
    client.prove(answer.bound)
    client.count("milps")
    client.count("milp_nodes", program.nodes)
    if answer.values is None:
        return None
    if tangents is not None:
        tangents.add_broken(answer.values)
    client.suggest(root.space.simplified.expand(answer.values[: root.problem.size]))
    chosen = np.round(answer.values)
    lower, upper = (np.where(integral, chosen, end) for end in (region.box.lower, region.box.upper))
    upper[problem.objective] = np.inf
    return replace(region, box=Box(lower, upper), bound=root.bound).bounded(client)
