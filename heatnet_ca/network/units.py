"""Units as people write them, and how a value in one becomes a value in the schema's unit."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from heatnet_ca.network.currencies import Currency, currency_named

PRICE, LOSS_RATE = "per kWh", "per h"


@dataclass(frozen=True)
class Unit:
    """How a value becomes one in the schema's unit."""

    times: Fraction = Fraction(1)
    plus: Fraction = Fraction(0)  # before multiplying
    per_step: bool = False  # an energy where a power is due: still to be divided by the step's hours
    over_h: Fraction = Fraction(1)  # the time in which a share is lost
    currency: Currency | None = None

    def convert(self, value: Decimal) -> float:
        shifted = value + Decimal(self.plus.numerator) / self.plus.denominator
        number = float(shifted * self.times.numerator / self.times.denominator)
        if self.over_h != 1 and 0 < number < 1:
            return 1 - (1 - number) ** float(1 / self.over_h)
        return number

    def converts_like(self, other: "Unit") -> bool:
        return replace(self, currency=None) == replace(other, currency=None)


SAME = Unit()

_Powers = dict[str, int]
_Atom = tuple[Fraction, _Powers]
_ENERGY, _POWER, _TIME = {"kWh": 1}, {"kWh": 1, "h": -1}, {"h": 1}
_JOULE = Fraction(1, 3_600_000)
_BTU = _JOULE * Fraction("1055.05585262")
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12, "kilo": 10**3, "mega": 10**6}
_PREFIXES |= {"giga": 10**9, "к": 10**3, "м": 10**6, "г": 10**9}
# Each size is in kWh, h, m, kg, K and Pa. Case is ignored, so a prefix m means mega.
_WITH_PREFIX: list[tuple[str, Fraction, _Powers]] = [
    ("w watt watts вт", Fraction(1, 1000), _POWER),
    ("wh watthour watthours wattstunde wattstunden втч", Fraction(1, 1000), _ENERGY),
    ("j joule joules дж", _JOULE, _ENERGY),
    ("cal кал", _JOULE * Fraction("4.1868"), _ENERGY),
]
_PLAIN: list[tuple[str, Fraction | int | str, _Powers]] = [
    ("btu", _BTU, _ENERGY),
    ("kbtu", _BTU * 10**3, _ENERGY),
    ("therm therms", _BTU * 10**5, _ENERGY),
    ("mmbtu dth", _BTU * 10**6, _ENERGY),
    ("btuh", _BTU, _POWER),
    ("mbh", _BTU * 10**3, _POWER),
    ("s sec second seconds", Fraction(1, 3600), _TIME),
    ("min mins minute minutes minuten", Fraction(1, 60), _TIME),
    ("h hr hrs hour hours std stunde stunden ч", 1, _TIME),
    ("d day days tag", 24, _TIME),
    ("m meter meters metre metres м", 1, {"m": 1}),
    ("μm um", "1e-6", {"m": 1}),
    ("mm мм", "1e-3", {"m": 1}),
    ("cm", "1e-2", {"m": 1}),
    ("km", 1000, {"m": 1}),
    ("inch inches", "0.0254", {"m": 1}),
    ("ft feet", "0.3048", {"m": 1}),
    ("kg", 1, {"kg": 1}),
    ("t tonne tonnes", 1000, {"kg": 1}),
    ("l dm3", "1e-3", {"m": 3}),
    ("k °k kelvin c °c °с degc celsius", 1, {"K": 1}),
    ("f °f degf fahrenheit", Fraction(5, 9), {"K": 1}),
    ("mk", 1, {"m": 1, "K": 1}),
    ("kgk", 1, {"kg": 1, "K": 1}),
    ("pa", 1, {"Pa": 1}),
    ("hpa mbar", 100, {"Pa": 1}),
    ("kpa", 1000, {"Pa": 1}),
    ("bar barg barü baro", 10**5, {"Pa": 1}),
    ("mpa", 10**6, {"Pa": 1}),
    ("psi psig", "6894.757293168", {"Pa": 1}),
    ("mws mvs mwc mh2o", "9806.65", {"Pa": 1}),
    ("% percent pct prozent", "0.01", {}),
    ("‰", "0.001", {}),
    # These fit no field. A mean over a month or a year is no load, and the others are ambiguous.
    ("a y yr year annum jahr år month monat week woche", 1, {"calendar": 1}),
    ("va kva mva kvar mvar kwp mwp mbtu toe ktoe tce hp bara mwa", 1, {"kWh": 1, "other": 1}),
]
_ATOMS: dict[str, _Atom] = {
    prefix + name: (size * times, powers)
    for names, size, powers in _WITH_PREFIX
    for name in names.split()
    for prefix, times in _PREFIXES.items()
} | {name: (Fraction(size), powers) for names, size, powers in _PLAIN for name in names.split()}
_ZEROS = {Fraction(1): Fraction(0), Fraction(5, 9): Fraction(-32)}
_KELVIN = ("k", "°k", "kelvin")
_MILLI = ("mW", "mWh", "mJ", "mPa")
_KIND_OF_ENERGY = re.compile(r"(.*w|.*wh|.j)(th|t|therm|el|e|q|v)")
_PER = ("per", "pro", "je", "pr", "par")
# Words beside a unit that leave its size alone.
_ASIDE = re.compile(
    r"in|en|i|th|el|thermal|thermisch|heat|wärme|varme|electric|avg|average|mean|mittel|mittelwert|hourly|peak"
    r"|max|net|netto|gross|brutto|excl|incl|exkl|inkl|ex|vat|mwst|moms|ht|ttc|deg|degree|degrees|grad|g|ü|gauge"
    r"|asl|nn|nhn|trench|trasse"
)
_STEP = re.compile(r"/ (time )?(step|timestep|interval|intervall|period|zeitschritt)$", re.IGNORECASE)
_TOKEN = re.compile(
    r"(?i)mh2o|(?<![^\W_])(?:[ckmt][€$£]|(?:us|ca|au?|nz|r)\$)|10\^\d|\d+|°?[^\W\d_]+(?:\^?-?[123](?!\d))?|[^\s_.,:*·⋅×()\[\]{}-]"
)
_EXPONENT = re.compile(r"(.*?[^\d^-])\^?(-?[123])")
_LONGEST = 12  # words in a unit


def words_of(text: str) -> list[str]:
    """`kWh per m²` gives `kWh`, `/` and `m2`."""
    text = unicodedata.normalize("NFKC", re.sub(r"[º˚]", "°", text.replace("10³", "1000")))
    words = _TOKEN.findall(re.sub(r"°\s+", "°", text).replace("−", "-"))
    return ["/" if word.casefold() in _PER else word for word in words]


@lru_cache(maxsize=10_000)
def unit_for(text: str, target: str) -> Unit | None:
    """What turns a value in the unit `text` into one in `target`, if that can be done."""
    if text.strip() in ("-", "–", "1", "", "p.u.", "pu", "0-1", "0..1"):
        return SAME if target == "" else None
    words = ["inch"] if text.strip() in ("in", '"') else words_of(_STEP.sub("", " ".join(words_of(text))))
    words = [word for word in words if not _ASIDE.fullmatch(word.casefold())]
    if len(words) > 1 and words[1].casefold() == "therm" and is_energy_or_power(words[0]):
        del words[1]
    if not 0 < len(words) <= _LONGEST:
        return None
    if target == PRICE:
        return _price(words)
    if target == "" and (money := _money(words)):
        return Unit(money.scale, currency=money)
    found = _ratio(words, target)
    if found is None and "/" not in words and len(words) > 1:  # as in kg_s
        return _ratio([words[0], "/", *words[1:]], target)
    return found


def is_unit(text: str) -> bool:
    """Whether all of `text` is a unit of any kind."""
    words = [word for word in words_of(text) if not _ASIDE.fullmatch(word.casefold())]
    return any(map(is_unit_word, words)) and all(is_unit_word(w) or w in ("/", "1", "1000") for w in words)


def begins_with_unit(text: str) -> bool:
    """`kW th` and `in kW` do, but not `heat kW`."""
    first = next((word for word in words_of(text) if word.casefold() not in ("/", "in", "deg")), "")
    return is_unit_word(first) or currency_named(first, any_code=True) is not None


def is_unit_word(word: str) -> bool:
    return _atom(word) is not None or word in _MILLI or currency_named(word) is not None


def is_energy_or_power(word: str) -> bool:
    return word in _MILLI or "kWh" in (_atom(word) or (1, {}))[1]


def split_unit(name: str, target: str) -> tuple[str, str] | None:
    """`Inner diameter [mm]` gives `Inner diameter` and `mm`, if that is a unit for `target`."""
    for gap in re.finditer(r"[\s_\[(]+", name[:200]):
        text = name[gap.end() :].strip()
        text = text[:-1] if gap[0][-1] in "[(" and text.endswith(("]", ")")) else text
        if gap.start() and begins_with_unit(text) and unit_for(text, target):
            return name[: gap.start()], text
    return None


def stem_of(field: str, target: str) -> str:
    """A field's name without its unit."""
    parts = split_unit(field, target) if target else None
    return parts[0] if parts else field


def _atom(word: str) -> _Atom | None:
    if word in _MILLI:
        return None
    name = word.casefold()
    if name in _ATOMS:
        return _ATOMS[name]
    if kind := _KIND_OF_ENERGY.fullmatch(name):
        return _ATOMS.get(kind[1]) if len(kind[1]) > 1 or name == "wth" else None
    if (raised := _EXPONENT.fullmatch(name)) and (base := _ATOMS.get(raised[1])):
        exponent = int(raised[2])
        if exponent < 0 or (exponent > 1 and "m" in base[1]):
            return base[0] ** exponent, {key: power * exponent for key, power in base[1].items()}
    return None


def _product(words: Sequence[str]) -> _Atom | None:
    """All that follows the first slash is below the line."""
    size, sign = Fraction(1), 1
    powers: Counter[str] = Counter()
    for word, following in zip(words, [*words[1:], ""], strict=True):
        # `kW h` is an energy, but `kW min` and `kW 15 min` are powers with a remark.
        if (
            sign > 0
            and powers.get("kWh")
            and word != "/"
            and _atom(word) != (1, _TIME)
            and not re.search(r"-\d$", word)
        ):
            return None
        atom = _atom(word)
        if word == "/":
            sign = -1
            continue
        if number := _number(word):
            counts_time = (_atom(following) or (1, {}))[1] == _TIME
            is_multiple = re.fullmatch(r"10*|10\^\d", word) and following and (following != "/" or sign > 0)
            atom = (Fraction(number), {}) if counts_time or is_multiple else None
        if atom is None:
            return None
        size *= atom[0] ** sign
        powers.update({key: sign * power for key, power in atom[1].items()})
    return None if words[-1:] == ["/"] else (size, {key: power for key, power in powers.items() if power})


def _number(word: str) -> int | None:
    if word.startswith("10^"):
        return 10 ** int(word[3:])
    return int(word) if word.isdecimal() and len(word) < 10 else None


def _ratio(words: Sequence[str], target: str) -> Unit | None:
    given, due = _product(words), _product(words_of(target)) if target else (Fraction(1), {})
    if given is None or due is None:
        return None
    times = given[0] / due[0]
    if given[1] == _ENERGY and due[1] == _POWER:
        return Unit(times, per_step=True)
    if given[1] != due[1] or (not given[1] and len(words) > 1):
        return None
    if target == "°C":
        in_kelvin = words[0].casefold() in _KELVIN
        return Unit(times, Fraction("-273.15") if in_kelvin else _ZEROS[times]) if len(words) == 1 else None
    if target == LOSS_RATE:
        share = _ATOMS[words[0].casefold()][0] if (_atom(words[0]) or (1, _TIME))[1] == {} else Fraction(1)
        return Unit(share, over_h=share / times)
    return Unit(times)


def _money(words: Sequence[str]) -> Currency | None:
    """One currency, perhaps in two words, as in `€ ct` and `1000 €`."""
    if len(words) == 2 and words[0] == "1000" and (money := _money(words[1:])):
        return replace(money, scale=1000 * money.scale)
    if len(words) == 2 and len(words[0]) == 1 and words[0].isalpha():  # as in "plant C €/MWh"
        return None
    named = [money for word in words if (money := currency_named(word, any_code=True))]
    if not 0 < len(named) == len(words) <= 2 or not (codes := named[0].codes & named[-1].codes):
        return None
    return Currency(" ".join(words), codes, min(money.scale for money in named))


def _price(words: Sequence[str]) -> Unit | None:
    for count in range(min(3, len(words))):
        money, rest = _money(words[:count]), list(words[count:])
        if count and not money:
            continue
        for below in (rest, ["/", *rest]):
            if (found := _product(below)) and found[1] == {"kWh": -1}:
                return Unit(found[0] * (money.scale if money else 1), currency=money)
    return None
