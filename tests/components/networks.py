"""A works, a town and a farm, to which each test adds the part that it is about."""

from heatnet_ca import Network

PIPE = {"from": "works", "to": "town", "heat_loss_w_per_m_k": 0.2}
MAIN = PIPE | {"id": "main", "length_m": 900, "diameter_m": 0.0825}
OLD = PIPE | {"id": "old", "length_m": 1000, "diameter_m": 0.0703}
LANE = PIPE | {"id": "lane", "from": "town", "to": "farm", "length_m": 250, "diameter_m": 0.0285}
TOWN = {"id": "town", "node": "town", "demand_kw": 500, "min_supply_temp_c": 60, "min_dp_pa": 5e4}
FARM = TOWN | {"id": "farm", "node": "farm"}
BOILER = {
    "id": "boiler",
    "node": "works",
    "max_temp_c": 90,
    "heat_price_per_kwh": 0.07,
    "power_price_per_kwh": 0.22,
}
CHIPS = BOILER | {"id": "chips", "heat_price_per_kwh": 0.03, "min_heat_kw": 300, "max_heat_kw": 500}
HEAT_PUMP = {
    "id": "pump",
    "node": "works",
    "max_temp_c": 75,
    "power_price_per_kwh": 0.15,
    "source_temp_c": 12,
}


def network(pipes=(MAIN,), consumers=(TOWN,), suppliers=(BOILER,), **fields):
    nodes = [{"id": id} for id in dict.fromkeys(pipe[end] for pipe in pipes for end in ("from", "to"))]
    return Network(nodes=nodes, pipes=pipes, consumers=consumers, suppliers=suppliers, **fields)


def town(demand_kw, **fields):
    return [TOWN | {"demand_kw": demand_kw} | fields]


# Each with its least cost.
OPTIMA = {
    "closed": (network([MAIN, OLD | {"valve": "closed"}]), 36.20644),
    "throttle": (
        network(
            [MAIN | {"valve": "throttle", "max_flow_kg_s": 3}, OLD], town(1200), [BOILER | {"max_dp_pa": 4e5}]
        ),
        87.001991,
    ),
    "booster": (
        network(
            [
                MAIN | {"length_m": 300, "diameter_m": 0.1071},
                LANE
                | {
                    "length_m": 1500,
                    "diameter_m": 0.0431,
                    "pump_max_dp_pa": 4e5,
                    "power_price_per_kwh": 0.22,
                },
            ],
            [*town(1200), FARM | {"demand_kw": 250}],
            [BOILER | {"max_dp_pa": 1.5e5}],
        ),
        104.349798,
    ),
    "thermostat": (
        network(
            [MAIN | {"length_m": 400, "diameter_m": 0.0545}, LANE],
            [*town(40), FARM | {"demand_kw": 0.8, "max_bypass_kg_s": 0.3}],
            [BOILER | {"max_temp_c": 80}],
        ),
        3.633517,
    ),
    "least temperature": (network(consumers=town(300), suppliers=[BOILER | {"min_temp_c": 80}]), 22.183508),
    "most flow": (network(consumers=town(600), suppliers=[BOILER | {"max_flow_kg_s": 3.2}]), 43.328162),
    "heat pump": (
        network(
            consumers=town(700, min_supply_temp_c=70), suppliers=[BOILER, HEAT_PUMP | {"max_heat_kw": 400}]
        ),
        40.618488,
    ),
}
