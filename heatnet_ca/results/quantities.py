"""The schema of a result's tables."""

import math

from heatnet_ca.model.circuit import TABLES
from heatnet_ca.model.table import MONEY, Column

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
}

# By table and field, the columns that an older file lacks, and the value that they then have.
WHERE_ABSENT: dict[tuple[str, str], float] = {
    (table, field): math.nan for table, fields in _DERIVED.items() for field in fields
}
