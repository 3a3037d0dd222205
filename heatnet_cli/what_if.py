"""The options with which `solve` and `simulate` change a network before they run."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from heatnet_ca.errors import InputError, blamed_on, quoted

if TYPE_CHECKING:
    from heatnet_ca import Network

DemandFactor = Annotated[
    float | None, Option("--scale-demand", metavar="FACTOR", help="Multiply every consumer's demand.")
]
Changes = Annotated[
    list[str] | None,
    Option(
        "--change",
        metavar="TABLE.ID.FIELD=VALUE",
        help="Change a field first; may be repeated. Without the ID, for the whole table.",
    ),
]

# An id may hold dots and equals signs; a table, a field and a value hold no equals sign.
_CHANGE = re.compile(r"(?P<table>\w+)(?:\.(?P<id>.+))?\.(?P<field>\w+)\s*=(?P<value>[^=]+)")


def changed(network: Network, demand_factor: float | None, changes: list[str] | None) -> Network:
    """The fields of one element change together, since one may be invalid without the other."""
    fields: dict[tuple[str, str | None], dict[str, Any]] = defaultdict(dict)
    with blamed_on("--change"):
        for text in changes or ():
            if not (match := _CHANGE.fullmatch(text)):
                example = "suppliers.boiler.max_heat_kw=400"
                raise InputError(f"{quoted(text)} is not TABLE.ID.FIELD=VALUE: write it like {example}")
            value: Any = match["value"].strip()
            with suppress(ValueError, RecursionError):
                value = json.loads(value)
            fields[match["table"], match["id"]][match["field"]] = value
        for (table, id), own in fields.items():
            if (table, id) == ("settings", None):
                network = network.replace(settings=network.settings.replace(**own))
            else:
                network = network.with_elements(table, id, **own)
    with blamed_on("--scale-demand"):
        return network if demand_factor is None else network.with_demand_scaled(demand_factor)
