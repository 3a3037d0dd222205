"""What meets the model and every limit that is set, but what an engineer would still reject.

Each kind gives one note at most, with the worst place and a count.
"""

from collections.abc import Iterator

import numpy as np

from heatnet_ca.model.circuit import SIDES, TABLES, Floats, PumpedUnits
from heatnet_ca.model.worst import Worst, worst_of
from heatnet_ca.network import Network
from heatnet_ca.results.result import Result

ATMOSPHERE_PA = 101_325.0
HIGHEST_USUAL_PA = 25e5  # pipes and substations are rated PN 16 or PN 25
_SLACK_PA = 1.0


def objections(result: Result) -> Iterator[str]:
    for table in TABLES:
        yield from table.objections(result.network, result.values)
    if result.values:
        yield from _low_pressures(result)
        yield from _high_pressures(result)


def boiling_pressure_pa(temp_c: Floats) -> Floats:
    """The gauge pressure below which water boils, by Wagner and Pruß's equation."""
    ratio = (np.clip(temp_c, 0, 370) + 273.15) / 647.096
    rest, root = 1 - ratio, np.sqrt(1 - ratio)
    higher = -11.7866497 + 22.6807411 * root - 15.9618719 * rest + 1.80122502 * rest**4 * root
    return (
        22.064e6 * np.exp(rest * (-7.85951783 + 1.84408259 * root + rest**2 * higher) / ratio) - ATMOSPHERE_PA
    )


def _low_pressures(result: Result) -> Iterator[str]:
    pressure_pa, temp_c = _of_points(result, "pressure_pa"), _hottest_c(result)
    needed_pa = np.zeros_like(temp_c)
    needed_pa[temp_c > 99] = np.maximum(boiling_pressure_pa(temp_c[temp_c > 99]), 0)
    if worst := worst_of(needed_pa - pressure_pa - _SLACK_PA):
        found_pa, boiling_pa = pressure_pa[worst.at], boiling_pressure_pa(temp_c[worst.at])
        fault = (
            f"below the {boiling_pa / 1e5:.2f} bar at which its water of {temp_c[worst.at]:.0f} °C boils"
            if found_pa < boiling_pa
            else "below the atmosphere's, so that air is drawn in"
        )
        yield (
            f"{_point(result.network, worst)}: the gauge pressure is {found_pa / 1e5:.2f} bar, {fault}"
            f"{worst.others('point')}. Give the nodes a min_pressure_pa, or raise reference_pressure_pa by "
            f"more than {(needed_pa[worst.at] - found_pa):.0f} Pa."
        )


def _high_pressures(result: Result) -> Iterator[str]:
    """A node that has a `max_pressure_pa` is taken to be built for it."""
    pressure_pa = _of_points(result, "pressure_pa")
    unrated = np.tile([node.max_pressure_pa is None for node in result.network.nodes], len(SIDES))
    if worst := worst_of(np.where(unrated, pressure_pa - HIGHEST_USUAL_PA - _SLACK_PA, 0)):
        yield (
            f"{_point(result.network, worst)}: the pressure is {pressure_pa[worst.at] / 1e5:.1f} bar, above "
            f"the {HIGHEST_USUAL_PA / 1e5:.0f} bar that usual pipes are rated for{worst.others('point')}. "
            "Give the nodes a max_pressure_pa, or lower reference_pressure_pa."
        )


def _of_points(result: Result, field: str) -> Floats:
    """By step, the supply sides of all nodes and then their return sides."""
    return np.hstack([result.values["nodes"][f"{side}_{field}"] for side in SIDES])


def _hottest_c(result: Result) -> Floats:
    """A plant's water may be hotter than the mix at its node."""
    network, temp_c = result.network, _of_points(result, "temp_c")
    row = {node.id: index for index, node in enumerate(network.nodes)}
    for table in (source.elements for source in TABLES if issubclass(source, PumpedUnits)):
        values = result.values[table]
        outlet_c = np.where(values["flow_kg_s"] > 0, values["outlet_temp_c"], np.nan)
        for unit, own_c in zip(getattr(network, table), outlet_c.T, strict=True):
            temp_c[:, row[unit.node]] = np.fmax(temp_c[:, row[unit.node]], own_c)
    return temp_c


def _point(network: Network, worst: Worst) -> str:
    side, node = divmod(worst.index, len(network.nodes))
    return f"{worst.when}{network.nodes[node].label} ({SIDES[side]} side)"
