"""Enclose the flows of all links at once, from the ranges of what enters and leaves at the junctions.

Mass balances give m = T d + C z: the injections d flow along a spanning tree, and z round each loop. On its
range, a link's friction is a · m + b for a slope a and some b in a range. Friction adds up to zero round each
loop, so G z + Cᵀ A T d + Cᵀ b = 0 with G = Cᵀ A C. For *any* matrix K, therefore,

    z = −K Cᵀ A T d − K Cᵀ b + (I − K G) z.

With K near the inverse of G the last term vanishes, and each flow is a linear function of d and b.
A valve or a booster adds its pressure to b. Where that leaves a loop's equation useless, K leaves it out, and
the last term passes on the known range of that z.
"""

from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import ROUNDING, TINY, ULPS, Box, Range, get, narrow, signed
from heatnet_ca.bounds.kernels.jit import kernel, summing_kernel
from heatnet_ca.bounds.kernels.vectors import add_row, clear, dot
from heatnet_ca.bounds.set_points.tables import NONE, Tables

MIDDLE, RADIUS = 0, 1


class LoopWork(NamedTuple):
    injection: Floats  # d, as middle and radius
    slope: Floats  # a
    rest: Floats  # b, as middle and radius
    stiffness: Floats  # G
    inverse: Floats  # K
    by_rest: Floats  # K Cᵀ
    by_injection: Floats  # K Cᵀ A T
    is_left_out: Floats  # by loop
    leftover: Floats  # (I − K G) z and the rounding, as middle and radius
    link_row: Floats
    junction_row: Floats

    @classmethod
    def for_tables(cls, tables: Tables) -> "LoopWork":
        (links, loops), junctions = tables.loops.shape, len(tables.points)
        shapes = [(2, junctions), links, (2, links), (loops, loops), (loops, loops), (loops, links)]
        return cls(*map(np.zeros, [*shapes, (loops, junctions), loops, (2, loops), links, junctions]))


@kernel
def linearise_square(flow: Range) -> tuple[float, Range]:
    """The chord's slope s, and the range of m |m| − s m. That has its turning points at m = ± s / 2."""
    low, high = flow.low, flow.high
    slope = abs(low + high) if low * high >= 0 else (low * low + high * high) / (high - low)
    at_low, at_high = low * (abs(low) - slope), high * (abs(high) - slope)
    least = -slope * slope / 4 if low < slope / 2 < high else min(at_low, at_high)
    most = slope * slope / 4 if low < -slope / 2 < high else max(at_low, at_high)
    error = ROUNDING * max(low * low, high * high)
    return slope, Range(min(least, at_low) - error, max(most, at_high) + error)


@kernel
def _read_box(tables: Tables, box: Box, work: LoopWork) -> float:
    """Fill in d, a and b. Returns a cap on the sum of all |d| and |z|, which scales the rounding errors."""
    injection, size_kg_s = work.injection, 0.0
    for junction in range(injection.shape[1]):
        injection[MIDDLE, junction] = injection[RADIUS, junction] = 0.0
    for index in range(len(tables.injections)):
        term, junction = tables.injections[index], tables.injected_at[index]
        flow = get(box, term.variable)
        injection[MIDDLE, junction] += term.weight * (flow.low + flow.high) / 2
        injection[RADIUS, junction] += (flow.high - flow.low) / 2
        size_kg_s += max(abs(flow.low), abs(flow.high))
    for index in range(len(tables.links)):
        link = tables.links[index]
        slope, rest = linearise_square(get(box, link.flow))
        work.slope[index] = link.resistance * slope
        rest = rest * link.resistance
        if link.fitting != NONE:
            rest = rest + signed(get(box, link.fitting), link.fitting_sign)
        work.rest[MIDDLE, index] = (rest.low + rest.high) / 2
        work.rest[RADIUS, index] = (rest.high - rest.low) / 2
    return size_kg_s * (1 + len(tables.chords))


@kernel
def _invert(matrix: Floats, is_left_out: Floats, inverse: Floats) -> None:
    """Gauss-Jordan on a positive semi-definite matrix. Loops left out, or without any slope, get zeros."""
    size = len(matrix)
    for row in range(size):
        for column in range(size):
            inverse[row, column] = matrix[row, column]
    for pivot in range(size):
        usable = not is_left_out[pivot] and inverse[pivot, pivot] > 1e-10 * matrix[pivot, pivot] + TINY
        scale = 1 / inverse[pivot, pivot] if usable else 0.0
        inverse[pivot, pivot] = 1.0
        for column in range(size):
            inverse[pivot, column] *= scale
        for row in range(size):
            if row != pivot:
                factor, inverse[row, pivot] = inverse[row, pivot], 0.0
                add_row(inverse[row], inverse[pivot], -factor)


@kernel
def _solve_loops(tables: Tables, box: Box, work: LoopWork) -> None:
    loops, count = tables.loops, len(tables.chords)
    for loop in range(count):
        clear(work.stiffness[loop])
        unknown_pa = 0.0
        for link in range(len(loops)):
            if loops[link, loop]:
                add_row(work.stiffness[loop], loops[link], loops[link, loop] * work.slope[link])
                fitting = tables.links[link].fitting
                unknown_pa += 0.0 if fitting == NONE else box[fitting, 1] - box[fitting, 0]
        flow = get(box, tables.links[tables.chords[loop]].flow)
        work.is_left_out[loop] = unknown_pa > work.stiffness[loop, loop] * (flow.high - flow.low)
    _invert(work.stiffness, work.is_left_out, work.inverse)
    for index in range(len(loops)):  # parents first
        link = tables.links[index]
        for loop in range(count):
            response = dot(work.inverse[loop], loops[index])
            work.by_rest[loop, index] = response
            if link.child != NONE:
                step = link.towards_root * work.slope[index] * response
                work.by_injection[loop, link.child] = work.by_injection[loop, link.parent] + step


@kernel
def _bound_leftovers(tables: Tables, box: Box, work: LoopWork, size_kg_s: float, rounding: float) -> None:
    """For each z: the term (I − K G) z, and the rounding of all products with K."""
    count = len(tables.chords)
    middle, radius = work.leftover[MIDDLE], work.leftover[RADIUS]
    clear(middle)
    clear(radius)
    for other in range(count):
        flow = get(box, tables.links[tables.chords[other]].flow)
        friction_pa = work.stiffness[other, other] * size_kg_s
        for link in range(len(tables.links)):
            friction_pa += abs(tables.loops[link, other]) * (
                abs(work.rest[MIDDLE, link]) + work.rest[RADIUS, link]
            )
        for loop in range(count):
            left = (loop == other) - dot(work.inverse[loop], work.stiffness[other])
            middle[loop] += left * (flow.low + flow.high) / 2
            radius[loop] += abs(left) * ((flow.high - flow.low) / 2 + rounding * max(-flow.low, flow.high))
            radius[loop] += rounding * abs(work.inverse[loop, other]) * friction_pa


@summing_kernel
def _weighted(row: Floats, ranges: Floats, first: int, end: int, shift: float) -> tuple[float, float]:
    """The middle and the radius of Σ (row − shift) · ranges."""
    weights, middles, radii = row[first:end], ranges[MIDDLE][first:end], ranges[RADIUS][first:end]
    middle = radius = 0.0
    for index in range(len(weights)):
        middle += (weights[index] - shift) * middles[index]
        radius += abs(weights[index] - shift) * radii[index]
    return middle, radius


@kernel
def narrow_flows(tables: Tables, box: Box, work: LoopWork) -> None:
    size_kg_s = _read_box(tables, box, work)
    rounding = ULPS * 4 * (16 + len(tables.links) + len(tables.injections))
    _solve_loops(tables, box, work)
    _bound_leftovers(tables, box, work, size_kg_s, rounding)
    row, radii = work.junction_row, work.injection[RADIUS]
    for index in range(len(tables.links)):
        link, leftover, error = tables.links[index], 0.0, rounding * size_kg_s
        clear(row)
        clear(work.link_row)
        for junction in range(link.child, link.last):
            row[junction] = link.towards_root
        for loop in range(len(tables.chords)):
            if tables.loops[index, loop]:
                add_row(row, work.by_injection[loop], -tables.loops[index, loop])
                add_row(work.link_row, work.by_rest[loop], -tables.loops[index, loop])
                leftover += tables.loops[index, loop] * work.leftover[MIDDLE, loop]
                error += work.leftover[RADIUS, loop]
        by_rest, rest_radius = _weighted(work.link_row, work.rest, 0, len(tables.links), 0.0)
        # The injections of a part add up to zero, so any constant may be taken off the row.
        # Taking a station's own entry off removes that station's range from the sum.
        for choice in range(tables.station_injections + 1):
            if choice == tables.station_injections:
                shift = _mean(row, radii, link.first, link.end)
            elif link.first <= tables.injected_at[choice] < link.end:
                shift = row[tables.injected_at[choice]]
            else:
                continue
            middle, radius = _weighted(row, work.injection, link.first, link.end, shift)
            middle, radius = middle + by_rest + leftover, radius + rest_radius + error
            narrow(box, link.flow, Range(middle - radius, middle + radius))


@summing_kernel
def _mean(row: Floats, weights: Floats, first: int, end: int) -> float:
    values, shares = row[first:end], weights[first:end]
    total, weight = 0.0, TINY
    for index in range(len(values)):
        total += values[index] * shares[index]
        weight += shares[index]
    return total / weight


@kernel
def flow_width_kg_s(tables: Tables, box: Box) -> float:
    """A measure of a box's size: the sum of the widths of its flows."""
    width = 0.0
    for link in tables.links:
        width += box[link.flow, 1] - box[link.flow, 0]
    for load in tables.loads:
        width += box[load.flow, 1] - box[load.flow, 0]
    return width
