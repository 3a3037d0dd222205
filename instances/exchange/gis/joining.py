"""Loose lines and sites as a graph: ends are snapped, and lines are cut where something meets them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring


@dataclass(frozen=True)
class Piece:
    """The part of a line between two nodes."""

    line: int
    start: int
    end: int
    shape: Any


class Junctions:
    """The nodes on a set of lines. `stops` lists each line's nodes, with their distances along it."""

    def __init__(self, lines: Sequence[Any], snap_m: float) -> None:
        self.lines, self.snap_m, self.tree = lines, snap_m, shapely.STRtree(lines)
        self.points: list[Any] = []
        ends = self._snap_ends()
        self.stops = [[(0.0, a), (line.length, b)] for line, (a, b) in zip(lines, ends, strict=True)]
        self._cut_at_tees()
        self._close_rings()

    def pieces(self) -> Iterator[Piece]:
        for index, (line, stops) in enumerate(zip(self.lines, self.stops, strict=True)):
            for (begin_m, start), (end_m, end) in pairwise(sorted(stops)):
                yield Piece(index, start, end, line if len(stops) == 2 else substring(line, begin_m, end_m))

    def loose_ends(self) -> list[int]:
        uses = Counter(node for p in self.pieces() if p.start != p.end for node in (p.start, p.end))
        return [node for node, count in uses.items() if count == 1]

    def attach(self, sites: Sequence[Any], reach_m: float) -> list[tuple[int | None, float]]:
        """Each site's node, if a pipe is within reach, and its distance.

        A service pipe ends at the wall and not at the building's point, so a loose end belongs to the site
        that is nearest to it. A site without one takes the nearest place on any pipe.
        """
        loose, own_end = self.loose_ends(), {}
        ends = np.array([self.points[node] for node in loose], object)
        pairs, distances = shapely.STRtree(sites).query_nearest(ends, return_distance=True)
        for distance_m, end, site in sorted(zip(distances, *pairs, strict=True), reverse=True):
            own_end[site] = (loose[end], distance_m)
        (_, nearest), away = self.tree.query_nearest(sites, return_distance=True, all_matches=False)
        found: list[tuple[int | None, float]] = []
        for index, (site, line, away_m) in enumerate(zip(sites, nearest, away, strict=True)):
            node, end_m = own_end.get(index, (None, np.inf))
            if end_m <= (self.snap_m if away_m <= self.snap_m else reach_m):
                found.append((node, end_m))
            elif away_m <= max(reach_m, self.snap_m):
                foot = shapely.get_point(shapely.shortest_line(self.lines[line], site), 0)
                found.append((self._node_on(line, foot), away_m))
            else:
                found.append((None, away_m))
        return found

    def _snap_ends(self) -> list[list[int]]:
        """A node takes the ends within the tolerance of itself, so that a row of ends cannot run together."""
        ends = np.ravel(np.c_[shapely.get_point(self.lines, 0), shapely.get_point(self.lines, -1)])
        first, second = shapely.STRtree(ends).query(ends, "dwithin", self.snap_m)
        near = np.split(second, np.searchsorted(first, np.arange(1, len(ends))))
        node = np.full(len(ends), -1)
        for end in sorted(range(len(ends)), key=lambda end: -len(near[end])):
            if node[end] < 0:
                node[near[end][node[near[end]] < 0]] = len(self.points)
                self.points.append(ends[end])
        return node.reshape(-1, 2).tolist()

    def _cut_at_tees(self) -> None:
        """A node joins the nearest line that passes it, unless a short pipe joins the two already."""
        neighbours: list[set[int]] = [{node} for node in range(len(self.points))]
        for (_, start), (_, end) in self.stops:
            neighbours[start].add(end)
            neighbours[end].add(start)
        nodes, lines = self.tree.query(self.points, "dwithin", self.snap_m)
        gaps = shapely.distance(np.array(self.points, object)[nodes], self.tree.geometries[lines])
        joined = set()
        for _, node, line in sorted(zip(gaps.tolist(), nodes.tolist(), lines.tolist(), strict=True)):
            point = self.points[node]
            close = {n for n in neighbours[node] if point.distance(self.points[n]) <= 2 * self.snap_m}
            if node not in joined and not any(stop in close for _, stop in self.stops[line]):
                self.stops[line].append((self.lines[line].project(point), node))
                joined.add(node)

    def _close_rings(self) -> None:
        """A line may end on itself, in the shape of a 9."""
        clear_m = 4 * self.snap_m + 0.01  # of the ends, which are near the line anyway
        for line, stops in zip(self.lines, self.stops, strict=True):
            if len(line.coords) > 3 and line.length > 3 * clear_m:
                inner = substring(line, clear_m, line.length - clear_m)
                for _, node in stops[:2]:
                    if inner.distance(self.points[node]) <= self.snap_m:
                        stops.append((clear_m + inner.project(self.points[node]), node))

    def _node_on(self, line: int, point: Any) -> int:
        along_m = self.lines[line].project(point)
        apart_m, node = min((abs(stop_m - along_m), node) for stop_m, node in self.stops[line])
        if apart_m > max(self.snap_m, 1e-6):
            node = len(self.points)
            self.points.append(self.lines[line].interpolate(along_m))
            self.stops[line].append((along_m, node))
        return node


def length_m(line: Any, with_heights: bool) -> float:
    places = shapely.get_coordinates(line, include_z=with_heights)
    return float(np.linalg.norm(np.diff(places, axis=0), axis=1).sum())
