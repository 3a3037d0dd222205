"""A network as tables that read back as the same network."""

import json
from typing import Any

from heatnet_ca.files.cells import Cell
from heatnet_ca.files.grids import Rows
from heatnet_ca.files.table_reading import SETTINGS_META
from heatnet_ca.network import Network
from heatnet_ca.network.elements import TABLES

_SERIES = "series"


def to_tables(network: Network) -> dict[str, Rows]:
    """Every table is written, even without rows, so that none is left over from an earlier network."""
    document, axis = network.to_dict(), network.time_axis
    series: dict[str, list[Any]] = {"time": [start.isoformat() for start in axis.starts()]} if axis else {}

    def cell(value: Any, column: str) -> Cell:
        if isinstance(value, list):
            series[column] = value
            return f"{_SERIES}#{column}"
        return json.dumps(value) if isinstance(value, dict | bool) else value

    records = {table: document.pop(table, []) for table in TABLES}
    for name, value in document.pop("settings", {}).items():
        document[SETTINGS_META if name == "meta" else name] = value
    tables: dict[str, Rows] = {
        "settings": [["field", "value"], *([name, cell(value, name)] for name, value in document.items())]
    }
    for table, element in TABLES.items():
        used = {name for record in records[table] for name in record}
        fields = {name: element.model_fields[name] for name in element.names().values()}
        header = [
            element.name_in_files(name)
            for name, field in fields.items()
            if field.is_required() or element.name_in_files(name) in used
        ]
        rows = (
            [cell(record.get(name), f"{element.noun} {record['id']} {name}") for name in header]
            for record in records[table]
        )
        tables[table] = [header, *rows]
    if network.steps_h:
        tables[_SERIES] = [list(series), *zip(*series.values(), strict=True)]
    return tables
