"""A table of elements as a pandas DataFrame, and back. pandas is loaded only where it is in use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.network.elements import TABLES, Element

if TYPE_CHECKING:
    import pandas as pd


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def to_frame(table: str, elements: Sequence[Element]) -> pd.DataFrame:
    """Indexed by id, with a column for each field that is required or that some element sets."""
    import pandas as pd

    kind = TABLES[table]
    given = {name for element in elements for name in element.model_fields_set}
    ids = pd.Index([element.id for element in elements], name="id", dtype=str)
    columns = {
        kind.name_in_files(name): pd.Series(
            [getattr(element, name) if name in element.model_fields_set else None for element in elements],
            ids,
        )
        for name in dict.fromkeys(kind.names().values())
        if name != "id" and (name in given or kind.model_fields[name].is_required())
    }
    return pd.DataFrame(columns, ids)


def records_in(table: str, frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The fields of each row, without its empty cells. The ids are a column, or else the index."""
    import pandas as pd

    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise InputError(f"{table} has the column {quoted(twice[0])} twice: keep one")
    if "id" not in frame.columns:
        if frame.index.name != "id" and pd.api.types.is_integer_dtype(frame.index) and len(frame):
            raise InputError(f"{table} has no ids: give the DataFrame a column or an index named 'id'")
        frame = frame.assign(id=frame.index)
    return [
        {
            str(name): cell
            for name, cell in row.items()
            if not (pd.api.types.is_scalar(cell) and pd.isna(cell))
        }
        for row in frame.to_dict("records")
    ]
