"""Which components and limits a bounding method knows, so that it never ignores a new one in silence."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.table import Table, in_celsius

_PUMPED = (
    "id hot cold max_excess_k max_heat_kw max_dp_pa pump_efficiency heat_price_per_kwh power_price_per_kwh"
)
# By table, the arrays that every method knows. Checkpoints name steps by them, so this never changes.
_BASIC = {
    "points": "node side height_m min_pressure_pa max_pressure_pa",
    "pipes": "id side start end length_m diameter_m roughness_m resistance cooling_kg_s max_flow_kg_s",
    "consumers": "id hot cold demand_kw return_excess_k min_excess_k min_dp_pa",
    "suppliers": _PUMPED,
    "tanks": f"{_PUMPED} min_excess_k min_heat_kw direction",
}
# A method that names this among what it knows allows for a reference point on the return side.
REFERENCE_SIDE = "settings.reference_side"


def basic_arrays(table: Table) -> list[str]:
    return _BASIC.get(table.name, "").split()


def extensions(table: Table) -> Iterator[str]:
    """The arrays of a table that are in use and not basic: a limit that is set, or data that is not 0."""
    for array, values in vars(table).items():
        if array not in basic_arrays(table) and _in_use(table, array, np.asarray(values)).any():
            yield array


@dataclass(frozen=True)
class Scope:
    """What a method models beyond the basic arrays, named like "tanks.charge_excess_k"."""

    method: str
    knows: tuple[str, ...] = ()

    def unknown(self, circuit: Circuit) -> list[str]:
        """What the circuit uses and the method does not model, each with the first element that has it."""
        found = []
        for table in circuit.tables:
            arrays = [array for array in extensions(table) if f"{table.name}.{array}" not in self.knows]
            for array in ["id"] if "id" in arrays else arrays:
                first = int(_in_use(table, array, np.asarray(getattr(table, array))).argmax())
                element, limit = f"{table.kind} {table.ids[first]!r}", table.limits().get(array)
                field = table.set_by.get(array) or (limit.field if limit else in_celsius(array))
                found.append(element if array == "id" else f"the {field} of {element}")
        if circuit.reference_side == "return" and REFERENCE_SIDE not in self.knows:
            found.append('the reference_side "return"')
        return list(dict.fromkeys(found))

    def note(self, circuit: Circuit) -> str | None:
        """For a solve that goes on without this method."""
        unknown = self.unknown(circuit)
        return f"No bound is proven: {self.method} cannot model {', '.join(unknown)}." if unknown else None

    def require(self, circuit: Circuit, remedy: str) -> None:
        """For a method that the user has asked for by name."""
        if unknown := self.unknown(circuit):
            raise InputError([f"{self.method} cannot model {what}: {remedy}" for what in unknown])


def _in_use(table: Table, array: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "fib":
        return np.ones(len(values), dtype=bool)
    return np.isfinite(values) & ((array in table.limits()) | (values != 0))
