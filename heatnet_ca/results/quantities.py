"""The schema of a result's tables."""

from typing import NamedTuple


class Column(NamedTuple):
    unit: str
    meaning: str


_MONEY = "currency"
_PUMPED = {
    "outlet_temp_c": Column("°C", "temperature of the water that leaves"),
    "pump_kw": Column("kW", "power of the pump"),
    "dp_pa": Column("Pa", "supply pressure less return pressure"),
}

COLUMNS: dict[str, dict[str, Column]] = {
    "nodes": {
        "supply_temp_c": Column("°C", "supply temperature"),
        "return_temp_c": Column("°C", "return temperature"),
        "supply_pressure_pa": Column("Pa", "supply pressure"),
        "return_pressure_pa": Column("Pa", "return pressure"),
    },
    "pipes": {
        "supply_flow_kg_s": Column("kg/s", "supply flow, positive from `from` to `to`"),
        "return_flow_kg_s": Column("kg/s", "return flow, positive from `to` to `from`"),
        "heat_loss_kw": Column("kW", "heat lost by both pipes"),
    },
    "consumers": {
        "flow_kg_s": Column("kg/s", "flow"),
        "heat_kw": Column("kW", "heat drawn"),
        "supply_temp_c": Column("°C", "temperature of the water that arrives"),
        "dp_pa": _PUMPED["dp_pa"],
    },
    "suppliers": {
        "flow_kg_s": Column("kg/s", "flow"),
        "heat_kw": Column("kW", "heat given"),
        **_PUMPED,
    },
    "storages": {
        "flow_kg_s": Column("kg/s", "flow, positive while discharging"),
        "heat_kw": Column("kW", "heat, positive while discharging"),
        **_PUMPED,
        "level_kwh": Column("kWh", "level after the step"),
        "heat_value_per_kwh": Column(f"{_MONEY}/kWh", "value of stored heat"),
    },
}

STEP_COLUMNS: dict[str, Column] = {
    "cost": Column(_MONEY, "cost of the step"),
    "heat_cost": Column(_MONEY, "cost of the step's heat"),
    "pump_cost": Column(_MONEY, "cost of the step's pumping"),
    "heat_loss_kw": Column("kW", "heat lost by all pipes"),
}
