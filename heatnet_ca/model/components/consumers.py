"""Consumers, which draw a given heat and return their water at a given temperature."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices, Mask
from heatnet_ca.model import physics
from heatnet_ca.model.balances import Arcs, Inflows
from heatnet_ca.model.components.base import PRESSURE_DIFFERENCE, Units, heat_residual
from heatnet_ca.model.components.smooth import ModeView, Range, Symbols, Terms, lifted_unless, zero_unless
from heatnet_ca.model.layout import Layout
from heatnet_ca.model.limits import Condition, Quantities, at_least
from heatnet_ca.model.points import Step
from heatnet_ca.model.state import State
from heatnet_ca.model.table import Column
from heatnet_ca.model.vectors import Vector, take

# Without any least cooling, the losses would be least with endless flows of lukewarm water.
_LEAST_SPREAD_K = 3.0


@dataclass(frozen=True, eq=False)
class Consumers(Units):
    """Positive flow runs from the supply side to the return side."""

    demand_kw: Floats
    return_excess_k: Floats
    min_dp_pa: Annotated[Floats, at_least("dp_pa", "served")]
    # Never below `return_excess_k`.
    min_excess_k: Annotated[Floats, at_least("supply_excess_k", "served", field="min_supply_temp_c")]

    name, elements, kind = "consumers", "consumers", "consumer"
    state_fields: ClassVar[Mapping[str, str]] = {"flow_kg_s": "consumer_flow_kg_s"}
    columns: ClassVar[Mapping[str, Column]] = {
        "flow_kg_s": Column("kg/s", "flow"),
        "heat_kw": Column("kW", "heat drawn"),
        "supply_temp_c": Column("°C", "temperature of the water that arrives"),
        "dp_pa": PRESSURE_DIFFERENCE,
    }
    varying = ("demand_kw", "return_excess_k")

    @property
    def ends(self) -> tuple[Indices, Indices]:
        return self.hot, self.cold

    @property
    def served(self) -> Mask:
        return self.demand_kw > 0

    @property
    def least_head_pa(self) -> Vector:
        return self.min_dp_pa

    @classmethod
    def read(cls, layout: Layout, **arrays: Any) -> Self:
        given = super().read(layout, **arrays)
        return replace(given, min_excess_k=np.maximum(given.min_excess_k, given.return_excess_k))

    def without_limits(self) -> Self:
        least_k = self.return_excess_k + _LEAST_SPREAD_K
        return replace(super().without_limits(), min_excess_k=least_k, min_dp_pa=np.zeros(len(self)))

    def loads_kw(self) -> Floats:
        return self.demand_kw

    def outlet_extremes_k(self) -> Floats:
        return self.return_excess_k

    def drawn_kw(self, step: Step, own: Quantities) -> Vector:
        return physics.heat_kw(step, own["flow_kg_s"], own["supply_excess_k"] - self.return_excess_k)

    # The exact model

    def quantities(self, step: Step, state: State) -> dict[str, Vector]:
        given = {"heat_kw": self.demand_kw, "outlet_excess_k": self.return_excess_k, "served": self.served}
        return super().quantities(step, state) | given

    def laws(self, step: Step, own: Quantities, inflow_kg_s: Vector) -> Iterator[Condition]:
        yield Condition("consumer", "heat", "kW", self.drawn_kw(step, own), "=", self.demand_kw)
        yield Condition("consumer", "flow", "kg/s", own["flow_kg_s"], ">=", 0)
        yield Condition("consumer", "flow without demand", "kg/s", own["flow_kg_s"], "=", 0, ~self.served)

    # The smooth model

    def fixed_signs(self) -> Indices:
        return self.served.astype(np.intp)

    def masks(self, signs: Indices) -> dict[str, Mask]:
        return {"served": self.served}

    def terms(self, symbols: Symbols, parameters: Mapping[str, Vector]) -> Terms:
        flow = symbols.x["consumer_flow_kg_s"]
        supply_k = take(symbols.x["excess_k"], self.hot)
        own = {"flow_kg_s": flow, "supply_excess_k": supply_k, "dp_pa": symbols.head_pa(self)}
        return Terms(
            quantities=own,
            arcs=[Arcs(self.hot, self.cold, flow)],
            inflows={"served": Inflows(self.cold, flow, self.return_excess_k)},
            rows={"demand": (self.drawn_kw(symbols.step, own) - self.demand_kw) / symbols.scale["kW"]},
        )

    def ranges(self, mode: ModeView) -> dict[str, Range]:
        return {
            "consumer_flow_kg_s": zero_unless(self.served, -np.inf, np.inf),
            "demand": lifted_unless(self.served, 0, 0),
        }

    # The simulation

    def residual(self, step: Step, set_points: Any, own: Quantities, flow_kg_s: Vector) -> Vector:
        return heat_residual(self.drawn_kw(step, own), self.demand_kw, flow_kg_s)

    def must_flow(self, set_points: Any) -> Mask:
        return self.served
