"""Valves, boosters, bypasses and plants with duties, drawn into the fields of a random network."""

import random


def some_of(parts, seed):
    """One to three of these parts, so that each is met alone and in company."""
    rng = random.Random(f"parts {seed}")
    return rng.sample(list(parts), min(rng.randint(1, 3), len(parts)))


def _some(rng, records):
    """About a third of them, and at least one."""
    return [record for record in records if rng.chance(0.3)] or rng.sample(records, min(len(records), 1))


def _unfitted(fields):
    return [pipe for pipe in fields["pipes"] if not pipe.keys() & {"valve", "pump_max_dp_pa"}]


def _second_pipe(rng, fields):
    """It closes a ring or lies beside another, so that its valve can close."""
    ends = rng.sample([node["id"] for node in fields["nodes"]], 2)
    pipe = {
        "id": f"p{len(fields['pipes'])}",
        **dict(zip(("from", "to"), ends, strict=True)),
        "length_m": rng.between(50, 800),
        "diameter_m": rng.choice([0.05, 0.08, 0.1]),
        "heat_loss_w_per_m_k": rng.between(0.1, 0.5),
    }
    fields["pipes"].append(pipe)
    return pipe


def _closed(rng, fields):
    words = [rng.choice(["closed", "closed", "open"]) for _ in range(rng.steps - 1)]
    _second_pipe(rng, fields)["valve"] = ["closed", *words] if words else "closed"


def _valves(word):
    def draw(rng, fields):
        for pipe in [*_some(rng, _unfitted(fields)), _second_pipe(rng, fields)]:
            pipe["valve"] = word

    return draw


def _boosters(rng, fields):
    for pipe in _some(rng, _unfitted(fields)):
        price = rng.series(-0.05, 0.01) if rng.chance(0.1) and pipe["length_m"] else rng.series(0.05, 0.4)
        pipe |= {"pump_max_dp_pa": rng.between(2e4, 3e5), "power_price_per_kwh": price}


def _bypasses(rng, fields):
    for unit in _some(rng, fields["consumers"]):
        unit["bypass_kg_s"] = rng.series(0.02, 0.3, zeros=0.1)
        unit |= rng.some(0.3, demand_kw=0)


def _thermostats(rng, fields):
    for unit in _some(rng, fields["consumers"]):
        unit |= {"max_bypass_kg_s": rng.between(0.3, 1.5), "min_supply_temp_c": rng.between(60, 75)}
        unit |= rng.some(0.8, demand_kw=rng.series(0.5, 10, zeros=0.3))


def _plant_limits(rng, fields):
    for plant in _some(rng, fields["suppliers"]):
        limits = {"min_temp_c": plant["max_temp_c"] - rng.between(0, 25), "max_flow_kg_s": rng.between(2, 10)}
        plant |= rng.some(0.6, **limits) or limits


def _least_loads(rng, fields):
    plants = fields["suppliers"]
    node = rng.choice(fields["nodes"])["id"]
    plants.append(
        plants[0] | {"id": f"s{len(plants)}", "node": node, "heat_price_per_kwh": rng.series(0.01, 0.06)}
    )
    for plant in [*_some(rng, plants[:-1]), plants[-1]]:
        plant["min_heat_kw"] = rng.between(0.2, 0.8) * min(plant.get("max_heat_kw", 600), 600)


def _start_costs(rng, fields):
    _least_loads(rng, fields)
    for plant in (plant for plant in fields["suppliers"] if "min_heat_kw" in plant):
        plant |= {"start_cost": rng.between(0.5, 15), "initially_on": rng.chance(0.3)}


def _heat_pumps(rng, fields):
    for plant in _some(rng, fields["suppliers"]):
        source_c = rng.series(55, 85) if rng.chance(0.2) else rng.series(0, 25)
        plant |= {"source_temp_c": source_c, "carnot_share": rng.between(0.35, 0.6)}
        plant["heat_price_per_kwh"] = rng.choice([0, 0, rng.between(0.001, 0.02)])


def _return_reference(rng, fields):
    fields["settings"] |= {"reference_side": "return", "reference_pressure_pa": rng.between(7e5, 9e5)}


PARTS = {
    "closed": _closed,
    "switch": _valves("switch"),
    "throttle": _valves("throttle"),
    "booster": _boosters,
    "bypass": _bypasses,
    "thermostat": _thermostats,
    "plant-limits": _plant_limits,
    "least-load": _least_loads,
    "start-cost": _start_costs,
    "heat-pump": _heat_pumps,
    "return-reference": _return_reference,
}
