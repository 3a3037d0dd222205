"""Pressure and temperature along the way from a plant to the consumer with the least pressure to spare."""

from matplotlib.figure import Figure

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Side, build_circuit
from heatnet_ca.output.critical import least_pressure_to_spare, way_to_plant
from heatnet_ca.output.plots.labels import short, title
from heatnet_ca.results import Result, states_of

_COLOURS: dict[Side, str] = {"supply": "#c0392b", "return": "#2471a3"}


def draw_profile(figure: Figure, result: Result, step: int) -> None:
    circuit, state = build_circuit(result.network, step), states_of(result)[step]
    consumers, critical = circuit.consumers, least_pressure_to_spare(circuit, state)
    head_kpa = physics.head_pa(consumers, state.pressure_pa)[critical] / 1000
    pressures, temperatures = figure.subplots(2, sharex=True)
    for side, colour in _COLOURS.items():
        points, along_m = way_to_plant(circuit, state, critical, side)
        style = {"color": colour, "label": side, "marker": "o", "markersize": 4 if len(points) < 30 else 2}
        pressures.plot(along_m, state.pressure_pa[points] / 1000, **style)
        temperatures.plot(along_m, state.excess_k[points] + circuit.ambient_temp_c, **style)
        if side == "supply":
            plant = short(circuit.points.node[points[-1]])
    subject = f"from node {plant} to the critical consumer, {short(consumers.id[critical])}"
    pressures.set_title(f"{title(result, subject, step)}, which has {head_kpa:.0f} kPa")
    pressures.set_ylabel("pressure (kPa)")
    pressures.legend()
    temperatures.set(xlabel="distance from the plant (m)", ylabel="temperature (°C)")
