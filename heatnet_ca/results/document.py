"""A result as the contents of its JSON file."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.model.circuit import Floats, Side
from heatnet_ca.network import Network
from heatnet_ca.network.network import FORMAT as NETWORK_FORMAT
from heatnet_ca.results.findings import Baseline, LimitPrice
from heatnet_ca.results.pipe_loads import pipe_ends, with_pipe_loads
from heatnet_ca.results.quantities import COLUMNS, STEP_COLUMNS, WHERE_ABSENT, columns_in_use
from heatnet_ca.results.result import Result, Values
from heatnet_ca.runtime.outcome import Progress, Status

FORMAT = "heatnet-result/1"
FIGURES = (
    "status",
    "cost",
    "lower_bound",
    "certified_bound",
    "gap",
    "seconds",
    "method",
    "heat_cost",
    "pump_cost",
    "heat_loss_kwh",
    "avoidable_cost",
    "avoidable_gap",
    "saving",
    "most_saving",
)
DAMAGED = "the file is damaged, so solve again"


class _Header(BaseModel):
    """What a result needs of its file, besides the tables. The other figures follow from these."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    status: Status
    method: str
    seconds: float
    lower_bound: float | None
    notes: tuple[str, ...]
    history: tuple[Progress, ...]
    fixed_directions: dict[str, dict[Side, int]]
    statistics: dict[str, int | float]
    network: dict[str, Any]
    # Older files have none of these.
    certified_bound: float | None = None
    baseline: Baseline | None = None
    limit_prices: tuple[LimitPrice, ...] = ()


def to_document(result: Result) -> dict[str, Any]:
    summary = header_of(result)
    return {key: summary.pop(key) for key in ("format", *FIGURES, "notes")} | tables_of(result) | summary


def header_of(result: Result) -> dict[str, Any]:
    """All but the tables."""
    directions: dict[str, dict[str, int]] = {}
    for (pipe, side), sign in result.fixed_directions.items():
        directions.setdefault(pipe, {})[side] = sign
    return {
        "format": FORMAT,
        **{name: getattr(result, name) for name in FIGURES},
        "notes": list(result.notes),
        "baseline": result.baseline and _listed(result.baseline),
        "limit_prices": [_listed(limit) for limit in result.limit_prices],
        "history": [asdict(entry) for entry in result.history],
        "fixed_directions": directions,
        "statistics": dict(result.statistics),
        "network": result.network.to_dict(),
    }


def _listed(finding: Baseline | LimitPrice) -> dict[str, Any]:
    return {name: list(v) if isinstance(v, tuple) else v for name, v in vars(finding).items()}


def tables_of(result: Result) -> dict[str, Any]:
    """The values by table, id and field: lists where the network has `steps_h`, else numbers."""
    if not result.values:
        return {table: {} for table in (*COLUMNS, "steps")}

    def plain(column: Floats) -> Any:
        by_element = column.T if result.network.steps_h else column[0]
        return np.where(np.isfinite(by_element), by_element + 0.0, np.array(None)).tolist()

    tables: dict[str, Any] = {}
    for table in COLUMNS:
        fields = columns_in_use(result.network, table)
        columns = pipe_ends(result.network) if table == "pipes" else {}
        columns |= {field: plain(result.values[table][field]) for field in fields}
        tables[table] = {
            element.id: {field: column[row] for field, column in columns.items()}
            for row, element in enumerate(getattr(result.network, table))
        }
    return tables | {
        "steps": {
            field: plain(result.values["steps"][field]) for field in columns_in_use(result.network, "steps")
        }
    }


def from_document(document: Any) -> Result:
    header, network = read_header(document)
    return assemble(header, network, _read_values(document, network) if document.get("steps") else {})


def read_header(document: Any) -> tuple[_Header, Network]:
    found = document.get("format") if isinstance(document, Mapping) else None
    if found == NETWORK_FORMAT:
        raise InputError("is a network, not a result: solve or simulate it first, with --out")
    if found != FORMAT:
        raise InputError(f"is no result: its format is {quoted(found)}, where {FORMAT!r} is expected")
    try:
        header = _Header.model_validate(document)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg'].lower()}: {DAMAGED}" for e in error.errors())
        raise InputError(list(faults)) from None
    return header, Network.from_dict(header.network)


def assemble(header: _Header, network: Network, values: Values) -> Result:
    failed = np.isnan(values["steps"]["cost"]) if values else np.ones(1, dtype=bool)
    partial = header.status == "unknown" and failed.any() and not failed.all()
    if not partial and bool(values) == (header.status in ("infeasible", "unknown")):
        raise InputError(f"the status {header.status!r} does not fit the tables: {DAMAGED}")
    if values and not all(np.all((np.abs(c) < 1e100) | (partial & failed)) for c in values["steps"].values()):
        raise InputError(f"steps holds a cost that is no number: {DAMAGED}")
    for limit in header.limit_prices:
        counts = {len(limit.steps), len(limit.hours), len(limit.values), len(limit.prices_per_h)}
        if len(counts) > 1 or not limit.steps or not all(0 <= s < network.step_count for s in limit.steps):
            raise InputError(f"the price of {limit.field} at {limit.element} fits no steps: {DAMAGED}")
    if values and np.isnan(values["pipes"]["velocity_m_s"]).all():  # an older file
        values = with_pipe_loads(network, values, has_colebrook_friction="colebrook" in header.method)
    pipes = header.fixed_directions.items()
    directions = {(pipe, side): sign for pipe, sides in pipes for side, sign in sides.items()}
    fields: dict[str, Any] = {"network": network, "values": values, "fixed_directions": directions}
    return Result(**dict(header) | fields)


def _read_values(document: Mapping[str, Any], network: Network) -> Values:
    def column(*path: str) -> Floats:
        try:
            value: Any = document
            for key in path:
                value = value[key]
            return np.array(value, float).reshape(network.step_count)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            if isinstance(error, KeyError) and (path[0], path[-1]) in WHERE_ABSENT:
                return np.full(network.step_count, WHERE_ABSENT[path[0], path[-1]])
            raise InputError(f"{'.'.join(path)} lacks a number for each step: {DAMAGED}") from None

    in_use = {table: columns_in_use(network, table) for table in COLUMNS}

    def by_step(table: str, field: str) -> Floats:
        if field not in in_use[table]:
            return np.zeros((network.step_count, len(getattr(network, table))))
        columns = [column(table, element.id, field) for element in getattr(network, table)]
        return np.array(columns, float).reshape(-1, network.step_count).T

    values = {table: {field: by_step(table, field) for field in fields} for table, fields in COLUMNS.items()}
    return values | {"steps": {field: column("steps", field) for field in STEP_COLUMNS}}
