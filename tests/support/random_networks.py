"""Small seeded networks that mix every feature of the format. Most are feasible; some are not."""

import random
import re

import numpy as np

from heatnet_ca import Network
from heatnet_ca.model.circuit import nikuradse_friction
from tests.support.random_parts import PARTS


def random_network(
    seed,
    *,
    sites=None,
    heat_loss=None,
    mirrored=None,
    limits=True,
    odd_prices=True,
    steps=1,
    storages=0,
    parts=(),
):
    """What is left at None is drawn. A pump that is paid to run has a largest head, to bound the cost.

    `parts` names those of `PARTS` that are drawn too. The rest of the network is the same with and without.
    """
    rng = _Random(seed, steps)
    sites = sites or rng.randint(2, 7)
    heat_loss = heat_loss or rng.choice(["linear", "exponential"])
    mirrored = rng.chance(0.7) if mirrored is None else mirrored
    nodes = [f"n{index}" for index in range(sites)]
    hilly = rng.chance(0.4)
    consumers = [
        _consumer(rng, f"c{index}", node, limits)
        for index, node in enumerate(nodes[1:] + rng.sample(nodes, 1))
        if index == 0 or rng.chance(0.75)
    ]
    plant_nodes = [nodes[0], *rng.choices(nodes, k=rng.choice([0, 0, 1, 1, 2]))]
    suppliers = [_supplier(rng, index, node, limits, odd_prices) for index, node in enumerate(plant_nodes)]
    if not mirrored and rng.chance(0.5):
        rng.choice(consumers)["return_node"] = rng.choice(nodes)
    fields = {
        "name": f"random-{seed}",
        "settings": {"heat_loss": heat_loss, "ambient_temp_c": rng.series(0, 15)},
        "nodes": [_node(rng, node, hilly, limits) for node in nodes],
        "pipes": _pipes(rng, nodes, mirrored, limits),
        "consumers": consumers,
        "suppliers": suppliers,
        "storages": [_storage(rng, f"t{index}", nodes, limits) for index in range(storages)],
    }
    if steps > 1:
        fields["steps_h"] = [rng.choice([0.5, 1, 1, 2]) for _ in range(steps)]
    for part in parts:
        PARTS[part](_Random(f"{part} {seed}", steps), fields)
    return Network(**fields)


def rescaled(network, flows=1.0, prices=1.0):
    """The network with its flows and its prices multiplied. Temperatures and pressures stay as they are."""

    def times(element, factor, *names):
        values = {name: getattr(element, name, None) for name in names}
        return element.replace(
            **{
                name: np.multiply(value, factor).tolist()
                for name, value in values.items()
                if value is not None
            }
        )

    def pipe(old):
        friction = old.friction_factor or float(nikuradse_friction(old.diameter_m, old.roughness_m))
        wider = times(old.replace(friction_factor=friction), flows**0.4, "diameter_m", "roughness_m")
        priced = times(wider, prices, "power_price_per_kwh") if old.pump_max_dp_pa else wider
        return times(priced, flows, "heat_loss_w_per_m_k", "max_flow_kg_s")

    def unit(old):
        amounts = (name for name in old.model_fields_set if re.search("(?<!per)_kwh?$|_kg_s$", name))
        old = times(old, flows * prices, *{"start_cost"} & old.model_fields_set)
        return times(times(old, flows, *amounts), prices, "heat_price_per_kwh", "power_price_per_kwh")

    units = {
        table: [unit(old) for old in getattr(network, table)]
        for table in ("consumers", "suppliers", "storages")
    }
    return network.replace(pipes=[pipe(old) for old in network.pipes], **units)


def rescaled_network(seed, **features):
    """Flows span six orders of magnitude and prices twelve. Every other network is also uneven."""
    rng, network = _Random(f"scale {seed}", 1), random_network(seed, **features)
    if seed % 2:
        network = _uneven(rng, network)
    return rescaled(network, 10 ** rng.uniform(-3, 3), 10 ** rng.uniform(-6, 6))


def _uneven(rng, network):
    """Some pipes are very short, some loads tiny, and some heat is free."""

    def shrunk(element, name, probability, factor):
        value = np.multiply(getattr(element, name), factor if rng.chance(probability) else 1)
        return element.replace(**{name: value.tolist()})

    return network.replace(
        pipes=[shrunk(pipe, "length_m", 0.3, 10 ** rng.uniform(-3, -1)) for pipe in network.pipes],
        consumers=[shrunk(unit, "demand_kw", 0.2, 10 ** rng.uniform(-3, -1)) for unit in network.consumers],
        suppliers=[shrunk(unit, "heat_price_per_kwh", 0.2, 0) for unit in network.suppliers],
    )


class _Random(random.Random):
    def __init__(self, seed, steps):
        super().__init__(seed)
        self.steps = steps

    def chance(self, probability):
        return self.random() < probability

    def between(self, low, high):
        return float(f"{self.uniform(low, high):.3g}")

    def series(self, low, high, zeros=0.0):
        values = [0.0 if self.chance(zeros) else self.between(low, high) for _ in range(self.steps)]
        return values if self.steps > 1 else values[0]

    def some(self, probability, **fields):
        return {name: value for name, value in fields.items() if self.chance(probability)}


def _node(rng, id, hilly, limits):
    pressures = {"min_pressure_pa": rng.between(2e5, 7e5), "max_pressure_pa": rng.between(1.15e6, 1.6e6)}
    return {"id": id, "height_m": hilly * rng.between(0, 12), **rng.some(0.12 * limits, **pressures)}


def _pipes(rng, nodes, mirrored, limits):
    """A tree, and up to two more pipes that close a loop or lie parallel to another."""
    ends = [(rng.choice(nodes[:index]), nodes[index]) for index in range(1, len(nodes))]
    extras = [tuple(rng.sample(nodes, 2)) for _ in range(rng.choice([0, 0, 1, 1, 2]) * (len(nodes) > 1))]
    trenches = [(pair, "both") for pair in ends]
    trenches += [(pair, "both" if mirrored else rng.choice(["both", "supply", "return"])) for pair in extras]
    if not mirrored and ends:
        pair, _ = trenches.pop(rng.randrange(len(ends)))
        trenches += [(pair, "supply"), (pair, "return")]
    return [
        {
            "id": f"p{index}",
            **dict(zip(("from", "to"), rng.sample(pair, 2), strict=True)),
            "side": side,
            "length_m": 0 if rng.chance(0.08) else rng.between(50, 800),
            "diameter_m": rng.choice([0.08, 0.1, 0.15]),
            "heat_loss_w_per_m_k": 0 if rng.chance(0.05) else rng.between(0.1, 0.5),
            **rng.some(0.1 * limits, max_flow_kg_s=rng.between(3, 12)),
        }
        for index, (pair, side) in enumerate(trenches)
    ]


def _consumer(rng, id, node, limits):
    return {
        "id": id,
        "node": node,
        "demand_kw": rng.series(40, 400, zeros=0.08),
        "return_temp_c": rng.between(35, 55),
        "min_dp_pa": rng.between(1e4, 6e4),
        **rng.some(0.5 * limits, min_supply_temp_c=rng.between(58, 72)),
    }


def _supplier(rng, index, node, limits, odd_prices):
    """The first can serve everything; the others may be too dear or too cool to run."""
    supplier = {
        "id": f"s{index}",
        "node": node,
        "max_temp_c": rng.between(65 if index else 85, 120),
        "heat_price_per_kwh": rng.series(0.02, 0.12),
        "power_price_per_kwh": rng.series(0.1, rng.choice([0.4, 10])),
        **rng.some(0.6 * limits * (index > 0), max_heat_kw=rng.between(50, 600)),
        **rng.some(0.2 * limits, max_dp_pa=rng.between(1.5e5, 6e5)),
    }
    if odd_prices and rng.chance(0.2):
        supplier["max_dp_pa"] = rng.between(2e5, 6e5)
        supplier[rng.choice(["heat_price_per_kwh", "power_price_per_kwh"])] = rng.series(-0.05, 0.01, 0.4)
        supplier |= {"max_heat_kw": 3000} if index == 0 else {"max_heat_kw": rng.between(50, 600)}
    return supplier


def _storage(rng, id, nodes, limits):
    capacity_kwh = rng.between(100, 1500)
    rates = {"max_charge_kw": rng.between(100, 500), "max_discharge_kw": rng.between(100, 500)}
    return {
        "id": id,
        "node": nodes[0] if rng.chance(0.5) else rng.choice(nodes),
        "capacity_kwh": capacity_kwh,
        "initial_kwh": rng.choice([0, 0.5, 1]) * capacity_kwh,
        "max_temp_c": rng.between(80, 110),
        "power_price_per_kwh": rng.series(0.1, 0.4),
        **rng.some(0.4, loss_per_h=rng.between(0.001, 0.03), min_final_kwh=capacity_kwh / 4),
        **rng.some(0.5 * limits, **rates),
    }
