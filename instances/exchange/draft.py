"""A network on its way in from another format: what was read, what is assumed, and what is still missing."""

import logging
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from heatnet_ca.errors import InputError, suggest
from heatnet_ca.files.sheets import Sheet
from heatnet_ca.files.stamps import axis_of_sheet
from heatnet_ca.network import Network, Settings
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.record import Record as Schema
from heatnet_ca.network.time_axis import gap_in

logger = logging.getLogger(__name__)

Record = dict[str, Any]
Values = Mapping[str, Any]

SCHEMAS: dict[str, type[Schema]] = {"settings": Settings, **TABLES}
# No default for these could be defended, so the user is asked.
ASKED_FOR = {
    "pipes": ("length_m", "diameter_m", "heat_loss_w_per_m_k"),
    "consumers": ("demand_kw",),
    "suppliers": ("max_temp_c",),
}
# Suppliers have these fields too, but get them only by name: one value seldom suits both tables.
_MEANT_FOR = {"max_flow_kg_s": "pipes", "min_temp_c": "storages"}
_OF_PUMPS = ("pump_efficiency", "power_price_per_kwh")
# The defaults that shape an optimum, and so are never taken in silence.
ANNOUNCED = {
    "settings": ("ambient_temp_c",),
    "pipes": ("roughness_m", *_OF_PUMPS),
    "consumers": ("return_temp_c", "min_supply_temp_c", "min_dp_pa"),
    "suppliers": ("max_heat_kw", "max_dp_pa", "pump_efficiency", "heat_price_per_kwh", "power_price_per_kwh"),
}


@dataclass
class Draft:
    """A `heatnet/1` document that an importer fills in, with its remarks for the user."""

    source: str
    document: Record = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def records(self, table: str) -> list[Record]:
        if table == "settings":
            return [self.document.setdefault("settings", {})]
        return self.document.get(table, [])

    def add(self, table: str, record: Record) -> None:
        """Add an element, without the fields that the source left empty."""
        self.document.setdefault(table, []).append({k: v for k, v in record.items() if v is not None})

    @property
    def step_count(self) -> int:
        return len(self.document.get("steps_h", [1]))

    def set_steps(self, sheets: Sequence[Sheet]) -> None:
        """A step for each line of these tables: as their time stamps say, or else an hour long."""
        for sheet in sheets:
            if not sheet.lines:
                raise sheet.error("has no lines: give one for each step")
            if len(sheet.lines) != len(sheets[0].lines):
                other = f"{sheets[0].source} has {len(sheets[0].lines)}"
                raise sheet.error(f"has {len(sheet.lines)} lines, but {other}: give one for each step")
        axes = {axis_of_sheet(sheet, None) for sheet in sheets} - {None}
        if len(axes) > 1:
            raise InputError("the tables by step have different time stamps: align them", self.source)
        if axes and (axis := axes.pop()):
            self.document |= {"steps_h": list(axis.steps_h), "start": axis.start.isoformat()}
            self.notes += [f"the time axis {gap}" for gap in [gap_in(axis)] if gap]
        elif sheets and (count := len(sheets[0].lines)) > 1:
            self.document["steps_h"] = [1.0] * count
            self.notes.append(f"the {count} steps have no time stamps, so each is an hour long")

    def stop_at_problems(self) -> None:
        if self.problems:
            raise InputError(self.problems, source=self.source)

    def finish(self, values: Values | None) -> Network:
        self.complete(values)
        return self.announce()

    def complete(self, values: Values | None) -> None:
        """Apply the user's values, and ask for what is still missing."""
        self.apply(values or {})
        self._cap_at_set_temperature()
        for table, name, lacking in self._gaps(ASKED_FOR):
            self.problems.append(
                f"{table} {listed(record['id'] for record in lacking)}: the source gives no {name}; "
                f"give one with --set {name}=VALUE (in Python: values={{'{name}': VALUE}})"
            )
        self.stop_at_problems()

    def announce(self) -> Network:
        """The network, after a warning for each thing that is assumed."""
        for table, name, lacking in self._gaps(ANNOUNCED):
            default = SCHEMAS[table].model_fields[name].default
            whose = table if lacking == self.records(table) else f"{table} {listed(r['id'] for r in lacking)}"
            self.notes.append(
                f"{whose}: no {name} given, so {'no limit' if default is None else f'{default:g}'}"
            )
        network = self.network()
        for note in self.notes:
            logger.warning("%s", note)
        return network

    def network(self) -> Network:
        self.stop_at_problems()
        try:
            return Network.from_dict({"format": "heatnet/1"} | self.document)
        except InputError as error:
            raise InputError(error.problems, source=self.source) from None

    def apply(self, values: Values) -> None:
        """Set `FIELD` wherever it exists, then `TABLE.FIELD`, then `ID.FIELD`: the narrower key wins."""
        keys = [key.rpartition(".") for key in values]
        for owner, dot, name in sorted(keys, key=lambda key: (bool(key[0]), key[0] not in SCHEMAS)):
            tables = [table for table, schema in SCHEMAS.items() if name in schema.model_fields]
            if not owner and self.records(_MEANT_FOR.get(name, "")):
                tables = [_MEANT_FOR[name]]
            chosen = [
                record
                for table in tables
                for record in self.records(table)
                if owner == record.get("id") or (owner in ("", table) and _needs(record, name))
            ]
            if not tables:
                known = {name for schema in SCHEMAS.values() for name in schema.model_fields}
                remedy = suggest(name, sorted(known), "name a field of a network file")
                self.problems.append(f"cannot set {name}, which is no field: {remedy}")
            elif not chosen:
                lack = f"none has the id {owner!r}" if owner not in ("", *tables) else "there are none"
                self.problems.append(
                    f"cannot set {owner}{dot}{name}: it is for {' and '.join(tables)}, and {lack}"
                )
            for record in chosen:
                record[name] = values[owner + dot + name]

    def _cap_at_set_temperature(self) -> None:
        """A plant is known to reach the temperature at which the source runs it, and no more."""
        capped = [r for r in self.records("suppliers") if "max_temp_c" not in r and "set_temp_c" in r]
        for record in capped:
            record["max_temp_c"] = record["set_temp_c"]
        if capped:
            names = listed(record["id"] for record in capped)
            self.notes.append(f"suppliers {names}: no max_temp_c given, so the source's supply temperature")

    def _gaps(self, fields: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, str, list[Record]]]:
        for table, names in fields.items():
            for name in names:
                if lacking := [
                    record for record in self.records(table) if name not in record and _needs(record, name)
                ]:
                    yield table, name, lacking


def _needs(record: Record, field: str) -> bool:
    """Of the pipes, only boosters have a pump."""
    return "from" not in record or field not in _OF_PUMPS or "pump_max_dp_pa" in record


def with_values(network: Network, values: Values, source: str) -> Network:
    """A copy of a finished network with fields set as for an import."""
    draft = Draft(source, network.to_dict())
    draft.apply(values)
    return draft.network()


def reached(ways: Iterable[tuple[Hashable, Hashable]], starts: Iterable[Hashable]) -> set[Hashable]:
    """The starts, and all that the ways join to them."""
    import networkx

    graph, found = networkx.Graph(list(ways)), set(starts)
    return found.union(*(part for part in networkx.connected_components(graph) if part & found))


def listed(names: Iterable[object], most: int = 5) -> str:
    quoted = [repr(str(name)) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def series(values: Iterable[float]) -> float | list[float]:
    """A value by step, as one number where it never changes."""
    numbers = [float(value) for value in values]
    return numbers[0] if len(set(numbers)) == 1 else numbers
