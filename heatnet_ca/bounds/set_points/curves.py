"""Read a load's proven curves on a range of temperatures, in a time that does not grow with their knots."""

import numpy as np

from heatnet_ca.bounds.kernels.intervals import HUGE, ROUNDING, Range
from heatnet_ca.bounds.kernels.jit import ZERO, Record, Records, kernel
from heatnet_ca.bounds.set_points.tables import KNOT
from milp_bounds import Band

PIECES = 4
Cells = tuple[int, int]


def tabulate(band: Band) -> Records:
    """The rows of `Tables.knots` for one curve. Sums run from the right, as the pole is on the left."""
    excess_k, value = band.knots[0], band.middle[0]
    slopes = np.diff(value) / np.diff(excess_k)
    bends = np.diff(slopes, append=slopes[-1])

    def from_here_on(steps: np.ndarray) -> np.ndarray:
        return np.append(np.cumsum(steps[::-1])[::-1], 0)

    rows = np.zeros(len(value), KNOT)
    rows["excess_k"], rows["value"] = excess_k, value
    rows["variation"] = from_here_on(np.abs(np.diff(value)))
    rows["convexity"], rows["concavity"] = (from_here_on(np.maximum(side, 0)) for side in (bends, -bends))
    error = band.error[0] + 1e-10 * (np.abs(value) + rows["variation"])  # the rounding of these sums
    rows["error"] = np.maximum.accumulate(error[::-1])[::-1]
    return rows


@kernel
def _cell(knots: Records, curve: int, left: int, right: int, excess_k: float) -> int:
    while right - left > 1:
        middle = (left + right) // 2
        if knots[curve + middle].excess_k <= excess_k:
            left = middle
        else:
            right = middle
    return left


@kernel
def cells_of(knots: Records, load: Record, excess: Range) -> Cells:
    first = _cell(knots, load.flow_curve, ZERO, load.count - 1, excess.low)
    return first, _cell(knots, load.flow_curve, first, load.count - 1, excess.high)


@kernel
def coldest_for(knots: Records, load: Record, cells: Cells, most_kg_s: float) -> float:
    """The flow falls with the temperature, so a knot that draws too much rules out all that is colder."""
    left, right = cells[0] - 1, cells[1] + 1
    while right - left > 1:
        middle = (left + right) // 2
        if knots[load.flow_curve + middle].value - knots[load.flow_curve + middle].error > most_kg_s:
            left = middle
        else:
            right = middle
    return knots[load.flow_curve + left].excess_k if left >= cells[0] else -HUGE


@kernel
def _read(knots: Records, row: int, excess_k: float) -> tuple[float, float]:
    """The polygon's value, and its variation from there on."""
    left, right = knots[row], knots[row + 1]
    share = (excess_k - left.excess_k) / (right.excess_k - left.excess_k)
    return (
        left.value + share * (right.value - left.value),
        left.variation + share * (right.variation - left.variation),
    )


@kernel
def image(knots: Records, curve: int, cells: Cells, excess: Range) -> Range:
    """A polygon cannot stray further from its two ends than its variation between them allows."""
    first, ahead = _read(knots, curve + cells[0], excess.low)
    last, beyond = _read(knots, curve + cells[1], excess.high)
    radius = (ahead - beyond) / 2 + knots[curve + cells[0]].error
    return Range((first + last) / 2 - radius, (first + last) / 2 + radius)


@kernel
def linearise(knots: Records, curve: int, cells: Cells, excess: Range) -> tuple[float, Range]:
    """The slope in the middle of the range, and the range of curve − slope · θ.

    On each of a few pieces, the polygon sags below its own chord by at most a quarter of the width times the
    rise of its slope, and never by more than its variation.
    """
    row, at_k = curve + cells[0], excess.low
    value, variation = _read(knots, row, at_k)
    last, beyond = _read(knots, curve + cells[1], excess.high)
    middle = curve + _cell(knots, curve, cells[0], cells[1] + 1, (excess.low + excess.high) / 2)
    slope = (knots[middle + 1].value - knots[middle].value) / (
        knots[middle + 1].excess_k - knots[middle].excess_k
    )
    error = knots[row].error + ROUNDING * abs(slope) * (abs(excess.low) + abs(excess.high))
    low, high = HUGE, -HUGE
    for piece in range(1, PIECES + 1):
        next_row = curve + cells[0] + (cells[1] - cells[0]) * piece // PIECES
        knot = knots[next_row]
        next_k, next_value, next_variation = knot.excess_k, knot.value, knot.variation
        if piece == PIECES:
            next_k, next_value, next_variation = excess.high, last, beyond
        elif next_row == row:
            continue
        quarter, most = (next_k - at_k) / 4, variation - next_variation
        left, right = value - slope * at_k, next_value - slope * next_k
        low = min(low, min(left, right) - min(quarter * (knots[row].convexity - knot.convexity), most))
        high = max(high, max(left, right) + min(quarter * (knots[row].concavity - knot.concavity), most))
        row, at_k, value, variation = next_row, next_k, next_value, next_variation
    return slope, Range(low - error, high + error)
