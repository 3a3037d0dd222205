"""pandapipes' pipes and valves as our pipes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from math import isclose

import numpy as np

from heatnet_ca.model.circuit import nikuradse_friction
from heatnet_ca.network import Pipe
from instances.exchange.draft import Draft, listed
from instances.exchange.pandapipes.branches import Branch
from instances.exchange.pandapipes.ground import heat_loss_w_per_m_k
from instances.exchange.pandapipes.tables import Row
from instances.exchange.sides import Link


def read_pipes(
    pipes: list[Row], valves: list[Row], friction: Mapping[int, float], draft: Draft
) -> list[Branch]:
    """A valve is a pipe without length, or part of the pipe that it sits on. The narrowest come last."""
    if valves:
        draft.notes.append(
            f"valve {listed(valve.name for valve in valves)}: stays open or closed as it is. To let a solve "
            "choose, set the valve of its pipe to switch or throttle"
        )
    if stale := [pipe.name for pipe in pipes if _contradicts_itself(pipe)]:
        draft.notes.append(
            f"pipe {listed(stale)}: diameter_m differs from inner_diameter_mm, which pandapipes and we use"
        )
    if heated := [pipe.name for pipe in pipes if pipe["qext_w"]]:
        draft.problems.append(f"pipe {listed(heated)}: qext_w cannot be modelled; move it to a heat_consumer")
    at_ends: dict[int, dict[int, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for valve in valves:
        if valve["et"] == "pi":
            at_ends[valve["element"]][valve["junction"]].append(valve)
    branches = []
    for pipe in pipes:
        ends = [[valve for valve in end if valve["opened"]] for end in at_ends[pipe.index].values()]
        # pandapipes gives each section the whole loss coefficient.
        loss = (pipe["sections"] or 1) * _local_loss(pipe) + sum(_side_by_side(end) for end in ends if end)
        link = _link(pipe, pipe["from_junction"], pipe["to_junction"], loss, friction.get(pipe.index))
        branches.append(Branch(pipe, link if all(ends) else _closed(link)))
    for valve in sorted((valve for valve in valves if valve["et"] != "pi"), key=_local_loss):
        link = _link(valve, valve["junction"], valve["element"], _local_loss(valve), None)
        branches.append(Branch(valve, link if valve["opened"] else _closed(link)))
    return branches


def _closed(link: Link) -> Link:
    return replace(link, fields=link.fields | {"valve": "closed"})


def _contradicts_itself(pipe: Row) -> bool:
    return bool(pipe["diameter_m"]) and not isclose(1000 * pipe["diameter_m"], pipe["inner_diameter_mm"] or 0)


def _local_loss(part: Row) -> float:
    """ζ / d⁴ with d in m, which adds up in series: a loss coefficient ζ refers to its own bore."""
    bore_mm = part["inner_diameter_mm"]
    return (part["loss_coefficient"] or 0) / (bore_mm / 1000) ** 4 if bore_mm else 0.0


def _side_by_side(valves: list[Row]) -> float:
    """The valves at one end of a pipe are parallel, so their flows at a common pressure drop add up."""
    losses = [_local_loss(valve) for valve in valves]
    return sum(loss**-0.5 for loss in losses) ** -2 if min(losses) > 0 else 0.0


def _link(pipe: Row, start: int, end: int, local_loss: float, friction: float | None) -> Link:
    length_m, diameter_m = 1000 * (pipe["length_km"] or 0), (pipe["inner_diameter_mm"] or 0) / 1000
    roughness_m = pipe["k_mm"] / 1000 if pipe["k_mm"] else Pipe.model_fields["roughness_m"].default
    fields = {
        "length_m": length_m,
        "diameter_m": diameter_m,
        "heat_loss_w_per_m_k": heat_loss_w_per_m_k(pipe),
        "roughness_m": None if pipe.table == "pipe" and not pipe["k_mm"] else roughness_m,
    }
    if diameter_m <= roughness_m:
        return Link(pipe.name, start, end, fields)
    nikuradse = float(nikuradse_friction(np.array(diameter_m), np.array(roughness_m)))
    if length_m <= 0:
        if local_loss:
            fields |= {"length_m": local_loss * diameter_m**5 / nikuradse, "heat_loss_w_per_m_k": 0.0}
        return Link(pipe.name, start, end, fields)
    added = local_loss * diameter_m**5 / length_m
    if added:
        fields["friction_factor"] = nikuradse + added
    return Link(pipe.name, start, end, fields, {"friction_factor": friction + added} if friction else {})
