"""What a column's header says: the field that it gives, and the unit that its values are in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from heatnet_ca.errors import quoted
from heatnet_ca.network.currencies import currency_named
from heatnet_ca.network.fields import Kind, Quantity
from heatnet_ca.network.record import Record
from heatnet_ca.network.spelling import LONG_WORDS, field_meant, name_and_unit, unit_of
from heatnet_ca.network.units import (
    PRICE,
    SAME,
    Unit,
    begins_with_unit,
    is_energy_or_power,
    is_unit,
    is_unit_word,
    stem_of,
    unit_for,
    words_of,
)

_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}")
_SCALE = re.compile(
    r"(?i)(?<![^\W_])(thousands?|millions?|tausend|tsd|mio|[x×*/] ?10+|'000s?|10\^\d)(?![^\W_])"
)
# Where a unit begins within a word, as in LoadMW.
_GLUED = re.compile(
    r"(?<=[a-z]{2})(?=(?:[kMG]Wh?|[MG]J|EUR|DKK|SEK|NOK|CHF|GBP|USD|Per)(?![a-z]))|(?<=[A-Z]{3})(?=[kMG]Wh)"
    r"|(?<=[a-z]{4})(?=(?:mwh?|kwh)(?![a-z]))|(?<=Temp)(?=[KF]\b)"
)
# After one of these, even a single letter is a unit.
_QUANTITY = re.compile(
    r"in|/|[pqt]|load|heat|power|demand|energy|temp|temperature?|.*last|.*leistung|.*bedarf|wärme|effekt|length"
    r"|duration|steps?|supply|return|ambient|dot|flow"
)
_PRICE_WORD = re.compile(r".*(price|preis|pris|prix|hinta|cena|cost|costs|kosten|tariff?)")
_LONGEST_HEADER, _LONGEST_UNIT = 500, 7


@dataclass(frozen=True)
class Column:
    """The field that a header names. Without a unit, each cell has to bring its own."""

    field: str
    unit: Unit | None = SAME


def field_of(record: type[Record], header: str) -> Column | None:
    """Reads a header such as `Diameter [mm]`, `diameter_mm` or `diameter_m [m]`."""
    for pattern, field, kind, is_whole_name in _patterns(record):
        if not (match := pattern.fullmatch(header[:_LONGEST_HEADER])):
            continue
        rest = match[1].strip(" _*:,")
        if not rest:
            return Column(field, SAME if is_whole_name else None)
        if not isinstance(kind, Quantity):
            if _BRACKETS.fullmatch(rest) and not is_unit(rest.replace("-", "")):
                return Column(field)
            continue
        unit = _leading_unit(rest, kind.unit)
        # The unit in a field's own name may be repeated, but not contradicted.
        if unit and (not is_whole_name or not kind.unit or unit.converts_like(SAME)):
            return Column(field, unit)
    return None


def header_meant(header: str, kinds: dict[str, Kind]) -> str | None:
    """What to do about a header that looks like a slip for one of these fields."""
    if (field := field_meant(header, kinds)) is None:
        return None
    kind = kinds[field]
    target, (_, written) = unit_of(kind), name_and_unit(header, kind)
    stem = stem_of(field, target)
    if not isinstance(kind, Quantity):
        return f"did you mean {field!r}?"
    if not written:
        return f"did you mean {field!r}?" + f" If it is not in {target}, name its own unit" * bool(target)
    if not unit_for(written, target):
        return f"{quoted(written)} is no unit of {stem}: convert the values to {target or 'plain numbers'}"
    ending = f"_{written.lower()}" if written.isascii() and written.isalpha() else f" [{written}]"
    return f"did you mean {stem + ending!r}?"


def unit_in(header: str, target: str) -> tuple[Unit | None, str | None]:
    """The unit anywhere in a freely chosen name, and a part that may be a unit but was not taken for one.

    Raises a ValueError if something that looks like a unit is unknown, or does not suit `target`.
    """
    header = header[-_LONGEST_HEADER:]
    if scale := _SCALE.search(header.replace("10^3 ", "")):
        raise ValueError(f"has the factor {quoted(scale[0])}: multiply it out, and name only the unit")
    brackets = [(match[0], match[match.lastindex or 0]) for match in _BRACKETS.finditer(header)]
    units = [unit for _, text in brackets if (unit := _bracketed_unit(text, target))]
    others = [(whole, text) for whole, text in brackets if not _bracketed_unit(text, target)]
    if units:
        strange = [text for _, text in others if any(map(_is_surely_unit, words_of(text)))]
        doubt = None
    else:
        strange = [text for whole, text in others if _may_be_unit(text, square=whole[0] == "[")]
        bare = _GLUED.sub(" ", _BRACKETS.sub(" ", header))
        if (name := re.search(r"([^\W_]+)_per_", bare)) and target == PRICE and not currency_named(name[1]):
            bare = bare.replace("_per_", "_price_per_")  # gas_per_mwh names no coin
        units, doubt = _bare_units(words_of(bare), target)
        doubt = doubt or next((whole for whole, _ in others if not units), None)
        strange = [text for text in strange if not units or any(map(is_unit_word, words_of(text)))]
    if strange:
        raise _unsuitable(strange[0], target)
    if any(not unit.converts_like(units[0]) for unit in units):
        raise ValueError("names several units: keep one")
    return (units[0] if units else None), doubt


def _unsuitable(text: str, target: str) -> ValueError:
    example = "€/MWh" if target == PRICE else target or "%"
    return ValueError(
        f"is in {quoted(text)}, which is unknown or cannot be turned into {target or 'a plain number'}: "
        f"convert the values, and name their unit as in [{example}]"
    )


def _bracketed_unit(text: str, target: str) -> Unit | None:
    """Words may follow a comma, as in `[MW, as measured]`."""
    first, *rest = re.split(r"[,;]", text, maxsplit=1)
    if any(map(_is_surely_unit, words_of("".join(rest)))) or "/" in words_of("".join(rest)):
        return None
    if target == PRICE and is_energy_or_power(first.strip()):
        return None
    return unit_for(first, target)


def _leading_unit(text: str, target: str) -> Unit | None:
    """The unit that follows a field's name. Words may follow one in brackets."""
    if not (bracket := _BRACKETS.match(text)):
        units = (unit_for(text, target), unit_for(text.removeprefix("/"), target))  # as in "Length / m"
        return units[0] or units[1] if begins_with_unit(text) else None
    try:
        unit, _ = unit_in(text, target)
    except ValueError:
        return None
    is_first = _bracketed_unit(bracket[bracket.lastindex or 0], target)
    divided = words_of(text[bracket.end() :])[:1] == ["/"]
    return unit if is_first and not divided else None


def _is_surely_unit(word: str) -> bool:
    """Whether a word would hardly be part of a name."""
    if len(word) == 1:
        return word in "%‰" or (not word.isalpha() and currency_named(word) is not None)
    is_power = is_energy_or_power(word) and word.casefold() not in ("va", "hp", "cal", "therm", "watt")
    return is_power or word[0] == "°" or re.match(r"(m3|pu|percent)$|(kW|[MG]W)[a-z]", word) is not None


def _may_be_unit(text: str, square: bool) -> bool:
    if text.strip() in ("", "-") or text.isdecimal():
        return False
    words = words_of(text)
    return square or "/" in words or is_unit(text) or any(map(_is_surely_unit, words))


def _bare_units(words: list[str], target: str) -> tuple[list[Unit], str | None]:
    """The units among the words of a name that has none in brackets."""
    units, doubt, place = [], None, 0
    while place < len(words):
        word, before = words[place], words[place - 1] if place else ""
        end, unit = next(_units_from(words, place, target), (place + 1, None))
        is_letter = end == place + 1 and len(word) == 1 and word.isalpha()
        if unit and is_letter and not _QUANTITY.fullmatch(before.casefold()):
            doubt = word if end == len(words) and not unit.converts_like(SAME) else doubt
        elif unit:
            units.append(unit)
        elif _belongs_to_a_unit(words, place, target):
            raise _unsuitable(" ".join(words[max(place - (word == "/"), 0) :]).replace(" / ", "/"), target)
        place = end
    return units, doubt


def _units_from(words: list[str], start: int, target: str) -> Iterator[tuple[int, Unit]]:
    """The units that begin at a word, each with its end, the longest first."""
    first, before = words[start], words[start - 1] if start else ""
    if first == "/":  # "price per kWh", but not an unknown coin per kWh
        if target != "per h" and not _PRICE_WORD.fullmatch(before.casefold()):
            return
    elif not (is_unit_word(first) or (words[start + 1 : start + 2] == ["/"] and currency_named(first, True))):
        return
    for end in range(min(start + _LONGEST_UNIT, len(words)), start, -1):
        following = words[end].casefold() if end < len(words) else ""
        if (unit := unit_for(" ".join(words[start:end]), target)) is None:
            continue
        by_year = unit.per_step and following in ("a", "yr", "year", "month")
        if following not in ("/", "m2", "m3") and not by_year:
            yield end, unit


def _belongs_to_a_unit(words: list[str], place: int, target: str) -> bool:
    word, before = words[place], words[place - 1] if place else ""
    following = words[place + 1] if place + 1 < len(words) else ""
    if word == "/":
        is_rate = following in ("h", "s", "d", "min", "kg") or (
            target == PRICE and _is_surely_unit(following)
        )
        return is_rate and not (target == following == "h")
    if len(word) > 2 and currency_named(word):
        return target == PRICE or following == "/" or is_energy_or_power(following)
    if target == PRICE and currency_named(word) and word.casefold() in ("ct", "kr", "rp"):
        return True
    return _is_surely_unit(word) and not before.isdecimal()  # "5 MW boiler" is a name


@cache
def _patterns(record: type[Record]) -> list[tuple[re.Pattern[str], str, Kind, bool]]:
    """What each field's header begins with: first the whole names, then those without their unit."""
    kinds = record.kinds().items()
    names = [
        (name, field, kind, True) for field, kind in kinds for name in (field, record.name_in_files(field))
    ]
    names += [(stem_of(field, unit_of(kind)), field, kind, False) for field, kind in kinds if unit_of(kind)]
    return [
        (_beginning_with(name), record.name_in_files(field), kind, is_whole_name)
        for name, field, kind, is_whole_name in names
    ]


def _beginning_with(name: str) -> re.Pattern[str]:
    words = (f"(?:{LONG_WORDS[word]}|{word})" if word in LONG_WORDS else word for word in name.split("_"))
    return re.compile(r"[\W_]*" + r"[\s_.-]*".join(words) + r"(?![^\W_])\.?(.*)", re.IGNORECASE | re.DOTALL)
