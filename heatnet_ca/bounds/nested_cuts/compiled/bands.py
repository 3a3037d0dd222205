"""Read a band: two polygons over the same knots, between which a curve lies."""

from heatnet_ca.bounds.kernels.intervals import ROUNDING, Range
from heatnet_ca.bounds.kernels.jit import Records, kernel
from heatnet_ca.bounds.nested_cuts.tables import HUGE


@kernel
def segment_of(knots: Records, x: float) -> int:
    """The knot at which the segment that holds x starts."""
    first, last = 0, len(knots) - 1
    while last - first > 1:
        middle = (first + last) // 2
        if knots[middle].x <= x:
            first = middle
        else:
            last = middle
    return first


@kernel
def band_at(knots: Records, x: float) -> Range:
    segment = segment_of(knots, x)
    left, right = knots[segment], knots[segment + 1]
    share = (x - left.x) / (right.x - left.x)
    low, high = left.low + share * (right.low - left.low), left.high + share * (right.high - left.high)
    return Range(
        low - ROUNDING * (abs(left.low) + abs(right.low)),
        high + ROUNDING * (abs(left.high) + abs(right.high)),
    )


@kernel
def intercepts(knots: Records, low: float, high: float, slope: float) -> Range:
    """The range of y − slope · x over the band, for x from low to high."""
    left, right = band_at(knots, low), band_at(knots, high)
    least = min(left.low - slope * low, right.low - slope * high)
    most = max(left.high - slope * low, right.high - slope * high)
    for index in range(segment_of(knots, low) + 1, segment_of(knots, high) + 1):
        knot = knots[index]
        least, most = min(least, knot.low - slope * knot.x), max(most, knot.high - slope * knot.x)
    rounding = ROUNDING * abs(slope) * (abs(low) + abs(high))
    return Range(least - rounding - ROUNDING * abs(least), most + rounding + ROUNDING * abs(most))


@kernel
def preimage(knots: Records, x: Range, y: Range) -> Range:
    """From the first segment in which the band can meet y to the last."""
    low, high = HUGE, -HUGE
    for index in range(segment_of(knots, x.low), segment_of(knots, x.high) + 1):
        left, right = knots[index], knots[index + 1]
        if min(left.low, right.low) <= y.high and max(left.high, right.high) >= y.low:
            low, high = min(low, left.x), right.x
    return Range(low, high)
