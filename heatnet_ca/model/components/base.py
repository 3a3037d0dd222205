"""What every component provides to the check, IPOPT, the simulation and the results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices, Mask
from heatnet_ca.model import physics
from heatnet_ca.model.balances import Arcs, Inflows
from heatnet_ca.model.components.smooth import ModeView, Range, Symbols, Terms
from heatnet_ca.model.layout import Layout
from heatnet_ca.model.limits import Condition, Quantities
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.points import Step
from heatnet_ca.model.state import State
from heatnet_ca.model.table import Column, Table
from heatnet_ca.model.vectors import Vector, absolute, join, take, where

PRESSURE_DIFFERENCE = Column("Pa", "supply pressure less return pressure")
# In a simulation, this weighs the rows of pressures against those in kelvin and kg/s.
PA_PER_UNIT = 1e3


class Cost(NamedTuple):
    """A term of the cost per hour, by element."""

    column: str  # of a result's steps, in which it is counted
    price_per_kwh: Vector
    power_kw: Vector


@dataclass(frozen=True, eq=False)
class Component(Table):
    """Elements that each carry one flow between two points."""

    id: tuple[str, ...]

    # The arrays that IPOPT gets as parameters, because they may differ between steps. Limits need no entry.
    varying: ClassVar[tuple[str, ...]] = ()
    # The quantities whose limits `ranges` enforces. A limit on any other becomes a row of its own.
    ranged: ClassVar[tuple[str, ...]] = ()

    @property
    def ids(self) -> tuple[str, ...]:
        return self.id

    @property
    def ends(self) -> tuple[Indices, Indices]:
        """The points at which a positive flow starts and ends."""
        raise NotImplementedError

    def flow_kg_s(self, state: State) -> Vector:
        return getattr(state, self.state_fields["flow_kg_s"])

    # The exact model, of numbers or of symbols

    def quantities(self, step: Step, state: State) -> dict[str, Vector]:
        """All that its laws, limits, costs and columns refer to, with `outlet_excess_k` among it."""
        return {quantity: getattr(state, name) for quantity, name in self.state_fields.items()}

    def arcs(self, own: Quantities) -> list[Arcs]:
        return [Arcs(*self.ends, own["flow_kg_s"])]

    def inflows(self, own: Quantities) -> list[Inflows]:
        (start, end), outlet_k = self.ends, own["outlet_excess_k"]
        both_ways = join(own["flow_kg_s"], -own["flow_kg_s"])
        entering_kg_s = where(both_ways >= STILL_KG_S, both_ways, 0.0)
        return [Inflows(np.concatenate([end, start]), entering_kg_s, join(outlet_k, outlet_k))]

    def laws(self, step: Step, own: Quantities, inflow_kg_s: Vector) -> Iterator[Condition]:
        """What holds whatever the limits. `inflow_kg_s` is by point."""
        raise NotImplementedError

    def costs(self, own: Quantities) -> list[Cost]:
        return []

    def joins_pressures(self, signs: Indices) -> Mask:
        """The elements that tie the pressures at their ends in a mode, even while no water flows."""
        return np.zeros(len(self), dtype=bool)

    def loads_kw(self) -> Floats:
        """The heats that tell the size of the circuit, if this component sets any."""
        return np.empty(0)

    # The smooth model of one mode, for IPOPT

    def fixed_signs(self) -> Indices | None:
        """The signs of the flows, if the data leaves the search no choice."""
        return None

    def masks(self, signs: Indices) -> dict[str, Mask]:
        """In a mode, the masks that its limits name."""
        return {}

    def to_variables(self, step: Step, state: State, copies: int) -> dict[str, Floats]:
        """Its variables at a state. Their names are unique in the circuit, and end in their unit."""
        return {name: getattr(state, name) for name in self.state_fields.values()}

    def from_variables(self, x: Mapping[str, Floats], copies: int) -> dict[str, Floats]:
        """Its fields of a `State`, without the traces of flow that an interior-point method leaves."""
        return {name: x[name] for name in self.state_fields.values()}

    def parameters(self, mode: ModeView, flow_unit: float, cost_unit: float) -> dict[str, Floats]:
        """Those named like an array stand in for it in `terms`. Prices have "price" in their name."""
        return {name: getattr(self, name) for name in self.varying}

    def terms(self, symbols: Symbols, parameters: Mapping[str, Vector]) -> Terms:
        raise NotImplementedError

    def ranges(self, mode: ModeView) -> dict[str, Range]:
        """Of its variables and its rows. What stands still is fixed, and its rows are lifted."""
        raise NotImplementedError

    # The simulation, which has one equation for each unknown flow.
    # In `simulated` and `residual`, an array of numbers that differs between steps is a CasADi symbol.

    def set_points(self, layout: Layout) -> Any:
        """What the user fixes in a simulation. The methods below get it back."""
        return None

    @property
    def unknown_count(self) -> int:
        return len(self)

    def unknowns(self, state: State) -> Floats:
        """The flows that the methods below get as `flow_kg_s`: as a rule, one for each element."""
        return self.flow_kg_s(state)

    def simulated(
        self, step: Step, set_points: Any, flow_kg_s: Vector, excess_k: Vector
    ) -> dict[str, Vector]:
        """Its fields of a `State`, given its flows and the temperatures of the points."""
        return {self.state_fields["flow_kg_s"]: flow_kg_s}

    def residual(self, step: Step, set_points: Any, own: Quantities, flow_kg_s: Vector) -> Vector:
        """Zero in the steady state. Unless a component says otherwise, it stands idle."""
        return flow_kg_s

    def keeps(self, set_points: Any, own: Quantities) -> bool:
        """Whether a state that meets the laws also meets the set-points."""
        return True

    def must_flow(self, set_points: Any) -> Mask:
        """For each unknown, whether Newton's method keeps it positive."""
        return np.zeros(len(self), dtype=bool)

    def short_circuits(self, set_points: Any) -> Mask:
        """The elements whose `residual` ties the pressures at their ends."""
        return np.zeros(len(self), dtype=bool)


@dataclass(frozen=True, eq=False)
class Units(Component):
    """Elements that join a supply point, `hot`, to a return point, `cold`."""

    hot: Indices
    cold: Indices

    @classmethod
    def read(cls, layout: Layout, **arrays: Any) -> Self:
        units = getattr(layout.network, cls.elements)
        return cls.from_records(
            layout,
            units,
            id=tuple(unit.id for unit in units),
            hot=layout.locate((unit.node, "supply") for unit in units),
            cold=layout.locate((unit.return_node or unit.node, "return") for unit in units),
            **arrays,
        )

    def quantities(self, step: Step, state: State) -> dict[str, Vector]:
        return super().quantities(step, state) | {
            "dp_pa": physics.head_pa(self, state.pressure_pa),
            "supply_excess_k": take(state.excess_k, self.hot),
        }

    @property
    def least_head_pa(self) -> Vector:
        """What it needs while water passes."""
        return 0.0

    def outlet_extremes_k(self) -> Floats:
        """Temperatures between which all the water that these units give lies, as far as they set it."""
        arrays = (
            getattr(self, name)
            for name, limit in self.limits().items()
            if limit.quantity == "outlet_excess_k"
        )
        limits_k = np.concatenate([np.empty(0), *arrays])
        return limits_k[np.isfinite(limits_k)]

    def head_range(self, signs: Indices) -> tuple[Floats, Floats]:
        """The pressure differences that its laws and limits allow in a mode."""
        return self.range_of("dp_pa", self.masks(signs))


def moving(flow_kg_s: Vector) -> Vector:
    """The flow, or zero where it counts as none."""
    return where(absolute(flow_kg_s) >= STILL_KG_S, flow_kg_s, 0.0)


def heat_residual(heat_kw: Vector, wanted_kw: Vector, flow_kg_s: Vector) -> Vector:
    """A unit's heat against what is wanted of it, in per cent. Where nothing is, it takes no water."""
    return where(wanted_kw > 0, 100 * (heat_kw - wanted_kw) / where(wanted_kw > 0, wanted_kw, 1), flow_kg_s)
