"""The names of money. Prices are never exchanged, so all that matters is the scale, and that they agree."""

import unicodedata
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Currency:
    """A currency as it was written, and the ISO codes that this may stand for."""

    written: str
    codes: frozenset[str]
    scale: Fraction = Fraction(1)


_DOLLARS, _CROWNS = "usd cad aud nzd sgd hkd mxn", "dkk sek nok isk czk"
_CODES = f"{_DOLLARS} {_CROWNS} eur chf gbp pln huf ron bgn rsd uah byn rub kzt mdl cny jpy krw mnt inr"
# The codes, and the names that stand for them.
_WHOLE = {
    "eur": "€ euro euros евро",
    "try": "₺ tl",
    _DOLLARS: "$ dollar dollars",
    _CROWNS: "kr kroner kronor krone krona kronur",
    "usd": "us$",
    "cad": "c$ ca$",
    "aud": "a$ au$",
    "nzd": "nz$",
    "brl": "r$",
    "dkk": "dkr",
    "sek": "skr",
    "nok": "nkr",
    "czk": "kč kc",
    "chf": "fr sfr franken franc francs",
    "gbp": "£ pound pounds",
    "pln": "zł zl zloty",
    "huf": "ft forint",
    "ron mdl": "lei",
    "bgn": "лв",
    "rub byn": "₽ руб",
    "uah": "₴ грн",
    "cny jpy": "¥",
    "cny": "元 rmb yuan",
    "jpy": "円 yen",
    "krw": "₩ 원 won",
}
_HUNDREDTHS = {
    f"eur chf {_DOLLARS}": "c ¢ ct cts cent cents centime centimes",
    "eur": "eurocent eurocents eurct ceur c€ snt senttiä senti",
    "usd": "usc",
    "zar": "zac",
    "dkk sek nok": "øre öre ore oere",
    "chf": "rp rappen",
    "gbp": "p pence gbx",
    "pln": "gr grosz groszy",
    "czk": "hal",
    "rub byn uah": "коп",
}
_NAMES = {
    name: (frozenset(codes.split()), scale)
    for table, scale in ((_WHOLE, Fraction(1)), (_HUNDREDTHS, Fraction(1, 100)))
    for codes, names in table.items()
    for name in names.split()
} | {code: (frozenset([code]), Fraction(1)) for code in _CODES.split()}
_MULTIPLES = {"k": 1000, "t": 1000, "m": 10**6}


def currency_named(word: str, any_code: bool = False) -> Currency | None:
    """With `any_code`, three capitals that are not listed count as a currency too."""
    name = "gbx" if word == "GBp" else word.casefold()
    if name in _NAMES:
        return Currency(word, *_NAMES[name])
    if name[:1] in _MULTIPLES and name[1:] in (*_CODES.split(), "€", "$", "£"):
        return Currency(word, _NAMES[name[1:]][0], Fraction(_MULTIPLES[name[0]]))
    is_symbol = len(word) == 1 and unicodedata.category(word) == "Sc"
    is_code = any_code and len(word) == 3 and word.isascii() and word.isalpha() and word.isupper()
    return Currency(word, frozenset([name])) if is_symbol or is_code else None
