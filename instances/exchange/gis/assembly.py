"""Layers and their records as the tables of a network."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import networkx
import numpy as np
import shapely

from heatnet_ca.errors import InputError
from heatnet_ca.network.elements import TABLES
from instances.exchange.draft import Draft, Record, listed
from instances.exchange.gis.findings import Finding, doubts
from instances.exchange.gis.joining import Junctions, Piece, length_m
from instances.exchange.gis.layers import Layer

_LENGTH_SHARE, _LENGTH_M = 0.25, 5.0  # a given length may differ from the drawn one by either


class Assembly:
    """Fills a draft. What it leaves out or doubts is in `findings`."""

    def __init__(self, draft: Draft, layers: Sequence[Layer], records: Sequence[list[Record]]) -> None:
        self.draft = draft
        self.findings: list[Finding] = []
        self.trenches: list[Record] = []
        self.lines: list[Any] = []
        self.trench_of: list[int] = []  # by line
        self.sites: list[tuple[str, Record, Any]] = []
        for layer, own in zip(layers, records, strict=True):
            for shape, record in zip(layer.shapes, own, strict=True):
                self._take(layer.table, record, shape)
        if not self.lines:
            raise InputError("holds no line of any length", draft.source)
        self.has_heights = self._has_heights()

    def join(self, snap_m: float, reach_m: float) -> None:
        junctions = Junctions(self.lines, snap_m)
        units = self._attach(junctions, reach_m)
        pipes = self._pipes(list(junctions.pieces()))
        fed = self._without_islands(pipes, units, junctions.points)
        names = {node: f"n{count}" for count, node in enumerate(sorted(fed), 1)}
        for node, name in names.items():
            point = junctions.points[node]
            place = {"x_m": round(point.x, 2), "y_m": round(point.y, 2)}
            height_m = round(point.z, 2) if self.has_heights else None
            self.draft.add("nodes", {"id": name, **place, "height_m": height_m})
        kept = [(record, piece) for record, piece in pipes if piece.start in fed]
        for record, piece in kept:
            self.draft.add("pipes", record | {"from": names[piece.start], "to": names[piece.end]})
        for table, record, node in units:
            if node in fed:
                self.draft.add(table, record | {"node": names[node]})
        served = {names[node] for _, _, node in units if node in fed}
        if kept:
            self.findings += doubts(self.draft.records("pipes"), [piece.shape for _, piece in kept], served)

    def _take(self, table: str, record: Record, shape: Any) -> None:
        if shape is None or (table == "pipes" and not shape.length):
            self.findings.append(Finding("no geometry", _label(table, record)))
        elif table == "pipes":
            parts = [part for part in shapely.get_parts(shape) if part.length]
            self.lines += parts
            self.trench_of += [len(self.trenches)] * len(parts)
            self.trenches.append(record)
        else:
            self.sites.append((table, record, shape))

    def _has_heights(self) -> bool:
        """A GIS writes 0, or a figure such as −9999, for a height that it lacks."""
        heights = shapely.get_coordinates(self.lines, include_z=True)[:, 2]
        known = heights[(heights != 0) & (heights > -500)]
        if len(known) == len(heights):
            self.draft.notes.append(
                f"heights are the third coordinates: {known.min():g} to {known.max():g} m"
            )
        elif len(known):
            lack = f"{len(heights) - len(known)} of the lines' {len(heights)} points have no height, or 0"
            self.draft.notes.append(f"{lack}, so the network is taken as level: give all of them one")
        return len(known) == len(heights)

    def _attach(self, junctions: Junctions, reach_m: float) -> list[tuple[str, Record, int]]:
        units, shapes = [], [shape for _, _, shape in self.sites]
        for (table, record, shape), (node, away_m) in zip(
            self.sites, junctions.attach(shapes, reach_m), strict=True
        ):
            if node is not None:
                units.append((table, record, node))
            if node is None or away_m > junctions.snap_m:
                kind, text = "away" if node is not None else "out of reach", _label(table, record)
                self.findings.append(Finding(kind, f"{text}, {away_m:.1f} m away", shape.centroid, away_m))
        for table in ("suppliers", "consumers"):
            noun, far = TABLES[table].noun, (f.text for f in self.findings if f.kind == "out of reach")
            if all(own != table for own, _, _ in units) and (
                first := next((text for text in far if text.startswith(noun)), None)
            ):
                remedy = "raise --reach, or check the layers' coordinate systems"
                raise InputError(f"no {noun} is near a pipe ({first}): {remedy}")
        return units

    def _pipes(self, pieces: list[Piece]) -> list[tuple[Record, Piece]]:
        """The pieces of one feature share its fields, and any length that it gives."""
        trench = [self.trench_of[piece.line] for piece in pieces]
        lengths_m = [length_m(piece.shape, self.has_heights) for piece in pieces]
        drawn_m = np.bincount(trench, lengths_m)
        counts = Counter(t for t, piece in zip(trench, pieces, strict=True) if piece.start != piece.end)
        pipes, numbers = [], Counter[int]()
        for index, piece, piece_m in zip(trench, pieces, lengths_m, strict=True):
            record, place = self.trenches[index], piece.shape.centroid
            if piece.start == piece.end:
                text = f"{piece_m:.1f} m of {_label('pipes', record)}"
                self.findings.append(Finding("collapsed", text, place, piece_m))
                continue
            numbers[index] += 1
            given_m = record.get("length_m", drawn_m[index])
            error_m = abs(given_m - drawn_m[index])
            if numbers[index] == 1 and error_m > max(_LENGTH_SHARE * drawn_m[index], _LENGTH_M):
                text = f"{_label('pipes', record)}, {given_m:g} m and drawn {drawn_m[index]:.0f} m"
                self.findings.append(Finding("length", text, place, error_m))
            id = record["id"] + f".{numbers[index]}" * (counts[index] > 1)
            own_m = round(float(piece_m * given_m / drawn_m[index]), 2)
            pipes.append((record | {"id": id, "length_m": own_m}, piece))
        return pipes

    def _without_islands(
        self, pipes: list[tuple[Record, Piece]], units: list[tuple[str, Record, int]], points: list[Any]
    ) -> set[int]:
        """The nodes that pipes join to a supplier."""
        graph = networkx.Graph((piece.start, piece.end) for _, piece in pipes)
        graph.add_nodes_from(node for _, _, node in units)
        plants = {node for table, _, node in units if table == "suppliers"}
        parts = list(networkx.connected_components(graph))
        fed = set().union(*(part for part in parts if part & plants))
        if (count := sum(bool(part & plants) for part in parts)) > 1:
            self.draft.notes.append(f"the pipes form {count} separate networks, each with its own suppliers")
        mainland = shapely.union_all(
            [*(points[node] for node in plants), *(piece.shape for _, piece in pipes if piece.start in fed)]
        )
        for part in (part for part in parts if not part & plants):
            own = [(record["id"], piece.shape) for record, piece in pipes if piece.start in part]
            cut_off = [record["id"] for _, record, node in units if node in part]
            shapes = [*(shape for _, shape in own), *(points[node] for node in part)]
            gap = shapely.shortest_line(shapely.GeometryCollection(shapes), mainland)
            contents = [f"pipes {listed((id for id, _ in own), 3)}"] * bool(own)
            contents += [f"with {listed(cut_off, 3)}"] * bool(cut_off)
            text = f"{', '.join(contents)}, {gap.length:.1f} m from the network"
            self.findings.append(Finding("island", text, shapely.get_point(gap, 0), len(cut_off)))
        return fed


def _label(table: str, record: Record) -> str:
    return TABLES[table].label_for(record["id"])
