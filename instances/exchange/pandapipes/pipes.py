"""pandapipes' pipes and valves as our pipes."""

from collections import defaultdict
from math import isclose, pi

import numpy as np

from heatnet_ca.model.circuit import nikuradse_friction
from heatnet_ca.network import Pipe
from instances.exchange.draft import Draft, Record, listed
from instances.exchange.pandapipes.common import ZERO_CELSIUS_K
from instances.exchange.pandapipes.tables import Row
from instances.exchange.sides import Link


def read_pipes(pipes: list[Row], valves: list[Row], draft: Draft) -> list[Link]:
    """An open valve is a pipe without length, or part of the pipe that it sits on; a closed one is a gap."""
    if closed := [valve.name for valve in valves if not valve["opened"]]:
        draft.notes.append(f"valve {listed(closed)}: closed, so left out with any pipe that it shuts")
    if opened := [valve.name for valve in valves if valve["opened"]]:
        draft.notes.append(f"valve {listed(opened)}: taken as always open, with its loss coefficient")
    if stale := [pipe.name for pipe in pipes if _contradicts_itself(pipe)]:
        draft.notes.append(
            f"pipe {listed(stale)}: diameter_m differs from inner_diameter_mm, which pandapipes and we use"
        )
    if heated := [pipe.name for pipe in pipes if pipe["qext_w"]]:
        draft.problems.append(f"pipe {listed(heated)}: qext_w cannot be modelled; move it to a heat_consumer")
    fitted = defaultdict(list)
    links = []
    for valve in valves:
        if valve["et"] == "pi":
            fitted[valve["element"]].append(valve)
        elif valve["opened"]:
            links.append(Link(valve.name, valve["junction"], valve["element"], _fields(valve, [])))
    return [
        Link(pipe.name, pipe["from_junction"], pipe["to_junction"], _fields(pipe, fitted[pipe.index]))
        for pipe in pipes
        if all(valve["opened"] for valve in fitted[pipe.index])
    ] + links


def ambient_temp_c(pipes: list[Row], default_k: float, draft: Draft) -> float:
    """We have one ambient temperature: the pipes' own, weighted by how much each loses."""
    outside_c = [pipe.cells.get("text_k", default_k) - ZERO_CELSIUS_K for pipe in pipes]
    weights = [_heat_loss_w_per_m_k(pipe) * (pipe["length_km"] or 0) for pipe in pipes]
    if not sum(weights):
        return default_k - ZERO_CELSIUS_K
    mean_c = round(float(np.average(outside_c, weights=weights)), 6)
    if len(set(outside_c)) > 1:
        span = f"{min(outside_c):g} to {max(outside_c):g} °C"
        draft.notes.append(f"pipe: text_k runs from {span}; its weighted mean, {mean_c:g} °C, holds for all")
    return mean_c


def _contradicts_itself(pipe: Row) -> bool:
    return bool(pipe["diameter_m"]) and not isclose(1000 * pipe["diameter_m"], pipe["inner_diameter_mm"] or 0)


def _heat_loss_w_per_m_k(pipe: Row) -> float:
    return (
        (pipe["u_w_per_m2k"] or 0) * pi * (pipe["outer_diameter_mm"] or pipe["inner_diameter_mm"] or 0) / 1000
    )


def _fields(pipe: Row, valves: list[Row]) -> Record:
    length_m, diameter_m = 1000 * (pipe["length_km"] or 0), (pipe["inner_diameter_mm"] or 0) / 1000
    roughness_m = pipe["k_mm"] / 1000 if pipe["k_mm"] else Pipe.model_fields["roughness_m"].default
    fields = {
        "length_m": length_m,
        "diameter_m": diameter_m,
        "heat_loss_w_per_m_k": _heat_loss_w_per_m_k(pipe),
        "roughness_m": None if pipe.table == "pipe" and not pipe["k_mm"] else roughness_m,
    }
    # Each loss coefficient refers to the velocity in its own bore.
    losses = [part for part in (pipe, *valves) if part["loss_coefficient"] and part["inner_diameter_mm"]]
    local = sum(
        part["loss_coefficient"] * (1000 * diameter_m / part["inner_diameter_mm"]) ** 4 for part in losses
    )
    if not local or diameter_m <= roughness_m:
        return fields
    friction = float(nikuradse_friction(np.array(diameter_m), np.array(roughness_m)))
    if length_m > 0:
        return fields | {"friction_factor": friction + local * diameter_m / length_m}
    return fields | {"length_m": local * diameter_m / friction, "heat_loss_w_per_m_k": 0.0}
