"""The methods of `Network` that look up its elements by id, and give copies with some of them changed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

from heatnet_ca.errors import InputError, quoted, suggest
from heatnet_ca.network.elements import TABLES, Element
from heatnet_ca.network.fields import float_or_inf
from heatnet_ca.network.frames import is_frame, to_frame
from heatnet_ca.network.record import Record

if TYPE_CHECKING:
    import pandas as pd

Ids = Iterable[str | int] | str | int


class WhatIf(Record):
    def element(self, table: str, id: str | int) -> Any:
        """The element of a table, such as "consumers", that has this id."""
        (element,) = self._chosen(table, id).values()
        return element

    def with_element(self, table: str, id: str | int, /, **fields: Any) -> Self:
        """A copy in which one element has these fields changed."""
        return self.with_elements(table, [id], **fields)

    def with_elements(self, table: str, ids: Ids | None = None, /, **fields: Any) -> Self:
        """A copy in which these elements, or all of the table, have these fields changed.

        Each field takes one of:
        - the new value;
        - a function of the old value, which leaves a limit that is not set as it is;
        - values by id: a dict, a pandas Series indexed by id, or a DataFrame with a column for each id.
        """
        chosen = self._chosen(table, ids)
        changes: dict[str, dict[str, Any]] = {id: {} for id in chosen}
        for field, given in fields.items():
            for id, value in self._by_id(table, chosen, field, given).items():
                changes[id][field] = value
        # As dictionaries, so that the network reports the faults of all of them at once.
        elements = [_fields_of(e, changes[e.id]) if changes.get(e.id) else e for e in getattr(self, table)]
        return self.replace(**{table: elements})

    def without_elements(self, table: str, ids: Ids) -> Self:
        """A copy that lacks these elements."""
        gone = self._chosen(table, ids)
        return self.replace(**{table: [e for e in getattr(self, table) if e.id not in gone]})

    def with_demand_scaled(self, factor: float, ids: Ids | None = None) -> Self:
        """A copy in which these consumers, or all, draw `factor` times their heat in every step."""
        if not 0 <= (number := float_or_inf(factor)) < math.inf:
            raise InputError(f"the demand's factor is {quoted(factor)}: give 0 or more, such as 1.1")
        return self.with_elements("consumers", ids, demand_kw=lambda demand_kw: demand_kw * number)

    def to_pandas(self) -> dict[str, pd.DataFrame]:
        """A DataFrame for each table, indexed by id. `Network` and `replace` take such frames as tables.

        An empty cell is a field that is not set, and a series is a tuple in its cell.
        """
        return {table: to_frame(table, getattr(self, table)) for table in TABLES}

    def _chosen(self, table: str, ids: Ids | None) -> dict[str, Element]:
        if table not in TABLES:
            raise InputError(f"unknown table {quoted(table)}: choose one of {', '.join(TABLES)}")
        known = {element.id: element for element in getattr(self, table)}
        if ids is None:
            return known
        wanted = list(map(str, ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]))
        if unknown := [id for id in wanted if id not in known]:
            label_for = TABLES[table].label_for
            raise InputError(
                [f"there is no {label_for(id)}: {suggest(id, known, 'check the id')}" for id in unknown[:10]]
            )
        return {id: known[id] for id in wanted}

    def _by_id(self, table: str, chosen: Mapping[str, Element], field: str, given: Any) -> dict[str, Any]:
        if callable(given) and (name := TABLES[table].names().get(field)):
            return {id: given(old) for id, e in chosen.items() if (old := getattr(e, name)) is not None}
        if field == "meta" or not _is_by_id(given):
            return dict.fromkeys(chosen, given)
        values = {str(id): value for id, value in given.items()}
        return {id: values[id] for id in self._chosen(table, values) if id in chosen}


def _is_by_id(given: Any) -> bool:
    """A pandas Series whose index holds times or plain numbers has a value for each step."""
    if isinstance(given, Mapping) or is_frame(given):
        return True
    return hasattr(given, "iloc") and (given.index.name == "id" or given.index.inferred_type == "string")


def _fields_of(element: Element, changes: Mapping[str, Any]) -> dict[str, Any]:
    kept = {name: getattr(element, name) for name in element.model_fields_set}
    return kept | {element.names().get(name, name): value for name, value in changes.items()}
