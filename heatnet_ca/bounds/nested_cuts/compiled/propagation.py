"""Narrow a box's ranges by interval arithmetic on its relations."""

import math

from heatnet_ca.bounds.kernels.intervals import ROUNDING, Box, Range, factor_of, get, is_empty, narrow
from heatnet_ca.bounds.kernels.jit import Record, Records, kernel
from heatnet_ca.bounds.nested_cuts.compiled.bands import intercepts, preimage
from heatnet_ca.bounds.nested_cuts.tables import CURVE, HUGE, MEAN, POWER, SUM, Equations

MOST_ROUNDS = 8
MARGIN = 1e-9  # keeps ranges from shrinking to where rounding decides


@kernel
def _tighten(box: Box, variable: int, low: float, high: float) -> bool:
    """True if that took a tenth off the range."""
    width = box[variable, 1] - box[variable, 0]
    narrow(box, variable, Range(low - MARGIN - ROUNDING * abs(low), high + MARGIN + ROUNDING * abs(high)))
    return width > 1e-6 and box[variable, 1] - box[variable, 0] < 0.9 * width


@kernel
def _narrow_sum(box: Box, terms: Records, low: float, high: float) -> bool:
    least = most = size = 0.0
    for term in terms:
        one, other = term.weight * box[term.variable, 0], term.weight * box[term.variable, 1]
        least, most, size = least + min(one, other), most + max(one, other), size + abs(one) + abs(other)
    may_rise, may_fall, gained = high - least + ROUNDING * size, most - low + ROUNDING * size, False
    for term in terms:
        up, down = (may_rise, may_fall) if term.weight > 0 else (may_fall, may_rise)
        ends, weight = get(box, term.variable), abs(term.weight)
        gained |= _tighten(box, term.variable, ends.high - down / weight, ends.low + up / weight)
    return gained


@kernel
def _narrow_product(box: Box, result: int, x: int, y: int) -> bool:
    product = get(box, x) * get(box, y)
    gained = _tighten(box, result, product.low, product.high)
    for factor, other in ((x, y), (y, x)):
        left = factor_of(get(box, result), get(box, other), get(box, factor))
        gained |= _tighten(box, factor, left.low, left.high)
    return gained


@kernel
def _narrow_power(box: Box, result: int, x: int, exponent: float) -> bool:
    gained = _tighten(box, result, math.pow(box[x, 0], exponent), math.pow(abs(box[x, 1]), exponent))
    low, high = max(box[result, 0], 0.0), max(box[result, 1], 0.0)
    return _tighten(box, x, math.pow(low, 1 / exponent), math.pow(high, 1 / exponent)) or gained


@kernel
def _narrow_curve(box: Box, result: int, x: int, knots: Records) -> bool:
    image = intercepts(knots, box[x, 0], box[x, 1], 0.0)
    gained = _tighten(box, result, image.low, image.high)
    left = preimage(knots, get(box, x), get(box, result))
    return _tighten(box, x, left.low, left.high) or gained


@kernel
def _highest_mean(box: Box, terms: Records, sign: float) -> float:
    """Of sign · value, given that the weights add up to more than zero.

    The highest mean gives full weight to the values from some threshold on, so each value is tried as that.
    """
    end, highest, size = int(sign > 0), -HUGE, 0.0
    for candidate in range(1, len(terms), 2):
        threshold, total, weights = sign * box[terms[candidate].variable, end], 0.0, 0.0
        size = max(size, abs(threshold))
        for place in range(0, len(terms), 2):
            value = sign * box[terms[place + 1].variable, end]
            weight = max(box[terms[place].variable, int(value >= threshold)], 0.0)
            total, weights = total + weight * value, weights + weight
        if weights > 0:
            highest = max(highest, total / weights)
    return highest + ROUNDING * size


@kernel
def propagate(equations: Equations, system: Record, box: Box) -> bool:
    """False if the box holds no solution."""
    terms, knots = equations.terms, equations.knots
    for _ in range(MOST_ROUNDS):
        gained = False
        for relation in equations.relations[system.first_relation : system.end_relation]:
            kind, result, first, end = relation.kind, relation.result, relation.first, relation.end
            if kind == SUM:
                gained |= _narrow_sum(box, terms[first:end], relation.low, relation.high)
            elif kind == POWER:
                gained |= _narrow_power(box, result, relation.x, float(relation.y))
            elif kind == CURVE:
                gained |= _narrow_curve(box, result, relation.x, knots[first:end])
            elif kind == MEAN:
                own = terms[first:end]
                gained |= _tighten(box, result, -_highest_mean(box, own, -1.0), _highest_mean(box, own, 1.0))
            else:
                gained |= _narrow_product(box, result, relation.x, relation.y)
            if box[result, 0] > box[result, 1]:
                return False
        if is_empty(box):
            return False
        if not gained:
            break
    return True
