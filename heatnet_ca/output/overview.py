"""A network in a few figures, from which a wrong unit or a missing table stands out."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.graph import closes_cycle, is_mirrored
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step


def overview(network: Network) -> Iterator[tuple[str, str]]:
    circuit, pipes, suppliers = build_circuit(network), network.pipes, network.suppliers
    closing = closes_cycle(len(circuit.points), circuit.pipes.start, circuit.pipes.end)
    on_supply = int(closing[np.array(circuit.pipes.side, str) == "supply"].sum())
    sides = f"{on_supply} on the supply side, {closing.sum() - on_supply} on the return side"
    yield "network", (f"{network.name}: " if network.name else "") + network.counts
    yield "loops", f"{on_supply}, with both sides alike" if is_mirrored(circuit) else sides
    if pipes:
        diameters = span([1000 * pipe.diameter_m for pipe in pipes], "mm")
        yield "pipes", f"{sum(pipe.length_m for pipe in pipes) / 1000:.4g} km, inner diameter {diameters}"
    yield "heights", span([node.height_m for node in network.nodes], "m")
    ambient = span(network.settings.ambient_temp_c, "°C")
    yield "heat loss", f"{network.settings.heat_loss} law, ambient {ambient}"
    yield "demand", span(by_step(network, network.consumers, "demand_kw").sum(axis=1), "kW")
    most_kw = by_step(network, suppliers, "max_heat_kw").sum(axis=1)
    hottest = span(by_step(network, suppliers, "max_temp_c"), "°C")
    yield (
        "supply",
        f"{span(most_kw, 'kW') if np.isfinite(most_kw).all() else 'unlimited'}, at most {hottest}",
    )
    yield "heat price", span(by_step(network, suppliers, "heat_price_per_kwh"), "per kWh")
    yield "power price", span(by_step(network, suppliers, "power_price_per_kwh"), "per kWh")
    if network.storages:
        yield "storage", span(sum(tank.capacity_kwh for tank in network.storages), "kWh")
    if network.steps_h:
        start = f" from {network.start}" if network.start else ""
        yield "time", f"{sum(network.hours):g} h{start}, in steps of {span(network.hours, 'h')}"


def span(values: ArrayLike, unit: str) -> str:
    low, high = f"{np.min(values):g}", f"{np.max(values):g}"
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"
