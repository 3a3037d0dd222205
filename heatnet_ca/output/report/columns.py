"""A column of one of the page's tables. Each quantity has one unit, and one number of decimals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heatnet_ca.model.table import MONEY
from heatnet_ca.network import Network
from heatnet_ca.output.report.wording import currency

Spec = dict[str, Any]  # a part of the page, as its script takes it

_DECIMALS = {
    "°C": 1,
    "K": 1,
    "kPa": 1,
    "kg/s": 3,
    "m/s": 2,
    "Pa/m": 0,
    "kW": 1,
    "kWh": 0,
    "m": 0,
    "mm": 1,
    "h": 0,
}


def in_page_unit(network: Network, unit: str, values: ArrayLike) -> tuple[str, np.ndarray]:
    numbers = np.asarray(values, float)
    return ("kPa", numbers / 1000) if unit == "Pa" else (unit.replace(MONEY, currency(network)), numbers)


def decimals_of(unit: str) -> int:
    return _DECIMALS.get(unit, 4 if unit.endswith("/kWh") else 2)


def numbers(network: Network, label: str, unit: str, values: ArrayLike, key: str = "") -> Spec:
    """`values` are by row, or by held step and row. The map finds a column by its `key`."""
    unit, values = in_page_unit(network, unit, values)
    return {"key": key, "label": label, "unit": unit, "decimals": decimals_of(unit), "values": values}


def texts(label: str, values: Sequence[str]) -> Spec:
    return {"label": label, "values": list(values)}


def choices(label: str, options: Sequence[str], values: ArrayLike, key: str = "") -> Spec:
    """Text that changes with the step: `values` count into `options`."""
    return {"key": key, "label": label, "options": list(options), "values": np.asarray(values, float)}


def table(name: str, columns: Sequence[Spec]) -> Spec:
    """Without the columns that hold no value at all."""
    return {
        "name": name,
        "size": len(columns[0]["values"]),
        "columns": [c for c in columns if isinstance(c["values"], list) or np.isfinite(c["values"]).any()],
    }
