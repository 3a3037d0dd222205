"""Write the valve or the booster of a link. On a mirrored link, its pressure is the mean of both sides'."""

from heatnet_ca.bounds.kernels.intervals import HUGE
from heatnet_ca.bounds.reductions.ranges import pump_price
from heatnet_ca.bounds.set_points.layout.draft import Draft, Variable
from heatnet_ca.bounds.set_points.layout.junctions import Link
from heatnet_ca.model.components.fittings import SWITCH


def add_fitting(draft: Draft, link: Link, flow: Variable) -> tuple[Variable, float]:
    """Returns a variable, and the sign with which it adds to the link's drop in level."""
    run, pipes = link.runs[0], draft.circuit.pipes
    if run.most_boost_pa:
        boost, sign = draft.variable(0, run.most_boost_pa, flow.junction), run.signs[0]
        price = pump_price(draft.circuit, pipes)[run.pipes[0]]
        draft.rows["boosters"].append(
            dict(flow=flow, boost=boost, sign=sign, price=price, sides=len(link.runs))
        )
        return boost, -sign
    held_back = draft.variable(-HUGE, HUGE, flow.junction)
    if run.valve == SWITCH:
        trench, switches = pipes.id[run.pipes[0]], draft.rows["switches"]
        closed = next((row["closed"] for row in switches if row["trench"] == trench), None) or draft.variable(
            0, 1
        )
        switches.append(dict(flow=flow, held_back=held_back, closed=closed, trench=trench))
    else:
        draft.rows["throttles"].append(dict(flow=flow, held_back=held_back))
    return held_back, 1
