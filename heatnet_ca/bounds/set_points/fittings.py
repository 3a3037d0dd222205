"""Valves and boosters: the pressure that they take or add beside friction, and what the boosters cost."""

from heatnet_ca.bounds.kernels.intervals import HUGE, TINY, Box, Range, get, narrow, positive_part, signed
from heatnet_ca.bounds.kernels.jit import Record, kernel
from heatnet_ca.bounds.set_points.lp.program import Program, add_cost, new_term
from heatnet_ca.bounds.set_points.tables import Tables


@kernel
def narrow_fittings(tables: Tables, box: Box) -> None:
    zero, positive = Range(0.0, 0.0), Range(0.0, HUGE)
    for switch in tables.switches:
        if box[switch.flow, 0] > 0 or box[switch.flow, 1] < 0:
            narrow(box, switch.closed, zero)
        if box[switch.held_back, 0] > 0 or box[switch.held_back, 1] < 0:
            narrow(box, switch.closed, Range(1.0, 1.0))
        if box[switch.closed, 0] > 0:
            narrow(box, switch.flow, zero)
        if box[switch.closed, 1] < 1:
            narrow(box, switch.held_back, zero)
    for throttle in tables.throttles:  # it only takes pressure, so the two never differ in sign
        for sign in (1.0, -1.0):
            if signed(get(box, throttle.flow), sign).low > 0:
                narrow(box, throttle.held_back, signed(positive, sign))
            if signed(get(box, throttle.held_back), sign).low > 0:
                narrow(box, throttle.flow, signed(positive, sign))
    for booster in tables.boosters:
        if boosted_kg_s(booster, box).high == 0:
            narrow(box, booster.boost, zero)
        if box[booster.boost, 0] > 0:
            narrow(box, booster.flow, signed(Range(TINY, HUGE), booster.sign))


@kernel
def boosted_kg_s(booster: Record, box: Box) -> Range:
    return positive_part(signed(get(box, booster.flow), booster.sign))


@kernel
def write_boosters(tables: Tables, box: Box, program: Program) -> None:
    """flow · boost, exact where either is least."""
    for booster in tables.boosters:
        flow, boost = boosted_kg_s(booster, box), get(box, booster.boost)
        least_pa = boost.low if flow.low > 0 else 0.0  # else the water may run the other way
        rest = (flow - flow.low) * (boost - least_pa) - Range(flow.low, flow.low) * least_pa
        work = new_term(program, booster.flow, booster.sign * least_pa, booster.boost, flow.low, rest)
        add_cost(program, work, booster.price * booster.sides)
