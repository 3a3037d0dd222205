"""What an import left unconnected or found doubtful, and where."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from heatnet_ca.files.json_text import write_json
from instances.exchange.gis.layers import Plane

# Each kind of finding, in the order of the warnings: what happened, and the remedy.
KINDS = {
    "out of reach": "left out, as no pipe is near; draw the service pipe, or raise --reach",
    "island": "left out, as no pipe leads to a supplier; close the gap, or raise --snap",
    "twin": "pipes that run beside another; a line is a trench, so export only one of supply and return",
    "gap": "pipe ends that stop just short of another pipe, and are not joined to it; see --snap",
    "crossing": "pipes that cross, and are not joined; cut the lines if they are",
    "length": "pipes whose given length, which is used, is far from the drawn one",
    "no geometry": "left out, for lack of a geometry",
    "collapsed": "left out, as both ends are at one node",
    "dead end": "pipe ends without a consumer",
    "away": "joined to a pipe from a distance, which adds no length",
}
_SHOWN = 5
_GAP_M = 5.0
_TWINS_M = 1.5


@dataclass(frozen=True)
class Finding:
    kind: str
    text: str
    point: Any = None
    weight: float = 0.0  # the heaviest of a kind are named first


def warnings_of(findings: Sequence[Finding], plane: Plane) -> Iterator[str]:
    for kind, meaning in KINDS.items():
        if found := sorted((f for f in findings if f.kind == kind), key=lambda finding: -finding.weight):
            lines = [
                f.text + ("" if f.point is None else " at {}, {}".format(*plane.as_given(f.point)))
                for f in found[:_SHOWN]
            ]
            lines += [f"and {len(found) - _SHOWN} more, which --findings saves"] * (len(found) > _SHOWN)
            yield "\n  ".join([f"{meaning}:", *lines])


def save_findings(findings: Sequence[Finding], plane: Plane, path: Path) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"kind": finding.kind, "text": finding.text},
            "geometry": finding.point and {"type": "Point", "coordinates": plane.as_given(finding.point)},
        }
        for finding in findings
    ]
    named = {"crs": {"type": "name", "properties": {"name": plane.given.srs}}} if plane.given else {}
    write_json({"type": "FeatureCollection", **named, "features": features}, path)


def doubts(pipes: Sequence[dict[str, Any]], shapes: Sequence[Any], served: set[str]) -> Iterator[Finding]:
    """Places at which the drawing may mean something else than the graph. `served` nodes have a unit."""
    tree, names = shapely.STRtree(shapes), [f"pipe {pipe['id']!r}" for pipe in pipes]
    ends = [(pipe["from"], pipe["to"]) for pipe in pipes]
    uses = Counter(node for pair in ends for node in pair)

    def is_apart(pipe: int, other: int) -> bool:
        return not set(ends[pipe]) & set(ends[other])

    for pipe, other in tree.query(shapes, "crosses").T:
        if pipe < other and is_apart(pipe, other):
            place = shapes[pipe].intersection(shapes[other]).representative_point()
            yield Finding("crossing", f"{names[pipe]} and {names[other]}", place)
    for pipe, pair in enumerate(ends):
        for node, vertex in zip(pair, (0, -1), strict=True):
            if uses[node] == 1 and node not in served:
                point = shapely.get_point(shapes[pipe], vertex)
                near = [other for other in tree.query(point, "dwithin", _GAP_M) if is_apart(pipe, other)]
                gap_m, other = min(((point.distance(shapes[o]), o) for o in near), default=(np.inf, 0))
                if gap_m < shapes[pipe].length:
                    yield Finding("gap", f"{names[pipe]}, {gap_m:.1f} m from {names[other]}", point, -gap_m)
                else:
                    yield Finding("dead end", names[pipe], point, shapes[pipe].length)
    for pipe in _twins(tree):
        middle = shapes[pipe].interpolate(0.5, normalized=True)
        yield Finding("twin", names[pipe], middle, shapes[pipe].length)


def _twins(tree: Any) -> list[int]:
    """The lines that have another beside them at each of three places."""
    lines = tree.geometries
    beside = shapely.length(lines) > 6 * _TWINS_M
    for share in (0.25, 0.5, 0.75):
        points = shapely.line_interpolate_point(lines, share, normalized=True)
        line, other = tree.query(points, "dwithin", _TWINS_M)
        beside &= np.isin(np.arange(len(lines)), line[line != other])
    return np.flatnonzero(beside).tolist()
