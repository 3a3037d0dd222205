"""Obstacles that no limit explains, and remedies that need a further part."""

from dataclasses import replace

import numpy as np

from heatnet_ca.local import LocalSearch
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.fittings import CLOSED
from heatnet_ca.model.graph import components
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent

_NOTABLE_SHARE = 0.01  # of the largest bypass
_SHOWN = 4


def closed_valves_in_the_way(circuit: Circuit) -> list[str]:
    """A note if closed valves leave a consumer without any source."""
    pipes, consumers, closed = circuit.pipes, circuit.consumers, circuit.pipes.valve == CLOSED
    if not closed.any():
        return []
    part = components(len(circuit.points), pipes.start[~closed], pipes.end[~closed])
    fed = np.isin(part, part[np.r_[circuit.of_sources("hot"), circuit.of_sources("cold")]])
    cut_off = np.flatnonzero(consumers.passed & ~(fed[consumers.hot] & fed[consumers.cold]))
    if not len(cut_off):
        return []
    behind = part[[consumers.hot[cut_off[0]], consumers.cold[cut_off[0]]]]
    borders = closed & (
        (np.isin(part, behind) & ~fed)[pipes.start] != (np.isin(part, behind) & ~fed)[pipes.end]
    )
    valves = ", ".join(dict.fromkeys(repr(pipes.id[pipe]) for pipe in np.flatnonzero(borders)))
    more = f" and {len(cut_off) - 1} more" if len(cut_off) > 1 else ""
    return [
        f"In the way: closed valves cut consumer {consumers.id[cut_off[0]]!r}{more} off from every supplier. "
        f'Set the valve of pipe {valves} to "open" or "switch".'
    ]


def bypasses_that_would_help(circuit: Circuit, clock: Clock) -> list[str]:
    """A note if there is an operating point once every consumer that must be kept warm has a thermostat."""
    consumers = circuit.consumers
    wanted = (
        consumers.kept_warm & (consumers.min_excess_k > consumers.return_excess_k) & ~consumers.has_thermostat
    )
    if not wanted.any() or not circuit.pipes.cooling_kg_s.any():
        return []
    # With this much, water would lose only a hundredth of its excess in all the pipes together.
    ample_kg_s = consumers.bypass_kg_s + 100 * circuit.pipes.cooling_kg_s.sum()
    fitted = replace(
        consumers,
        has_thermostat=consumers.has_thermostat | wanted,
        max_bypass_kg_s=np.where(wanted, ample_kg_s, consumers.max_bypass_kg_s),
    )
    search = LocalSearch(Incumbent(replace(circuit, consumers=fitted), clock))
    search.first_point()
    if (state := search.incumbent.best) is None:
        return []
    bypass = state.consumer_bypass_kg_s
    added = np.where(wanted, bypass - consumers.bypass_kg_s, 0)
    needed = [
        i
        for i in np.argsort(-added).tolist()
        if added[i] > max(_NOTABLE_SHARE * added.max(), physics.STILL_KG_S)
    ]
    if not needed:
        return []
    places = ", ".join(
        f"{1.1 * bypass[index]:.2g} kg/s at {consumers.id[index]!r}" for index in needed[:_SHOWN]
    )
    more = f", and less at {len(needed) - _SHOWN} more" if len(needed) > _SHOWN else ""
    return [
        "The water arrives below a min_supply_temp_c, and a bypass would keep it warm on its way. "
        "With thermostats the network has an operating point: "
        f"give the consumers a max_bypass_kg_s, of about {places}{more}."
    ]
