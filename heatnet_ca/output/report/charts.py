"""The page's charts: over the steps, on the way to the critical consumer, and during the solve."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
from numpy.typing import ArrayLike

from heatnet_ca.arrays import Floats
from heatnet_ca.model.circuit import SIDES, build_circuit
from heatnet_ca.model.table import MONEY
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step, initial_levels_kwh
from heatnet_ca.output.critical import least_pressure_to_spare, way_to_plant
from heatnet_ca.output.report.columns import Spec, decimals_of, in_page_unit
from heatnet_ca.output.report.wording import period, step_edges, step_names
from heatnet_ca.results.result import Result, shown_step
from heatnet_ca.results.set_points import SET_POINT_COLUMNS, plants_of, set_point_values
from heatnet_ca.results.tabulation import StepStates

_PLANTS = ("#e07b39", "#3f9b6d", "#9467bd", "#c9a227", "#d1495b", "#8c6d5a", "#e377c2", "#7f8c3a")
_TANKS = ("#3c8dd0", "#17becf", "#264f8f")
_HOT, _COLD, _INK = "#c0392b", "#2471a3", "#222222"


def time_axis(network: Network) -> Spec:
    """Where each step begins, and a moment before it ends."""
    if edges := step_edges(network):
        starts = [f"{time:%Y-%m-%d %H:%M:%S}" for time in edges[:-1]]
        ends = [f"{time - timedelta(seconds=1):%Y-%m-%d %H:%M:%S}" for time in edges[1:]]
        return {"starts": starts, "ends": ends, "xTitle": ""}
    edges_h = np.cumsum([0, *network.hours])
    return {"starts": edges_h[:-1], "ends": edges_h[1:] - np.diff(edges_h) / 1000, "xTitle": "Time (h)"}


def charts_over_time(result: Result) -> Iterator[Spec]:
    network, values = result.network, result.values
    set_points, tanks = set_point_values(network, values), len(network.suppliers)

    def by_plant(table: Floats, first: int = 0, suffix: str = "", **style: object) -> list[Spec]:
        plants = enumerate(zip(plants_of(network)[first:], table.T, strict=False), first)
        return [_line(p.id + suffix, _colour(network, index), y, **style) for index, (p, y) in plants]

    heat_kw = np.nan_to_num(set_points["heat_kw"])
    lines = by_plant(np.maximum(heat_kw, 0), stack="given")
    lines += by_plant(np.minimum(heat_kw[:, tanks:], 0), tanks, ", charging", stack="taken")
    lines.append(_line("demand", _INK, values["consumers"]["heat_kw"].sum(axis=1)))
    yield _chart(network, "Heat", "kW", lines)
    if network.storages:
        levels_kwh = np.vstack([initial_levels_kwh(network), values["storages"]["level_kwh"]])
        full_kwh = by_step(network, network.storages, "capacity_kwh")
        lines = by_plant(levels_kwh, tanks) + by_plant(full_kwh, tanks, ", full", dash="dot")
        yield _chart(network, "Stored heat", "kWh", lines)
    lines = by_plant(by_step(network, network.suppliers, "heat_price_per_kwh"))
    lines += by_plant(values["storages"]["heat_value_per_kwh"], tanks, ", value of its heat", dash="dash")
    yield _chart(network, "Heat price", f"{MONEY}/kWh", lines)
    for field, column in SET_POINT_COLUMNS.items():
        if field != "heat_kw":
            yield _chart(network, column.meaning.capitalize(), column.unit, by_plant(set_points[field]))


def profile(result: Result) -> tuple[str, list[Spec]]:
    """A sentence and its charts; none if no consumer has demand."""
    network, step = result.network, shown_step(result)
    circuit, state = build_circuit(network, step), StepStates(result)[step]
    if not circuit.consumers.demand_kw.any():
        return "", []
    critical, pressures, temperatures = least_pressure_to_spare(circuit, state), [], []
    for side, colour in zip(SIDES, (_HOT, _COLD), strict=True):
        points, along_m = way_to_plant(circuit, state, critical, side)
        pressures.append(_line(side, colour, state.pressure_pa[points], x=along_m))
        temperatures.append(_line(side, colour, state.excess_k[points] + circuit.ambient_temp_c, x=along_m))
    when = f", at the highest demand ({step_names(network)[step]})" * (network.step_count > 1)
    consumer = circuit.consumers.id[critical]
    sentence = f"Along the largest flow to {consumer}, which has the least pressure to spare{when}."
    charts = _chart(network, "Pressure", "Pa", pressures), _chart(network, "Temperature", "°C", temperatures)
    return sentence, [chart | {"xTitle": "Distance from the plant (m)"} for chart in charts]


def progress(result: Result) -> list[Spec]:
    if not any(entry.lower_bound is not None for entry in result.history):
        return []
    entries = [(entry.seconds, entry.cost, entry.lower_bound, entry.gap) for entry in result.history]
    seconds, cost, bound, gap = np.array(entries, float).T
    network, style = result.network, {"x": seconds, "mode": "lines+markers", "shape": "hv"}
    lines = [_line("best cost", _HOT, cost, **style), _line("proven bound", _COLD, bound, **style)]
    charts = [_chart(network, "Cost", f"{MONEY} {period(network)}", lines)]
    if (gap > 0).any():
        lines = [_line("gap", _INK, np.where(gap > 0, 100 * gap, np.nan), **style)]
        charts.append(_chart(network, "Gap", "%", lines) | {"log": True, "decimals": 4})
    return [chart | {"xTitle": "Time of the solve (s)"} for chart in charts]


def _colour(network: Network, plant: int) -> str:
    tank = plant - len(network.suppliers)
    return _PLANTS[plant % len(_PLANTS)] if tank < 0 else _TANKS[tank % len(_TANKS)]


def _line(name: str, colour: str, y: ArrayLike, **style: object) -> Spec:
    return {"name": name, "colour": colour, "y": y, **style}


def _chart(network: Network, title: str, unit: str, lines: Sequence[Spec]) -> Spec:
    shown = [line | {"y": in_page_unit(network, unit, line["y"])[1]} for line in lines]
    unit = in_page_unit(network, unit, 0)[0]
    drawn = [line for line in shown if np.isfinite(line["y"]).any()]
    return {"title": f"{title} ({unit})", "decimals": decimals_of(unit), "lines": drawn}
