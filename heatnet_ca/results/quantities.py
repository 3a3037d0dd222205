"""The schema of a result's tables."""

import math

from heatnet_ca.model.circuit import TABLES
from heatnet_ca.model.table import MONEY, Column
from heatnet_ca.network import Network

# What is worked out from a finished result, and so is no quantity of a component.
_DERIVED: dict[str, dict[str, Column]] = {
    "pipes": {
        "velocity_m_s": Column("m/s", "velocity, in the faster of its pipes"),
        "friction_pa_per_m": Column("Pa/m", "pressure lost to friction, in the pipe that loses more"),
    },
    "consumers": {"marginal_cost_per_kwh": Column(f"{MONEY}/kWh", "cost of one more kWh drawn here")},
}

# Each component declares its own.
COLUMNS: dict[str, dict[str, Column]] = {
    table.elements: dict(table.columns) | _DERIVED.get(table.elements, {}) for table in TABLES
}

STEP_COLUMNS: dict[str, Column] = {
    "cost": Column(MONEY, "cost of the step"),
    "heat_cost": Column(MONEY, "cost of the step's heat"),
    "pump_cost": Column(MONEY, "cost of the step's pumping"),
    "heat_loss_kw": Column("kW", "heat lost by all pipes"),
    "start_cost": Column(MONEY, "cost of the starts in the step"),
}

# The columns that are 0, and left out of files, unless an element of some table sets one of some fields.
OPTIONAL: dict[tuple[str, str], tuple[str, tuple[str, ...]]] = {
    (table.elements, column): (table.elements, fields)
    for table in TABLES
    for column, fields in table.optional_columns.items()
} | {("steps", "start_cost"): ("suppliers", ("start_cost",))}

# By table and field, the columns that an older file lacks, and the value that they then have.
WHERE_ABSENT: dict[tuple[str, str], float] = {
    (table, field): math.nan for table, fields in _DERIVED.items() for field in fields
} | dict.fromkeys(OPTIONAL, 0.0)


def columns_in_use(network: Network, table: str) -> dict[str, Column]:
    """Those of a table, or of "steps", without the columns of parts that the network does not have."""

    def is_set(elements: str, fields: tuple[str, ...]) -> bool:
        return any(not element.model_fields_set.isdisjoint(fields) for element in getattr(network, elements))

    columns = STEP_COLUMNS if table == "steps" else COLUMNS[table]
    return {
        name: column
        for name, column in columns.items()
        if (table, name) not in OPTIONAL or is_set(*OPTIONAL[table, name])
    }
