"""What all records of a network share: validation into plain messages, change by copy, and export."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, JsonValue, ValidationError
from pydantic_core import ErrorDetails

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.network.fields import BelowRangeError, Kind
from heatnet_ca.network.spelling import remedy_for_field

_IF_TOO_LOW = {"demand_kw": ". If it feeds heat in, add a supplier at its node"}


class Record(BaseModel):
    """A frozen record. A field given as None takes its default."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", validate_by_name=True, allow_inf_nan=False, defer_build=True
    )
    noun: ClassVar[str]

    meta: dict[str, JsonValue] | None = None

    def __init__(self, /, **fields: Any) -> None:
        given = {
            name: value for name, value in fields.items() if value is not None or name not in self.names()
        }
        try:
            super().__init__(**given)
        except ValidationError as error:
            raise InputError(self._problems(given, error)) from None

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Build from the contents of a network file."""
        if not isinstance(fields, Mapping):
            raise InputError(f"expected the fields of a {cls.noun} in braces, but found {quoted(fields)}")
        return cls(**{str(name): value for name, value in fields.items()})

    def to_dict(self) -> dict[str, Any]:
        """The fields that were given, as a network file has them."""
        names = [name for name in self.names().values() if name in self.model_fields_set]
        return {self.name_in_files(name): _plain(getattr(self, name)) for name in names}

    def replace(self, **fields: Any) -> Self:
        """A validated copy with these fields changed. None sets a field back to its default."""
        changes = {self.names().get(name, name): value for name, value in fields.items()}
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)

    @classmethod
    @cache
    def kinds(cls) -> dict[str, Kind]:
        """The schema: the kind of each plain field, by attribute name."""
        fields = cls.model_fields.items()
        return {name: kind for name, field in fields for kind in field.metadata if isinstance(kind, Kind)}

    @classmethod
    def kinds_in_files(cls) -> dict[str, Kind]:
        return {cls.name_in_files(name): kind for name, kind in cls.kinds().items()}

    @classmethod
    @cache
    def names(cls) -> dict[str, str]:
        """The attribute behind each name that a field goes by, with `meta` last."""
        attributes = sorted(cls.model_fields, key=lambda name: name == "meta")
        return {alias: name for name in attributes for alias in (cls.name_in_files(name), name)}

    @classmethod
    def name_in_files(cls, name: str) -> str:
        return cls.model_fields[name].alias or name

    @classmethod
    def draft(cls, fields: Any) -> Self:
        """The valid fields of a faulty record, with None for the others, so that further checks can run."""
        if isinstance(fields, cls):
            return fields
        values: dict[str, Any] = {
            name: None for name, field in cls.model_fields.items() if field.is_required()
        }
        for alias, value in fields.items() if isinstance(fields, Mapping) else ():
            if (name := cls.names().get(alias)) in cls.kinds() and value is not None:
                values[name] = None
                with suppress(ValueError):
                    values[name] = cls.kinds()[name].parse(value)
        return cls.model_construct(**values)

    @classmethod
    def label_for(cls, id: object) -> str:
        return cls.noun if id is None else f"{cls.noun} {quoted(id)}"

    @property
    def label(self) -> str:
        """The record as messages name it."""
        return self.label_for(getattr(self, "id", None))

    @classmethod
    def _problems(cls, given: Mapping[str, Any], error: ValidationError) -> list[str]:
        return [f"{cls.label_for(given.get('id'))}: {cls._explain(detail)}" for detail in error.errors()]

    @classmethod
    def _explain(cls, detail: ErrorDetails) -> str:
        field = str(detail["loc"][0]) if detail["loc"] else "a field's name"
        if field in cls.names() and detail["type"] == "extra_forbidden":
            return f"{field} is given under two names: keep {cls.name_in_files(cls.names()[field])}"
        match detail["type"]:
            case "extra_forbidden":
                remedy = remedy_for_field(field, cls.kinds_in_files(), cls.names())
                return f"unknown field {quoted(field)}: {remedy or 'remove it, or move it into meta'}"
            case "missing":
                kind = cls.kinds().get(cls.names()[field])
                return f"{field} is missing" + (f": give {kind.meaning}" if kind else "")
            case "value_error":
                error = detail["ctx"]["error"]
                return f"{field} {error}" + _IF_TOO_LOW.get(field, "") * isinstance(error, BelowRangeError)
            case _ if field == "meta":
                return "meta must be an object that holds only text, finite numbers, lists and objects"
            case _:
                return f"{field} is {quoted(detail['input'])}: {detail['msg'].lower()}"

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        for name in dict.fromkeys(self.names().values()):
            if name in self.model_fields_set:
                value = getattr(self, name)
                yield name, _Elided(value) if isinstance(value, tuple) and len(value) > 6 else value


class _Elided(tuple[float, ...]):
    def __repr__(self) -> str:
        if isinstance(self[0], str):
            return f"<{len(self)} values: {', '.join(map(str, dict.fromkeys(self)))}>"
        return f"<{len(self)} values, {min(self):g} to {max(self):g}>"


def _plain(value: Any) -> Any:
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, (tuple, list)) else value
