"""A cell of a table: how text is kept from becoming a formula, and how people spell numbers."""

import re
from datetime import date, time
from decimal import Decimal
from typing import Literal

from heatnet_ca.errors import quoted
from heatnet_ca.network.currencies import currency_named

Cell = str | float | date | time | None
Mark = Literal[".", ","]

_NOTHING = {"", "-", "–", "—", "n/a", "na", "nan", "null", "none"}
_GROUPING: dict[Mark, Mark] = {".": ",", ",": "."}
_SPELLINGS: dict[Mark, re.Pattern[str]] = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}'’\s]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,3})?"
    )
    for mark, group in _GROUPING.items()
}
_MEASURE = re.compile(r"([-+−]?[.,]?\d[\d.,'’\s]*?)\s*([^\d.,'’\s].*)")
_MONEY_FIRST = re.compile(r"([^\d\s+−-]+)\s*([-+−]?\d[\d.,'’\s]*)")


class Formatted(float):
    """A number in a workbook whose format shows a unit. `shown` is 75 for a cell that reads 75 %."""

    shown: Decimal
    unit: str


def number_and_unit(text: str) -> tuple[str, str]:
    """`450 kW` gives `450` and `kW`, and `€ 65` gives `65` and `€`."""
    if len(text) < 100 and not readings(text):
        if (after := _MEASURE.fullmatch(text)) and readings(after[1]):
            return after[1], after[2]
        if (before := _MONEY_FIRST.fullmatch(text)) and currency_named(before[1].rstrip(".")):
            return before[2], before[1]
    return text, ""


def escaped(text: str) -> str:
    """With an apostrophe in front if a spreadsheet would run it, or if reading would change it."""
    return "'" + text if _needs_escape(text) else text


def unescaped(text: str) -> str:
    text = text.lstrip()
    return text[1:] if text.startswith("'") and _needs_escape(text[1:]) else text.rstrip()


def _needs_escape(text: str) -> bool:
    bare = text.lstrip("'")
    return bare.startswith(("=", "+", "-", "@", "#")) or bare != bare.strip()


def holds_no_number(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and cell.casefold() in _NOTHING)


def readings(text: str) -> dict[Mark, Decimal]:
    """The number that `text` is under each decimal mark with which it is one."""
    text = text.replace("−", "-")
    return {
        mark: Decimal(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if len(text) < 400 and spelling.fullmatch(text)
    }


def in_doubt(text: str, found: dict[Mark, Decimal]) -> str:
    small, large = sorted(found.values(), key=abs)
    return f"is {quoted(text)}, which may mean {small} or {large}: write {large}, or add a 0 to the decimals"
