"""A cell's value in the schema's unit, whether the header names its unit or the cell itself."""

from dataclasses import replace

from heatnet_ca.errors import quoted
from heatnet_ca.files.sheets import Line
from heatnet_ca.network.currencies import Currency, currency_named
from heatnet_ca.network.units import LOSS_RATE, PRICE, SAME, Unit, unit_for


class Measures:
    """Converts the cells of one network, and holds its prices to one currency."""

    def __init__(self) -> None:
        self._currencies: dict[Currency, str] = {}

    def value(
        self, line: Line, column: str, target: str, stated: Unit | None, otherwise: Unit | None = None
    ) -> tuple[float, Unit]:
        """The converted value, and the unit it was in. `otherwise` holds where nothing states a unit."""
        number, own = line.measure(column)
        if own:
            unit = self._unit_of_cell(line, column, own, target, stated)
        elif (default := stated or otherwise) is None:
            raise line.error(f"{column} has no unit: name one in the header, such as [{target}]")
        else:
            unit = default
        if target == "" and not own and not unit.currency and unit.times < 1 and 0 < number <= 1:
            raise line.error(f"{column} is {number}, which may be a share or per cent: write {number:%}")
        self._note_currency(unit, line, column)
        return unit.convert(number), unit

    def against(self, currency: object) -> list[str]:
        """The problem, if the setting `currency` would mislabel the prices that were read."""
        named = currency_named(currency.strip(), any_code=True) if isinstance(currency, str) else None
        return [
            f"settings: currency is {named.written}, but {where} is in {other.written}: make them agree"
            for other, where in self._currencies.items()
            if named and not named.codes & other.codes
        ][:1]

    def _unit_of_cell(self, line: Line, column: str, own: str, target: str, stated: Unit | None) -> Unit:
        if target == PRICE and stated and (money := unit_for(own, "")) and money.currency:
            self._note_currency(money, line, column)  # 65 € in a column of prices per MWh
            if money.times == (stated.currency.scale if stated.currency else 1):
                return stated
        if target == LOSS_RATE and stated and (share := unit_for(own, "")):
            return replace(stated, times=share.times)
        unit = unit_for(own, target)
        if unit is None:
            raise line.error(f"{column} is in {quoted(own)}: give a number in {target or 'no unit'}")
        if stated and not unit.converts_like(stated) and (target or stated != SAME):
            raise line.error(
                f"{column} is in {quoted(own)}, but its header has another unit: make them agree"
            )
        if stated:
            self._note_currency(stated, line, column)
        return unit

    def _note_currency(self, unit: Unit, line: Line, column: str) -> None:
        if (currency := unit.currency) is None or currency in self._currencies:
            return
        others, self._currencies[currency] = (
            dict(self._currencies),
            f"{quoted(column)} of {line.sheet.source}",
        )
        for other, where in others.items():
            if not other.codes & currency.codes:
                raise line.error(
                    f"{column} is in {currency.written}, but {where} is in {other.written}: "
                    "give all prices in one currency"
                )
