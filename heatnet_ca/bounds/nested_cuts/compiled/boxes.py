"""Make, narrow and split the boxes of a cell."""

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import ROUNDING, Range, is_empty, narrow
from heatnet_ca.bounds.kernels.jit import Record, Records, kernel
from heatnet_ca.bounds.nested_cuts.compiled.propagation import propagate
from heatnet_ca.bounds.nested_cuts.tables import (
    CHILL,
    DEFICIT,
    DROP,
    FIRST_LINK,
    HEAT,
    HUGE,
    NONE,
    PER_LINK,
    REMEMBERED,
    WARMTH,
    Contents,
    Equations,
)


@kernel
def narrow_box(
    equations: Equations, cells: Records, work: Record, cell: Record, contents: Contents, number: int
) -> None:
    """To its own cell, to its children's cells, and by its relations.

    It gets a new serial, or 0 if it is empty.
    """
    own = contents.boxes[number]
    system = equations.systems[own.system]
    box = contents.ranges[number, : system.end_variable - system.first_variable]
    own.serial = 0
    for interface in range(1 + system.children):
        other = cells[own.children[interface - 1]] if interface else cell
        if other.empty:
            return
        for coordinate in range(other.coordinates):
            ends = Range(other.low[coordinate], other.high[coordinate])
            narrow(box, int(system.coordinates[interface, coordinate]), ends)
    work.effort += 8 * len(box)
    if not is_empty(box) and propagate(equations, system, box):
        work.serials += 1
        own.serial = work.serials
        for coordinate in range(cell.coordinates):
            for end in range(2):
                contents.faces[number, end, coordinate] = box[system.coordinates[0, coordinate], end]


@kernel
def copy_box(cell: Record, contents: Contents, number: int) -> int:
    """Mark the box and a copy of it as not yet narrowed. Returns the copy, or NONE if there is no room."""
    boxes, ranges, faces, copy = contents.boxes, contents.ranges, contents.faces, 0
    while copy < cell.boxes and boxes[copy].serial != 0:
        copy += 1
    if copy == len(boxes):
        return NONE
    cell.boxes = max(cell.boxes, copy + 1)
    boxes[number].serial = NONE
    boxes[copy] = boxes[number]
    for variable in range(ranges.shape[1]):
        for end in range(2):
            ranges[copy, variable, end] = ranges[number, variable, end]
    for row in range(2 + REMEMBERED):
        for coordinate in range(cell.coordinates):
            faces[copy, row, coordinate] = faces[number, row, coordinate]
    return copy


@kernel
def _least(weight: float, face: Floats, coordinate: int) -> float:
    return min(weight * face[0, coordinate], weight * face[1, coordinate])


@kernel
def remembered_bound(own: Record, face: Floats, slope: Floats) -> float:
    """A bound on cost − slope · x without an LP: that for an earlier slope, plus the least change."""
    best = -HUGE
    for memory in range(min(own.solves, REMEMBERED)):
        earlier, bound = face[2 + memory], own.bounds[memory]
        for coordinate in range(min(FIRST_LINK, len(slope))):
            bound += _least(earlier[coordinate] - slope[coordinate], face, coordinate)
        for link in range(FIRST_LINK, len(slope), PER_LINK):
            warmth, chill = link + WARMTH, link + CHILL
            heat, deficit = (
                earlier[link + HEAT] - slope[link + HEAT],
                earlier[link + DEFICIT] - slope[link + DEFICIT],
            )
            least = HUGE
            for end in range(2):  # the change is linear in the flow, once the products are written out
                flow = face[end, link]
                change = (earlier[link] - slope[link]) * flow
                change += _least(earlier[warmth] - slope[warmth] + heat * flow, face, warmth)
                change += _least(earlier[chill] - slope[chill] + deficit * flow, face, chill)
                least = min(least, change)
            bound += least + _least(earlier[link + DROP] - slope[link + DROP], face, link + DROP)
        best = max(best, bound)
    return best


@kernel
def rounding_of(cell: Record, slope: Floats, bound: float) -> float:
    """Covers one slope's part in the rounding of `remembered_bound`."""
    size = abs(bound)
    for coordinate in range(len(slope)):
        size += abs(slope[coordinate]) * cell.reach[coordinate]
    return ROUNDING * size


@kernel
def remember(cell: Record, own: Record, face: Floats, slope: Floats, bound: float) -> None:
    memory = own.solves % REMEMBERED
    own.solves += 1
    own.bounds[memory] = bound - rounding_of(cell, slope, bound)
    for coordinate in range(len(slope)):
        face[2 + memory, coordinate] = slope[coordinate]
