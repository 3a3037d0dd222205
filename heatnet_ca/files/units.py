"""The units in which a table may give a field, and the headers that name them."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from heatnet_ca.files.sheets import key_of
from heatnet_ca.network.fields import Quantity
from heatnet_ca.network.record import Record


@dataclass(frozen=True)
class Unit:
    """How a value becomes one in the schema's unit."""

    times: str = "1"
    per: int = 1
    plus: str = "0"

    def convert(self, value: Decimal) -> float:
        return float(value * Decimal(self.times) / self.per + Decimal(self.plus))


SAME, _KILO, _MILLI, _PERCENT = Unit(), Unit("1e3"), Unit("1e-3"), Unit("0.01")
_PRICES = {"per_kwh": SAME, "per_mwh": _MILLI, "ct_per_kwh": _PERCENT}
# By the schema's unit. The first of each is the ending of the field's own name.
UNITS: dict[str, dict[str, Unit]] = {
    "m": {"m": SAME, "mm": _MILLI, "cm": Unit("0.01"), "km": _KILO},
    "°C": {"c": SAME, "degc": SAME, "k": Unit(plus="-273.15")},
    "Pa": {"pa": SAME, "mbar": Unit("100"), "kpa": _KILO, "bar": Unit("1e5"), "mpa": Unit("1e6")},
    "kW": {"kw": SAME, "w": _MILLI, "mw": _KILO},
    "kWh": {"kwh": SAME, "mwh": _KILO, "gj": Unit("1e6", 3600)},
    "per kWh": _PRICES
    | {f"{money}_{per}": _PRICES[per] for money in ("eur", "chf") for per in list(_PRICES)[:2]},
    "kg/s": {"kg_s": SAME, "kg_h": Unit(per=3600), "t_h": Unit("1e3", 3600)},
    "W/(m K)": {"w_per_m_k": SAME, "w_per_mk": SAME},
    "kJ/(kg K)": {"kj_per_kg_k": SAME, "j_per_kg_k": _MILLI},
    "kg/m³": {"kg_per_m3": SAME},
    "h": {"h": SAME, "min": Unit(per=60), "s": Unit(per=3600)},
    "per h": {"per_h": SAME, "%_per_h": _PERCENT},
    "": {"": SAME, "%": _PERCENT},
}


def field_of(record: type[Record], header: str) -> tuple[str, Unit] | None:
    """The field that a header such as `Diameter [mm]` names, and the unit that it is in."""
    return _headers(record).get(_loose(header))


def unit_in(header: str, kind: Quantity) -> Unit | None:
    """The unit at the end of a freely named column. One letter needs brackets: `house_w` has none."""
    for name, unit in sorted(UNITS[kind.unit].items(), key=lambda item: -len(item[0])):
        marked = len(name) > 1 or re.search(r"[\[(]\W*\w\s*[\])]\s*$", header)
        if marked and f"_{_loose(header)}".endswith(f"_{_loose(name)}"):
            return unit
    return None


@cache
def _headers(record: type[Record]) -> dict[str, tuple[str, Unit]]:
    headers: dict[str, tuple[str, Unit]] = {}
    for name, kind in record.kinds().items():
        in_files = record.name_in_files(name)
        units = UNITS[kind.unit] if isinstance(kind, Quantity) else {"": SAME}
        stem = name.removesuffix(next(iter(units)))
        headers |= {_loose(f"{stem}_{ending}"): (in_files, unit) for ending, unit in units.items()}
        headers[_loose(in_files)] = (in_files, SAME)
    return headers


def _loose(header: str) -> str:
    """`kg/s`, `kg_s` and `kg_per_s` are one."""
    return key_of(header).replace("per_", "")
