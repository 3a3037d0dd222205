"""The model as a list of named conditions: the laws that a state must meet, and the limits it must keep."""

from collections.abc import Iterator

import numpy as np

from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.limits import Condition
from heatnet_ca.model.streams import Streams
from heatnet_ca.model.table import Table


def laws(streams: Streams) -> Iterator[Condition]:
    """What holds in any network, whatever its limits."""
    circuit, state = streams.circuit, streams.state
    yield Condition("node", "mass balance", "kg/s", streams.inflow_kg_s, "=", streams.outflow_kg_s)
    yield Condition("node", "mixing", "K", state.excess_k, "=", streams.mixed_excess_k)
    anchor = np.arange(len(circuit.points)) == circuit.reference_point
    reference_pa = circuit.reference_pressure_pa
    yield Condition("node", "reference pressure", "Pa", state.pressure_pa, "=", reference_pa, anchor)
    for table in circuit.components:
        yield from table.laws(circuit, streams.of(table), streams.inflow_kg_s)


def limits(streams: Streams) -> Iterator[Condition]:
    """What the network's fields ask for."""
    for table in streams.circuit.tables:
        yield from table.limit_conditions(streams.of(table))


def table_of(circuit: Circuit, kind: str) -> Table:
    return next(table for table in circuit.tables if table.kind == kind)


def element_id(circuit: Circuit, kind: str, index: int) -> str:
    return table_of(circuit, kind).ids[index]


def element_name(circuit: Circuit, kind: str, index: int) -> str:
    table = table_of(circuit, kind)
    return f"{kind} {table.ids[index]!r}" + (f" ({table.sides[index]} side)" if table.sides else "")
