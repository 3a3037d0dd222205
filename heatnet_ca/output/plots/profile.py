"""Pressure and temperature along the way from a plant to the consumer with the least pressure to spare."""

import numpy as np
from matplotlib.figure import Figure

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats, Side, build_circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.vectors import sum_at
from heatnet_ca.output.plots.labels import short, title
from heatnet_ca.results import Result, states_of

_COLOURS: dict[Side, str] = {"supply": "#c0392b", "return": "#2471a3"}


def draw_profile(figure: Figure, result: Result, step: int) -> None:
    circuit, state = build_circuit(result.network, step), states_of(result)[step]
    consumers = circuit.consumers
    head_pa = physics.head_pa(consumers, state.pressure_pa)
    critical = int(np.where(consumers.demand_kw > 0, head_pa - consumers.min_dp_pa, np.inf).argmin())
    pressures, temperatures = figure.subplots(2, sharex=True)
    for side, colour in _COLOURS.items():
        points, along_m = way_to_plant(circuit, state, critical, side)
        style = {"color": colour, "label": side, "marker": "o", "markersize": 4 if len(points) < 30 else 2}
        pressures.plot(along_m, state.pressure_pa[points] / 1e5, **style)
        temperatures.plot(along_m, state.excess_k[points] + circuit.ambient_temp_c, **style)
        if side == "supply":
            plant = short(circuit.points.node[points[-1]])
    subject = f"from node {plant} to the critical consumer, {short(consumers.id[critical])}"
    pressures.set_title(f"{title(result, subject, step)}, which has {head_pa[critical] / 1e5:.2f} bar")
    pressures.set_ylabel("pressure (bar)")
    pressures.legend()
    temperatures.set(xlabel="distance from the plant (m)", ylabel="temperature (°C)")


def way_to_plant(circuit: Circuit, state: State, consumer: int, side: Side) -> tuple[list[int], Floats]:
    """The points from a consumer along the largest flow to a plant, and the distance of each from there."""
    pipes, terminal = circuit.pipes, "hot" if side == "supply" else "cold"
    outward = state.pipe_flow_kg_s * (1 if side == "supply" else -1)
    inner, outer = np.where(outward > 0, (pipes.start, pipes.end), (pipes.end, pipes.start))
    plants = np.r_[getattr(circuit.suppliers, terminal), getattr(circuit.tanks, terminal)]
    fed_kg_s = sum_at(plants, np.r_[state.supplier_flow_kg_s, state.tank_flow_kg_s], len(circuit.points))
    points, lengths_m = [int(getattr(circuit.consumers, terminal)[consumer])], [0.0]
    while True:
        arriving = np.where((outer == points[-1]) & ~np.isin(inner, points), np.abs(outward), 0)
        if arriving.max(initial=0) <= max(fed_kg_s[points[-1]], 0):
            return points, sum(lengths_m) - np.cumsum(lengths_m)
        points.append(int(inner[arriving.argmax()]))
        lengths_m.append(pipes.length_m[arriving.argmax()])
