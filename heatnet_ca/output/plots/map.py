"""The network as a map: temperature as colour, flow as width and arrows."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from heatnet_ca.model.circuit import Floats, Side, build_circuit
from heatnet_ca.model.streams import Streams
from heatnet_ca.network.arrays import by_step
from heatnet_ca.output.critical import spare, states
from heatnet_ca.output.plots.equipment import equipment
from heatnet_ca.output.plots.labels import short, title
from heatnet_ca.output.plots.layout import free_side, has_coordinates, pipe_paths, positions
from heatnet_ca.results import Result, states_of

_WARMTH = ListedColormap(colormaps["plasma"](np.linspace(0.05, 0.88, 256)))
_INK, _IDLE, _ALARM = "0.15", "0.75", "#e00016"
_MOVING_KG_S = 1e-5
_MOST_NAMED = 25  # more labels would cover the map
_PIECES = 8  # of a pipe, each with its own colour


def draw_map(figure: Figure, result: Result, step: int, side: Side) -> None:
    picture = _Map(figure.subplots(), result, step, side)
    picture.pipes()
    picture.units()
    picture.frame(figure)


class _Map:
    def __init__(self, axes: Axes, result: Result, step: int, side: Side) -> None:
        self.axes, self.result, self.step, self.side = axes, result, step, side
        self.network = result.network
        self.row = {node.id: row for row, node in enumerate(self.network.nodes)}
        self.places = positions(self.network)
        self.paths = pipe_paths(self.network, self.places, _PIECES)
        self.laid = [row for row, pipe in enumerate(self.network.pipes) if pipe.side in ("both", side)]
        self.extent = np.ptp(self.places, axis=0).max() or 1.0
        self.size = float(np.clip(6 / np.sqrt(len(self.places)), 0.35, 1))  # of marks, on a crowded map
        self.legend: list[Line2D] = []
        self.colours: ScalarMappable | None = None

    def now(self, table: str, field: str) -> Floats:
        """Without an operating point, everything stands still."""
        values = self.result.values
        return values[table][field][self.step] if values else np.zeros(len(getattr(self.network, table)))

    def pipes(self) -> None:
        flow = self.now("pipes", f"{self.side}_flow_kg_s")[self.laid] * (1 if self.side == "supply" else -1)
        paths = self.paths[self.laid]
        if not self.result.values and len(paths):
            return self._sizes(paths, np.array([1000 * p.diameter_m for p in self.network.pipes])[self.laid])
        paths[flow < 0] = paths[flow < 0, ::-1]
        moves = np.abs(flow) > _MOVING_KG_S
        self.axes.add_collection(LineCollection(list(paths[~moves]), colors=_IDLE, linewidths=1.2))
        if self.result.values and not moves.all():
            self.legend.append(Line2D([], [], color=_IDLE, linewidth=1.2, label="no flow"))
        if moves.any():
            self._streams(paths[moves], self._end_temps_c()[moves], np.abs(flow[moves]))

    def _sizes(self, paths: Floats, diameter_mm: Floats) -> None:
        widths = 0.4 + (2 + 4 * self.size) * diameter_mm / diameter_mm.max()
        self.axes.add_collection(
            LineCollection(list(paths), colors="0.55", linewidths=widths, capstyle="round")
        )
        for pipe in dict.fromkeys([diameter_mm.argmax(), diameter_mm.argmin()]):
            label = f"{diameter_mm[pipe]:.0f} mm"
            self.legend.append(Line2D([], [], color="0.55", linewidth=widths[pipe], label=label))

    def _end_temps_c(self) -> Floats:
        """At each pipe's inlet and outlet. Where flows meet, the outlet's is not the node's."""
        circuit = build_circuit(self.network, self.step)
        streams = Streams(circuit, states_of(self.result)[self.step])
        excess_k = np.c_[streams.pipe_inlet_excess_k, streams.pipe_outlet_excess_k]
        return excess_k[np.array(circuit.pipes.side) == self.side] + circuit.ambient_temp_c

    def _streams(self, paths: Floats, temp_c: Floats, flow: Floats) -> None:
        pieces_c = np.linspace(temp_c[:, 0], temp_c[:, 1], _PIECES, axis=1).ravel()
        low_c, high_c = np.percentile(pieces_c, 2), pieces_c.max()
        self.colours = ScalarMappable(Normalize(min(low_c, high_c - 1), high_c), _WARMTH)
        segments = np.stack([paths[:, :-1], paths[:, 1:]], axis=2).reshape(-1, 2, 2)

        def width(flow_kg_s: Any) -> Any:
            return 0.6 + (3 + 5 * self.size) * np.sqrt(flow_kg_s / flow.max())

        colours = self.colours.to_rgba(pieces_c)
        lines = LineCollection(list(segments), colors=colours, linewidths=width(flow).repeat(_PIECES))
        lines.set_capstyle("round")
        self.axes.add_collection(lines)
        for sample in (float(f"{flow.max() * share:.1g}") for share in (0.7, 0.07)):
            self.legend.append(Line2D([], [], color="0.5", linewidth=width(sample), label=f"{sample:g} kg/s"))
        self._arrows(paths, flow)

    def _arrows(self, paths: Floats, flow: Floats) -> None:
        """The largest flows first, and none too close to another."""
        middle, along = paths[:, _PIECES // 2], paths[:, -1] - paths[:, 0]
        length = np.linalg.norm(along, axis=1)
        chosen: list[int] = []
        for pipe in np.argsort(-flow):
            gaps = np.linalg.norm(middle[chosen] - middle[pipe], axis=1)
            if length[pipe] > 0.004 * self.extent and np.all(gaps > 0.035 * self.extent):
                chosen.append(pipe)
        if chosen:
            head: dict[str, Any] = {"headwidth": 8, "headlength": 10, "headaxislength": 8, "pivot": "middle"}
            inches = 0.05 + 0.07 * self.size
            self.axes.quiver(
                *middle[chosen].T,
                *(along[chosen] / length[chosen, None]).T,
                **head,
                units="inches",
                scale=1 / inches,
                scale_units="inches",
                width=inches / 10,
                facecolor="white",
                edgecolor=_INK,
                linewidth=0.5,
                zorder=3,
            )

    def units(self) -> None:
        demand_kw = by_step(self.network, self.network.consumers, "demand_kw")[self.step]
        areas = self.size**2 * (15 + 110 * demand_kw / (demand_kw.max(initial=0) or 1))
        self._mark("consumer", self._places_of("consumers"), "o", areas, "white")
        self._mark("storage", self._places_of("storages"), "D", 150, "#4aa3df")
        self._mark("supplier", self._places_of("suppliers"), "s", 70, _INK)
        for kind in equipment(self.network):
            rows = [row for row in kind.rows if kind.table != "pipes" or row in self.laid]
            area = 25 if kind.table == "consumers" else 70
            self._mark(kind.name, self._places_of(kind.table)[rows], kind.marker, area, kind.colour)
        if self.result.values:
            critical = self._places_of("consumers")[states(*spare(self.result, np.array([self.step])))[0] > 0]
            self._mark("critical consumer", critical, "o", 60 + 220 * self.size**2, "none", _ALARM)
        names: dict[str, list[str]] = {}
        for table in ("suppliers", "storages"):
            for unit, heat_kw in zip(getattr(self.network, table), self.now(table, "heat_kw"), strict=True):
                power = f": {heat_kw:z,.0f} kW" if self.result.values else ""
                names.setdefault(unit.node, []).append(short(unit.id) + power)
        for node in self.row:
            if node in names and len(names) <= _MOST_NAMED:
                self._name(node, "\n".join(names[node]), fontweight="bold")
            elif len(self.row) <= _MOST_NAMED:
                self._name(node, short(node), color="0.3")

    def _places_of(self, table: str) -> Floats:
        if table == "pipes":
            return self.paths[:, _PIECES // 4]  # the arrow is in the middle
        units = getattr(self.network, table)
        nodes = [(unit.return_node if self.side == "return" else None) or unit.node for unit in units]
        return self.places[[self.row[node] for node in nodes]]

    def _mark(
        self, name: str, places: Floats, marker: str, areas: Any, colour: str, edge: str = _INK
    ) -> None:
        if len(places):
            x, y, width = *places.T, 1.2 if colour == "none" else 0.6
            self.axes.scatter(x, y, areas, colour, marker=marker, edgecolors=edge, linewidths=width, zorder=4)
            self.legend.append(Line2D([], [], label=name, marker=marker, mfc=colour, mec=edge, linestyle=""))

    def _name(self, node: str, text: str, **style: Any) -> None:
        x, y = place = self.places[self.row[node]]
        across, up = free_side(place, self.paths.reshape(-1, 2), self.extent)
        style |= {"ha": ("center", "left", "right")[across], "va": ("center", "bottom", "top")[up]}
        style |= {"fontsize": 8, "path_effects": [withStroke(linewidth=2.5, foreground="w")], "zorder": 5}
        self.axes.annotate(text, (x, y), (9 * across, 9 * up), textcoords="offset points", **style)

    def frame(self, figure: Figure) -> None:
        axes, margin = self.axes, np.array([0.22 * self.size, 0.04]) * self.extent  # for labels
        axes.update_datalim([self.places.min(axis=0) - margin, self.places.max(axis=0) + margin])
        axes.margins(0)
        axes.autoscale_view()
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
        scale = "" if has_coordinates(self.network) else ", not to scale"
        axes.set_title(title(self.result, f"{self.side} side{scale}", self.step))
        if self.colours:
            label = f"{self.side} temperature (°C)"
            figure.colorbar(self.colours, ax=axes, label=label, shrink=0.7, aspect=28, extend="min")
        figure.legend(handles=self.legend, loc="outside lower center", ncols=min(len(self.legend), 7))
