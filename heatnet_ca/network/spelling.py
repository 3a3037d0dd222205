"""Which field an unknown name may have been meant for. No suggestion drops the name's unit."""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher

from heatnet_ca.errors import nearest
from heatnet_ca.network.fields import Kind, Quantity
from heatnet_ca.network.units import SAME, is_unit, split_unit, stem_of, unit_for

LONG_WORDS = {"temp": "temperature", "max": "maximum", "min": "minimum", "dp": "δp"}
_SHORT_WORDS = {long: short for short, long in LONG_WORDS.items()}
_ANOTHER_THING = {"outer", "outside", "external", "casing", "annual", "yearly"}
_ALIKE = 0.8


def unit_of(kind: Kind | None) -> str:
    return kind.unit if isinstance(kind, Quantity) else ""


def name_and_unit(name: str, kind: Kind | None) -> tuple[str, str]:
    """A name without the unit that ends it, and that unit, which need not suit the field."""
    if isinstance(kind, Quantity) and (parts := split_unit(name, kind.unit)):
        return parts
    if bracket := re.fullmatch(r"(.+?)\s*(?:\[(.+)\]|\((.+)\)).*", name):
        return bracket[1], bracket[2] or bracket[3]
    last = re.fullmatch(r"(.+?)[\s_]+([^\s_]+)", name)
    return (last[1], last[2]) if last and is_unit(last[2]) else (name, "")


def field_meant(name: str, kinds: Mapping[str, Kind]) -> str | None:
    """The field of which `name` looks like a misspelling, a longer form or a shorter one."""
    scores = {field: _likeness(name[:200], field, kind) for field, kind in kinds.items()}
    best = max(scores, key=lambda field: scores[field], default=None)
    return best if best and scores[best] >= _ALIKE else None


def remedy_for_field(name: str, kinds: Mapping[str, Kind], others: Mapping[str, str]) -> str | None:
    """For an unknown field outside a table, where only the schema's own unit will do."""
    field = field_meant(name, kinds) or nearest(name, others)
    if field is None:
        return None
    target, (_, written) = unit_of(kinds.get(field)), name_and_unit(name, kinds.get(field))
    unit = unit_for(written, target)
    if not written or not isinstance(kinds.get(field), Quantity) or (unit and unit.converts_like(SAME)):
        return f"did you mean {field!r}?"
    return f"convert it from {written} to {target or 'a plain number'}, and name it {field!r}"


def _likeness(name: str, field: str, kind: Kind) -> float:
    bare, written = name_and_unit(name, kind)
    words, due = _words(bare), _words(stem_of(field, unit_of(kind)))
    if _ANOTHER_THING & set(words):
        return 0
    fits = isinstance(kind, Quantity) and bool(written) and unit_for(written, kind.unit) is not None
    given, wanted = "".join(words), "".join(due)
    score = max(
        SequenceMatcher(None, given, wanted).ratio(),
        SequenceMatcher(None, "".join(_words(name)), "".join(_words(field))).ratio(),
        0.9 * (sorted(given) == sorted(wanted)),
    )
    if isinstance(kind, Quantity):
        longer = set(due) <= set(words) and (fits or not written)
        shorter = bool(words) and set(words) <= set(due) and (fits or (not written and words[-1] == due[-1]))
        score = max(score, _ALIKE * (longer or shorter) + score / 100)
    return score + fits / 100 * (score >= _ALIKE)


def _words(name: str) -> list[str]:
    return [_SHORT_WORDS.get(word, word) for word in re.findall(r"[^\W_]+", name.casefold())]
