"""The model of one step as CasADi expressions, for users who want to build on it."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Circuit, Floats, build_circuit
from heatnet_ca.model.conditions import laws, limits
from heatnet_ca.model.limits import Condition
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.network import Network

__all__ = ["SymbolicModel", "symbolic_model"]


@dataclass(frozen=True, eq=False)
class SymbolicModel:
    """Exact, and so not smooth where a flow is zero. Conditions are keyed by (kind of element, name)."""

    circuit: Circuit  # the ids and data, in the order of every vector
    variables: State  # of SX columns
    cost_per_h: ca.SX
    laws: Mapping[tuple[str, str], Condition]
    limits: Mapping[tuple[str, str], Condition]

    @property
    def x(self) -> ca.SX:
        """All variables in one column."""
        return ca.vertcat(*vars(self.variables).values())

    def values(self, state: State) -> Floats:
        """The numbers of a state, in the order of `x`."""
        return np.concatenate(list(vars(state).values()))


def symbolic_model(network: Network, step: int = 0) -> SymbolicModel:
    """The very expressions that check every result, with symbols in place of numbers."""
    if not 0 <= step < network.step_count:
        raise InputError(f"there is no step {step}: choose one from 0 to {network.step_count - 1}")
    circuit = build_circuit(network, step)
    sizes = {name: len(table) for table in circuit.tables for name in table.state_fields.values()}
    variables = State(**{name: ca.SX.sym(name, size) for name, size in sizes.items()})  # type: ignore[arg-type]
    streams = Streams(circuit, variables)
    by_name = [{(c.kind, c.name): c for c in conditions(streams)} for conditions in (laws, limits)]
    return SymbolicModel(circuit, variables, streams.cost_per_h, *by_name)
