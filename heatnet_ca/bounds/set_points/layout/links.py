"""Write the links, their runs of pipes, and the arcs by which the junctions are reached."""

from collections import defaultdict

from heatnet_ca.bounds.kernels.intervals import HUGE
from heatnet_ca.bounds.reductions.cooling import Cooling
from heatnet_ca.bounds.reductions.core import Run
from heatnet_ca.bounds.set_points.layout.draft import Draft, Sum, Variable
from heatnet_ca.bounds.set_points.layout.fittings import add_fitting
from heatnet_ca.bounds.set_points.layout.junctions import Link
from heatnet_ca.bounds.set_points.tables import NONE
from heatnet_ca.model.components.fittings import OPEN


def add_links(draft: Draft) -> None:
    rows, side = draft.rows, draft.circuit.points.side
    sides = {draft.at[point]: 1 if side[point] == "supply" else -1 for point in draft.points[::-1]}
    arcs = defaultdict(list)
    for index, link in enumerate(draft.junctions.links):
        _add_link(draft, link)
        arcs[link.end].append(dict(link=index, tail=link.start, sign=sides[link.end]))
        arcs[link.start].append(dict(link=index, tail=link.end, sign=-sides[link.end]))
    for junction in range(len(draft.balances)):
        first = len(rows["arcs"])
        rows["arcs"] += arcs[junction]
        rows["junctions"].append(dict(first=first, end=len(rows["arcs"]), side=sides[junction]))


def _add_link(draft: Draft, link: Link) -> None:
    junctions, first_run = draft.junctions, len(draft.rows["runs"])
    most_kg_s = min(draft.most_kg_s + draft.most_circling_kg_s, *(run.max_flow_kg_s for run in link.runs))
    flow, drop = draft.variable(-most_kg_s, most_kg_s, max(link.start, link.end)), draft.variable(-HUGE, HUGE)
    draft.balances[link.start].terms.append((flow, -1))
    draft.balances[link.end].terms.append((flow, 1))
    equation = Sum([(draft.potentials[link.start], 1), (draft.potentials[link.end], -1), (drop, -1)])
    fitting, fitting_sign = None, 0.0
    if not link.runs[0].is_plain:
        fitting, fitting_sign = add_fitting(draft, link, flow)
        equation.terms.append((fitting, -fitting_sign))
    draft.pressure_sums.append(equation)
    root = junctions.roots[link.start]
    draft.rows["links"].append(
        dict(
            flow=flow,
            drop=drop,
            fitting=fitting or NONE,
            fitting_sign=fitting_sign,
            equation=equation,
            first=root,
            end=junctions.behind[root],
            parent=link.parent,
            child=link.child,
            last=NONE if link.child == NONE else junctions.behind[link.child],
            first_run=first_run,
            end_run=first_run + len(link.runs),
            resistance=link.runs[0].resistance,
            towards_root=1 if link.start == link.child else -1,
        )
    )
    for run in link.runs:
        _add_run(draft, run, flow)


def _add_run(draft: Draft, run: Run, flow: Variable) -> None:
    cooling, row = Cooling.of(run.cooling_kg_s, draft.circuit.heat_loss), len(draft.rows["runs"])
    forward, backward = (draft.variable(draft.coldest_k, draft.hottest_k) for _ in range(2))
    draft.ports[run.end].append(dict(flow=flow, sign=1, inlet=forward, outlet=backward, run=row))
    draft.ports[run.start].append(dict(flow=flow, sign=-1, inlet=backward, outlet=forward, run=row))
    least_kg_s = cooling.least_flow_kg_s.item()
    draft.rows["runs"].append(
        dict(
            flow=flow,
            start=draft.point_row[run.start],
            end=draft.point_row[run.end],
            first=len(draft.cooling_kg_s),
            last=len(draft.cooling_kg_s) + cooling.k.size,
            is_supply=draft.circuit.points.side[run.start] == "supply",
            needs_flow=least_kg_s > 0 and len(run.pipes) == 1 and run.valve == OPEN,
            least_kg_s=least_kg_s,
        )
    )
    draft.cooling_kg_s += cooling.k[0].tolist()
