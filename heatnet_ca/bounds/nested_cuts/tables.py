"""The records that the kernels read and write."""

from typing import Any, NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats

NONE = -1
HUGE = 1e30

# The coordinates of an interface: two pressures, and then six for each link that crosses it.
HEAD, LEVEL, FIRST_LINK, PER_LINK = 0, 1, 2, 6
FLOW, WARMTH, HEAT, CHILL, DEFICIT, DROP = range(PER_LINK)  # m, A, m A, C, m C, and friction along a loop

MOST_LINKS, MOST_CHILDREN, MOST_CUTS, MOST_POINTS = 5, 6, 64, 200
MOST_COORDINATES = FIRST_LINK + PER_LINK * MOST_LINKS
MOST_DIRECTIONS = MOST_COORDINATES + MOST_LINKS
MOST_VARIABLES, MOST_COLUMNS, MOST_ROWS, MOST_ENTRIES = 384, 128, 1024, 16_000
REMEMBERED = 3  # a box keeps its bounds for so many slopes

SUM, PRODUCT, HYPERBOLA, POWER, CURVE, MEAN = range(6)
BELOW, ABOVE, BOTH = (
    1,
    2,
    3,
)  # the sides from which the LP holds a relation's result, if any


def _record(whole: str = "", real: str = "", **arrays: tuple[Any, ...]) -> np.dtype:
    fields: list[Any] = [(name, np.int64) for name in whole.split()]
    fields += [(name, np.float64) for name in real.split()]
    fields += [(name, kind, tuple(shape)) for name, (kind, *shape) in arrays.items()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


# A node's equations for one choice of its links' states. `coordinates[0]` are the variables of its own
# interface, and the further rows those of its children's.
SYSTEM = _record(
    "first_variable end_variable first_relation end_relation columns children",
    "constant",
    coordinates=(np.uint16, 1 + MOST_CHILDREN, MOST_COORDINATES),
)
# In the LP a variable is `constant` plus terms[first:end] over the first `columns` variables of its system.
# Its range is wide if it exceeds `size` + `growth` · |high|. To narrow it, `proxy` is split.
VARIABLE = _record("in_lp first end proxy", "low high cost constant size growth")
# SUM: low ≤ Σ terms[first:end] ≤ high. PRODUCT: result = x y; HYPERBOLA: the same, with tangents. POWER:
# result = x^y, for a whole number y. CURVE: result lies in the band knots[first:end] at x. MEAN: result is
# the mean of terms[first:end], which alternate between weight and value. An error costs at least
# `importance`.
RELATION = _record("kind sides result x y first end", "low high importance")
TERM = _record("variable", "weight")
KNOT = _record("", "x low high")

# Its cuts say that the subtree costs at least intercept + slope · x. They are numbered in order of their
# making.
CELL = _record(
    "coordinates empty boxes cuts most_cuts newest_cut split_coordinate",
    "floor ceiling split_at",
    halves=(np.int64, 2),
    low=(float, MOST_COORDINATES),
    high=(float, MOST_COORDINATES),
    reach=(float, MOST_COORDINATES),  # no coordinate, nor the product that it stands for, is ever larger
    intercepts=(float, MOST_CUTS),
    cut_numbers=(np.int64, MOST_CUTS),
    cut_used=(np.int64, MOST_CUTS),
    slopes=(float, MOST_CUTS, MOST_COORDINATES),
)
# A box gets a new `serial` whenever its ranges change. That is 0 for an empty box, and NONE until it is
# narrowed.
BOX = _record(
    "serial system lp solves",
    children=(np.int64, MOST_CHILDREN),
    bounds=(float, REMEMBERED),
)
# A solution of a box's LP, with the split that would mend most of its `error`. `serial` is 0 in a free place.
POINT = _record(
    "serial box used newest_cut split_variable",
    "own_cost cost error split_at",
    child_costs=(float, MOST_CHILDREN),
    x=(float, MOST_COORDINATES),
)

# min cost · z with low ≤ A z ≤ high. The first rows are the columns' own ranges, which start at 0.
# Variable j is offsets[j] + scales[j] · z[j].
LP = _record(
    "serial columns rows spare_rows pivots solved infeasible newest_cut",
    "constant",
    offsets=(float, MOST_COLUMNS),
    scales=(float, MOST_COLUMNS),
    cost=(float, MOST_COLUMNS),
    active=(np.uint16, MOST_COLUMNS + 4),
    at_high=(np.uint8, MOST_COLUMNS),
    starts=(np.uint16, MOST_ROWS + 4),
    labels=(np.int16, MOST_ROWS),
    low=(float, MOST_ROWS),
    high=(float, MOST_ROWS),
    row_scales=(float, MOST_ROWS),
    indices=(np.uint8, MOST_ENTRIES),
    entries=(float, MOST_ENTRIES),
    inverse=(float, MOST_COLUMNS * MOST_COLUMNS),
)

KERNEL_SETTINGS = ("radius", "growth", "pressure_radius", "drop_radius", "step_cost", "hope_share")
# The question to a kernel, its answer, counters, and room to work in.
WORK = _record(
    "serials cuts_made searches next_lp supports branched prices_pressure solves pivots effort",
    " ".join(["tolerance before after intercept row_constant row_size", *KERNEL_SETTINGS]),
    query=(float, MOST_COORDINATES),
    penalties=(float, MOST_COORDINATES),
    slope=(float, MOST_COORDINATES),
    centre=(float, MOST_COORDINATES),
    trial=(float, MOST_COORDINATES),
    offset=(float, MOST_COORDINATES),
    directions=(float, MOST_DIRECTIONS, MOST_COORDINATES),
    support=(np.int64, MOST_COLUMNS),
    weights=(float, MOST_COLUMNS),
    in_master=(np.int64, MOST_POINTS),
    scores=(float, MOST_VARIABLES),
    prices=(float, MOST_VARIABLES),
    row=(float, MOST_COLUMNS),
    cost=(float, MOST_COLUMNS),
    solution=(float, MOST_COLUMNS),
    duals=(float, MOST_COLUMNS + 1),
    tableau=(float, MOST_COLUMNS + 1),
    ratios=(float, MOST_COLUMNS),
    candidates=(np.uint16, MOST_COLUMNS),
    violated=(np.uint16, MOST_ROWS),
)


class Equations(NamedTuple):
    """Those of all systems."""

    systems: Any
    variables: Any
    relations: Any
    terms: Any
    knots: Any


class Contents(NamedTuple):
    """What one cell holds besides its cuts."""

    boxes: Any
    ranges: Floats  # by box and variable: low, high
    faces: Floats  # by box: the low and the high end of each coordinate, and then the remembered slopes
    bounds: Floats  # by box, while a slope is priced
    points: Any
    values: Floats  # by point and variable


class Shared(NamedTuple):
    """What all cells share."""

    cells: Any
    lps: Any  # a cache; the first is the master problem's, and the second is for an LP that is not kept
    work: Any  # one record
