"""The properties of features as the fields of elements. They are read as the cells of a table are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from heatnet_ca.errors import InputError, quoted, suggest
from heatnet_ca.files.cells import Cell
from heatnet_ca.files.columns import Columns, column_named
from heatnet_ca.files.grids import Grid
from heatnet_ca.files.headers import Column, header_meant
from heatnet_ca.files.line_reading import LineReader
from heatnet_ca.files.series import SeriesTables
from heatnet_ca.files.sheets import Sheet
from heatnet_ca.network.elements import TABLES
from instances.exchange.draft import Draft, Record, listed

if TYPE_CHECKING:
    from instances.exchange.gis.layers import Layer

_FROM_GEOMETRY = ("from", "to", "node", "return_node")


class _Features(Sheet):
    line_noun = "feature"


def read_properties(draft: Draft, layers: Sequence[Layer], fields: Mapping[str, str]) -> list[list[Record]]:
    """For each layer, a record for each feature."""
    if problems := [problem for key in fields if (problem := _fault_of(key, fields[key], layers))]:
        raise InputError(problems)
    reader = LineReader(SeriesTables(layers[0].path.parent, {}, None))
    records = [_records(draft, reader, layer, fields) for layer in layers]
    if reader.problems:
        raise InputError(list(dict.fromkeys(reader.problems)))
    draft.document |= reader.series.implied_steps()
    for table in TABLES:
        _give_ids([pair for pair in zip(layers, records, strict=True) if pair[0].table == table])
    return records


def _names(layer: Layer) -> list[str]:
    return list(dict.fromkeys(name for feature in layer.features for name in feature.properties))


def _header(key: str) -> tuple[str, str]:
    """The table that a key names, if any, and the rest of it."""
    table, dot, header = key.partition(".")
    return (table, header) if dot and table in TABLES else ("", key)


def _column(table: str, key: str) -> Column | None:
    """The field of this table that a key names with its unit."""
    owner, header = _header(key)
    column = column_named(TABLES[table], header) if owner in ("", table) else None
    return column if column and column.unit and column.field not in (*_FROM_GEOMETRY, "meta") else None


def _fault_of(key: str, name: str, layers: Sequence[Layer]) -> str | None:
    owner, header = _header(key)
    if header in _FROM_GEOMETRY:
        return f"cannot read {header} from a property: the geometry says what is joined"
    if owner and all(layer.table != owner for layer in layers):
        return f"cannot read {quoted(key)}: there is no layer of {owner}"
    suited = [layer for layer in layers if _column(layer.table, key)]
    if not suited:
        tables = [TABLES[layer.table] for layer in layers if owner in ("", layer.table)]
        kinds = {field: kind for table in tables for field, kind in table.kinds_in_files().items()}
        remedy = header_meant(header, kinds) or "name a field, with its unit, as in 'diameter [mm]'"
        return f"cannot read {quoted(key)}, which is no field of these layers: {remedy}"
    known = [known for layer in suited for known in _names(layer)]
    if name not in known:
        remedy = suggest(name, known, f"choose from {listed(dict.fromkeys(known), 20)}")
        return f"{suited[0].path.name} has no property {quoted(name)} for {header}: {remedy}"
    return None


def _records(draft: Draft, reader: LineReader, layer: Layer, fields: Mapping[str, str]) -> list[Record]:
    names = _names(layer)
    # A later pair wins: the user's keys come after the properties' own names, and the narrower key last.
    pairs = [(name, name) for name in names if name not in fields.values()]
    pairs += sorted(fields.items(), key=lambda pair: bool(_header(pair[0])[0]))
    chosen = {
        column.field: (name, column)
        for key, name in pairs
        if name in names and (column := _column(layer.table, key))
    }
    headers = {f"{name} (for {field})": (name, column) for field, (name, column) in chosen.items()}
    rows: list[tuple[int, list[Cell]]] = [(0, ["feature", *headers])]
    for feature in layer.features:
        cells = [_cell(feature.properties.get(name)) for name, _ in headers.values()]
        rows.append((feature.number, [feature.number, *cells]))
    if unused := [name for name in names if all(name != used for used, _ in chosen.values())]:
        draft.notes.append(f"{layer.path.name}: no field is read from the properties {listed(unused, 12)}")
    sheet = _Features(Grid(str(layer.path), rows), "feature")
    columns = Columns({header: column for header, (_, column) in headers.items()})
    return [reader.element(line, TABLES[layer.table], columns) for line in sheet.lines]


def _cell(value: Any) -> Cell:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if is_number or value is None else str(value).strip() or None


def _give_ids(layers: list[tuple[Layer, list[Record]]]) -> None:
    """Each layer counts its features from 1, so an id that two layers use takes its layer's name."""
    ids = [{record["id"] for record in records if "id" in record} for _, records in layers]
    clash = sum(map(len, ids)) > len(set().union(*ids))
    for layer, records in layers:
        for feature, record in zip(layer.features, records, strict=True):
            if "id" not in record or clash:
                record["id"] = f"{layer.path.stem}-{record.get('id', feature.number)}"
