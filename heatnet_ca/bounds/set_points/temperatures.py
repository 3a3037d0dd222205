"""Narrow the temperatures, by the cooling along each run and the mixing at each point.

A run that carries m from a point at θ loses the heat θ · g(m). Under both laws g is concave and rises from
g(0) = 0, so the share kept, 1 − g(m) / m, rises too.
"""

import math

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import (
    HUGE,
    ROUNDING,
    TINY,
    Box,
    Range,
    common,
    factor_of,
    get,
    hull,
    narrow,
    narrow_if_flowing,
    positive_part,
    signed,
)
from heatnet_ca.bounds.kernels.jit import Record, Records, kernel
from heatnet_ca.bounds.set_points.tables import NONE, Tables, record_type

# What may enter at a port: the ends of its flow, g and the share kept at those ends, and the least outflow.
INFLOW = record_type("", "low high loss_low loss_high kept_low kept_high least_out slope")


def inflows_for(tables: Tables) -> Records:
    return np.zeros(len(tables.ports), INFLOW)


@kernel
def loss_kg_s(run: Record, cooling_kg_s: Floats, flow: float) -> float:
    """g(m). Only the linear law has a least flow; g(m) = m bridges the flows that it rules out."""
    if flow <= run.least_kg_s:
        return flow
    if run.least_kg_s == 0:
        return -flow * math.expm1(-cooling_kg_s[run.first] / flow)
    loss = 0.0
    for pipe in range(run.first, run.last):
        loss += cooling_kg_s[pipe] * (1 - loss / flow)
    return loss


@kernel
def read_inflows(tables: Tables, box: Box, inflows: Records) -> None:
    for index in range(len(tables.ports)):
        port, inflow = tables.ports[index], inflows[index]
        flow = signed(get(box, port.flow), port.sign)
        low, high = positive_part(flow)
        inflow.least_out = max(-flow.high, 0.0)
        if port.run == NONE:
            inflow.kept_low = inflow.kept_high = 1.0
        else:
            run = tables.runs[port.run]
            inflow.loss_low = loss_kg_s(run, tables.cooling_kg_s, low)
            inflow.loss_high = loss_kg_s(run, tables.cooling_kg_s, high)
            inflow.kept_low = 1 - inflow.loss_low / low if low > 0 else 0.0 if inflow.loss_high > 0 else 1.0
            inflow.kept_high = 1 - inflow.loss_high / high if high > 0 else 1.0
        inflow.low, inflow.high = low, high


@kernel
def loss_of(inflow: Record) -> Range:
    return Range(inflow.loss_low * (1 - ROUNDING), inflow.loss_high * (1 + ROUNDING))


@kernel
def kept_of(inflow: Record) -> Range:
    return Range(max(inflow.kept_low - ROUNDING, 0.0), inflow.kept_high + ROUNDING)


@kernel
def lost_heat(tables: Tables, run: Record, box: Box, inflows: Records) -> Range:
    forward = loss_of(inflows[run.forward]) * get(box, tables.ports[run.forward].inlet)
    backward = loss_of(inflows[run.backward]) * get(box, tables.ports[run.backward].inlet)
    return hull(forward, backward) if box[run.flow, 0] < 0 < box[run.flow, 1] else forward + backward


@kernel
def throughput_kg_s(point: Record, inflows: Records) -> float:
    """The least flow through a point. Above zero, the point is sure to be wet."""
    entering = leaving = 0.0
    for port in range(point.first, point.end):
        entering += inflows[port].low
        leaving += inflows[port].least_out
    return max(entering, leaving) * (1 - ROUNDING)


@kernel
def must_flow(tables: Tables, run: Record, inflows: Records) -> bool:
    """Under the linear law, a pipe between two wet points cannot stand still."""
    if not run.needs_flow:
        return False
    return (
        min(
            throughput_kg_s(tables.points[run.start], inflows),
            throughput_kg_s(tables.points[run.end], inflows),
        )
        > 0
    )


@kernel
def narrow_slow_flows(tables: Tables, box: Box, inflows: Records) -> None:
    """The linear law allows no flow between zero and the least one."""
    for run in tables.runs:
        if run.least_kg_s > 0:
            low, high = get(box, run.flow)
            least, moves = run.least_kg_s, must_flow(tables, run, inflows)
            if low > -least:
                low = least if low > 0 or moves else 0.0
            if high < least:
                high = -least if high < 0 or moves else 0.0
            narrow(box, run.flow, Range(low, high))


@kernel
def _coldest_mix(
    ports: Records, point: Record, box: Box, inflows: Records, left_out: int, least_kg_s: float, sign: float
) -> float:
    """A lower bound on sign · θ of a wet point; HUGE if nothing can enter.

    The heat that arrives at each port is at least slope · m + offset. For any total flow the mean is lowest
    if the lowest slopes fill up first, so it is lowest at one of the totals at which a port is full.
    """
    total = heat = size_k = 0.0
    coldest_k, count = HUGE, 0
    for port in range(point.first, point.end):
        inflow = inflows[port]
        inflow.slope = HUGE
        if inflow.high > 0 and port != left_out:
            inlet_k = box[ports[port].inlet, 0] if sign > 0 else -box[ports[port].inlet, 1]
            if inlet_k >= 0:  # g is at most its last value
                inflow.slope = inlet_k
                heat += inlet_k * (inflow.low - inflow.loss_high)
                coldest_k = min(coldest_k, inlet_k * inflow.kept_low)
            else:  # g is at least its chord
                chord = (inflow.loss_high - inflow.loss_low) / max(inflow.high - inflow.low, TINY)
                inflow.slope = inlet_k * (1 - min(max(chord, 0.0), 1.0))
                heat += inlet_k * (inflow.low - inflow.loss_low)
                coldest_k = min(coldest_k, inlet_k * inflow.kept_high)
            total += inflow.low
            size_k = max(size_k, abs(inlet_k))
            count += 1
    least_kg_s = max(least_kg_s, TINY)
    lowest_k = heat / total if total >= least_kg_s else HUGE
    for _ in range(count):
        chosen = point.first
        for port in range(point.first, point.end):
            if inflows[port].slope < inflows[chosen].slope:
                chosen = port
        slope, room = inflows[chosen].slope, inflows[chosen].high - inflows[chosen].low
        inflows[chosen].slope = HUGE
        if total < least_kg_s <= total + room:
            lowest_k = min(lowest_k, (heat + slope * (least_kg_s - total)) / least_kg_s)
        heat, total = heat + slope * room, total + room
        if total >= least_kg_s:
            lowest_k = min(lowest_k, heat / total)
    return max(lowest_k, coldest_k) - ROUNDING * size_k


@kernel
def _mix(
    ports: Records, point: Record, box: Box, inflows: Records, left_out: int, least_kg_s: float
) -> Range:
    coldest_k = _coldest_mix(ports, point, box, inflows, left_out, least_kg_s, 1.0)
    return Range(coldest_k, -_coldest_mix(ports, point, box, inflows, left_out, least_kg_s, -1.0))


@kernel
def _narrow_point(ports: Records, point: Record, box: Box, inflows: Records) -> None:
    least_kg_s, entries, sole = throughput_kg_s(point, inflows), 0, NONE
    for index in range(point.first, point.end):
        if inflows[index].high > 0:
            entries, sole = entries + 1, index
        if inflows[index].least_out > 0 and ports[index].outlet != NONE:
            narrow(box, point.excess, get(box, ports[index].outlet))
    wet = _mix(ports, point, box, inflows, NONE, least_kg_s)
    narrow(box, point.excess, wet if least_kg_s > 0 else hull(wet, Range(0.0, 0.0)))
    wet = common(wet, get(box, point.excess))
    for index in range(point.first, point.end):
        port = ports[index]
        if port.outlet != NONE and signed(get(box, port.flow), port.sign).low < 0:
            # While water leaves here, none enters here. Else two points would keep each other cold.
            leaving = wet
            if inflows[index].high > 0:
                leaving = common(wet, _mix(ports, point, box, inflows, index, least_kg_s))
            narrow_if_flowing(box, port.outlet, leaving, port.flow, -port.sign)
    if entries == 1:
        port = ports[sole]
        inlet = factor_of(wet, kept_of(inflows[sole]), get(box, port.inlet))
        narrow_if_flowing(box, port.inlet, inlet, port.flow, port.sign)


@kernel
def narrow_temperatures(tables: Tables, box: Box, inflows: Records, first: int, end: int) -> None:
    """Sweep points[first:end] there and back, until their ranges hardly shrink."""
    width_k = HUGE
    for sweep in range(12):
        before_k, width_k = width_k, 0.0
        for turn in range(end - first):
            point = tables.points[end - 1 - turn if sweep % 2 else first + turn]
            _narrow_point(tables.ports, point, box, inflows)
            width_k += box[point.excess, 1] - box[point.excess, 0]
        if not 0 <= width_k < 0.97 * before_k:
            break
