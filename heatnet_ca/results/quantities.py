"""The schema of a result's tables."""

from heatnet_ca.model.circuit import TABLES
from heatnet_ca.model.table import MONEY, Column

# Each component declares its own.
COLUMNS: dict[str, dict[str, Column]] = {table.elements: dict(table.columns) for table in TABLES}

STEP_COLUMNS: dict[str, Column] = {
    "cost": Column(MONEY, "cost of the step"),
    "heat_cost": Column(MONEY, "cost of the step's heat"),
    "pump_cost": Column(MONEY, "cost of the step's pumping"),
    "heat_loss_kw": Column("kW", "heat lost by all pipes"),
}
