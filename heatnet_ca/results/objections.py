"""What meets the model and every limit that is set, but what an engineer would still reject.

Each kind gives one note at most, with the worst place and a count.
"""

from collections.abc import Iterator

import numpy as np

from heatnet_ca.model.circuit import SIDES, Floats
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import initial_levels_kwh
from heatnet_ca.results.result import Result
from heatnet_ca.results.worst import Worst, worst_of

ATMOSPHERE_PA = 101_325.0
HIGHEST_USUAL_PA = 25e5  # pipes and substations are rated PN 16 or PN 25
_SLACK_PA, _SLACK_K = 1.0, 0.5
_TRIFLE = 1e-3  # of the most heat that a tank moves in a step
_SHOWN = 4


def objections(result: Result) -> Iterator[str]:
    yield from _pipes_limited_to_zero(result.network)
    if result.values:
        yield from _low_pressures(result)
        yield from _high_pressures(result)
        yield from _tanks_hotter_than_charged(result)


def boiling_pressure_pa(temp_c: Floats) -> Floats:
    """The gauge pressure below which water boils, by Wagner and Pruß's equation."""
    ratio = (np.clip(temp_c, 0, 370) + 273.15) / 647.096
    rest, root = 1 - ratio, np.sqrt(1 - ratio)
    higher = -11.7866497 + 22.6807411 * root - 15.9618719 * rest + 1.80122502 * rest**4 * root
    return (
        22.064e6 * np.exp(rest * (-7.85951783 + 1.84408259 * root + rest**2 * higher) / ratio) - ATMOSPHERE_PA
    )


def _pipes_limited_to_zero(network: Network) -> Iterator[str]:
    if labels := [pipe.label for pipe in network.pipes if pipe.max_flow_kg_s == 0]:
        more = f" and {len(labels) - _SHOWN} more" if len(labels) > _SHOWN else ""
        yield (
            f"{', '.join(labels[:_SHOWN])}{more}: max_flow_kg_s is 0. That is no closed valve: it asks for "
            "pressures at the two ends that drive no flow, which the network may be unable to give. "
            "To close a pipe, remove it. For no limit, leave max_flow_kg_s out."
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


def _tanks_hotter_than_charged(result: Result) -> Iterator[str]:
    network, tanks = result.network, result.values["storages"]
    row = {node.id: index for index, node in enumerate(network.nodes)}
    inlet_c = result.values["nodes"]["supply_temp_c"][:, [row[tank.node] for tank in network.storages]]
    given_kwh = np.nan_to_num(tanks["heat_kw"]) * np.array(network.hours)[:, None]
    trifle_kwh = _TRIFLE * np.abs(given_kwh).max(axis=0) + 1e-6 * tanks["level_kwh"].max(axis=0)
    charged_c = np.maximum.accumulate(np.where(given_kwh < -trifle_kwh, inlet_c, -np.inf))
    outlet_c = np.where(given_kwh > trifle_kwh, tanks["outlet_temp_c"], -np.inf)

    def beyond(limit_c: Floats, credit_kwh: Floats) -> Floats:
        hotter = outlet_c > limit_c + _SLACK_K
        unexplained = hotter & (np.cumsum(given_kwh * hotter, axis=0) > credit_kwh + trifle_kwh)
        return np.where(unexplained, outlet_c, 0) - np.where(unexplained & np.isfinite(limit_c), limit_c, 0)

    # The heat that a tank starts with may be of any temperature, but not the heat that replaces it.
    initial_kwh = initial_levels_kwh(network)
    spent_kwh = np.maximum(initial_kwh - tanks["level_kwh"][-1], 0)
    so_far_k, ever_k = beyond(charged_c, initial_kwh), beyond(charged_c[-1], spent_kwh)
    if worst := worst_of(np.maximum(so_far_k, ever_k)):
        tank = network.storages[worst.index]
        limit_c = charged_c[worst.step if so_far_k[worst.at] else -1, worst.index]
        charged = f"with water above {limit_c:.1f} °C" if np.isfinite(limit_c) else "before"
        yield (
            f"{worst.when}{tank.label}: it gives water of {outlet_c[worst.at]:.1f} °C, but was never charged "
            f"{charged}{worst.others('storage')}. Set its charge_temp_c to its max_temp_c, "
            f"{tank.max_temp_c:g}, so that it gives back only what it was given."
        )


def _of_points(result: Result, field: str) -> Floats:
    """By step, the supply sides of all nodes and then their return sides."""
    return np.hstack([result.values["nodes"][f"{side}_{field}"] for side in SIDES])


def _hottest_c(result: Result) -> Floats:
    """A plant's water may be hotter than the mix at its node."""
    network, temp_c = result.network, _of_points(result, "temp_c")
    row = {node.id: index for index, node in enumerate(network.nodes)}
    for table in ("suppliers", "storages"):
        values = result.values[table]
        outlet_c = np.where(values["flow_kg_s"] > 0, values["outlet_temp_c"], np.nan)
        for unit, own_c in zip(getattr(network, table), outlet_c.T, strict=True):
            temp_c[:, row[unit.node]] = np.fmax(temp_c[:, row[unit.node]], own_c)
    return temp_c


def _point(network: Network, worst: Worst) -> str:
    side, node = divmod(worst.index, len(network.nodes))
    return f"{worst.when}{network.nodes[node].label} ({SIDES[side]} side)"
