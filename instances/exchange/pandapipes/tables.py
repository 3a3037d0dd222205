"""The rows of a pandapipes network that are in service, each with a name of its own."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import isnan
from typing import Any

from instances.exchange.draft import Draft, Record, listed

MODELLED = {
    "junction",
    "pipe",
    "valve",
    "heat_consumer",
    "heat_exchanger",
    "flow_control",
    "press_control",
    "pump",
    "ext_grid",
    "circ_pump_pressure",
    "circ_pump_mass",
}
REMEDIES = {
    "sink": "the circuit must be closed; model a load as a heat_consumer, which returns its water",
    "source": "the circuit must be closed; model a plant as a circulation pump",
    "mass_storage": "take it out of service, and add a storage to the imported network",
}
JUNCTION_COLUMNS = ("junction", "from_junction", "to_junction", "flow_junction", "return_junction")


@dataclass(frozen=True)
class Row:
    table: str
    index: int
    name: str
    cells: Record  # without the empty ones

    def __getitem__(self, column: str) -> Any:
        return self.cells.get(column)

    def __str__(self) -> str:
        return f"{self.table} {self.name!r}"


def read_tables(net: Any, draft: Draft) -> dict[str, list[Row]]:
    """The tables that we model. Others are refused by name, and what is out of service is announced."""
    dead = set(net.junction.index[~net.junction.in_service.astype(bool)])
    tables: dict[str, list[Row]] = {table: [] for table in MODELLED}
    for table in (component.table_name() for component in net.component_list):
        live: list[Row] = []
        idle: list[Row] = []
        for row in _rows(net, table):
            serving = row.cells.get("in_service", True) and dead.isdisjoint(junctions_of(row))
            (live if serving else idle).append(row)
        if idle:
            draft.notes.append(f"{table} {listed(row.name for row in idle)}: out of service, so left out")
        if table in MODELLED:
            tables[table] = live
        elif live:
            remedy = REMEDIES.get(table, "heatnet has no such part")
            draft.problems.append(f"{table} {listed(row.name for row in live)} cannot be modelled: {remedy}")
    widest_mm = max((pipe["inner_diameter_mm"] or 0 for pipe in tables["pipe"]), default=100)
    for table in ("flow_control", "press_control"):
        tables["valve"] += [_as_open_valve(row, widest_mm) for row in tables[table] if not _controls(row)]
        tables[table] = [row for row in tables[table] if _controls(row)]
    if len(net.get("controller", ())):
        draft.notes.append(
            f"controller {listed(net.controller.index)}: not run; the tables' values are taken"
        )
    return tables


def junctions_of(row: Row) -> list[int]:
    columns = (*JUNCTION_COLUMNS, "element") if row["et"] == "ju" else JUNCTION_COLUMNS
    return [row[column] for column in columns if column in row.cells]


def _controls(control: Row) -> bool:
    return bool(control.cells.get("control_active", True))


def _as_open_valve(control: Row, bore_mm: float) -> Row:
    """A control that is not active lets water pass, with no loss but that of its loss coefficient."""
    ends = {"junction": control["from_junction"], "element": control["to_junction"], "et": "ju"}
    loss = {
        "inner_diameter_mm": control["inner_diameter_mm"] or bore_mm,
        "loss_coefficient": control["loss_coefficient"],
    }
    return replace(control, cells=ends | loss | {"opened": True})


def _rows(net: Any, table: str) -> Iterator[Row]:
    rows = {
        index: {column: cell for column, cell in cells.items() if not _is_empty(cell)}
        for index, cells in (net[table].to_dict("index") if table in net else {}).items()
    }
    uses = Counter(str(cells.get("name", "")) for cells in rows.values())
    for index, cells in rows.items():
        name = str(cells.get("name", ""))
        yield Row(table, index, name if name and uses[name] == 1 else f"{name or table} {index}", cells)


def _is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and isnan(cell)) or type(cell).__name__ == "NAType"
