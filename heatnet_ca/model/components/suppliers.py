"""Suppliers: plants with a pump."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from heatnet_ca.arrays import Floats, Indices, Mask
from heatnet_ca.model import physics
from heatnet_ca.model.balances import Arcs, Inflows
from heatnet_ca.model.components.base import PA_PER_UNIT, heat_residual, moving
from heatnet_ca.model.components.pumped import PUMPED_COLUMNS, PumpedUnits, rise_k
from heatnet_ca.model.components.rebate import Rebate
from heatnet_ca.model.components.smooth import ModeView, Range, Symbols, Terms, zero_unless
from heatnet_ca.model.layout import Layout
from heatnet_ca.model.limits import Condition, Quantities, at_most
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.points import Step
from heatnet_ca.model.state import State
from heatnet_ca.model.table import Column
from heatnet_ca.model.vectors import Vector, take, where


@dataclass(frozen=True, eq=False)
class SetPoints:
    """By supplier, for a simulation. One that `balances` has no set heat, and gives what the others leave."""

    excess_k: Floats
    heat_kw: Floats
    balances: Mask


@dataclass(frozen=True, eq=False)
class Suppliers(PumpedUnits):
    """Its arrays are those of `PumpedUnits`. Each line below marks one as a limit."""

    max_heat_kw: Annotated[Floats, at_most("heat_kw")]
    max_excess_k: Annotated[Floats, at_most("outlet_excess_k", "running")]
    max_dp_pa: Annotated[Floats, at_most("dp_pa", "pumping")]

    name, elements, kind = "suppliers", "suppliers", "supplier"
    state_fields: ClassVar[Mapping[str, str]] = {
        "flow_kg_s": "supplier_flow_kg_s",
        "heat_kw": "supplier_heat_kw",
    }
    columns: ClassVar[Mapping[str, Column]] = {
        "flow_kg_s": Column("kg/s", "flow"),
        "heat_kw": Column("kW", "heat given"),
        **PUMPED_COLUMNS,
    }
    ranged = ("flow_kg_s", "heat_kw")

    # The exact model

    def quantities(self, step: Step, state: State) -> dict[str, Vector]:
        own, flow = super().quantities(step, state), state.supplier_flow_kg_s
        pumped = physics.pumped_flow_kg_s(step, flow, state.tank_flow_kg_s)
        return own | {
            "outlet_excess_k": take(state.excess_k, self.cold) + rise_k(step, own["heat_kw"], flow),
            "pumped_kg_s": pumped,
            "pump_kw": self.pump_kw(step, own["dp_pa"], pumped),
            "running": flow >= STILL_KG_S,
            "pumping": pumped >= STILL_KG_S,
        }

    def laws(self, step: Step, own: Quantities, inflow_kg_s: Vector) -> Iterator[Condition]:
        flow, heat_kw = own["flow_kg_s"], own["heat_kw"]
        yield Condition("supplier", "flow", "kg/s", flow, ">=", 0)
        yield Condition("supplier", "heat", "kW", heat_kw, ">=", 0)
        yield Condition("supplier", "heat without flow", "kW", heat_kw, "=", 0, flow < STILL_KG_S)
        yield Condition("supplier", "pump head", "Pa", own["dp_pa"], ">=", 0, own["pumping"])

    # The smooth model

    def masks(self, signs: Indices) -> dict[str, Mask]:
        return {"running": signs != 0, "pumping": signs != 0}

    def to_variables(self, step: Step, state: State, copies: int) -> dict[str, Floats]:
        return super().to_variables(step, state, copies) | Rebate(self, step).to_variables(state)

    def from_variables(self, x: Mapping[str, Floats], copies: int) -> dict[str, Floats]:
        flow = moving(x["supplier_flow_kg_s"])
        return {"supplier_flow_kg_s": flow, "supplier_heat_kw": np.where(flow, x["supplier_heat_kw"], 0.0)}

    def terms(self, symbols: Symbols, parameters: Mapping[str, Vector]) -> Terms:
        x, rebate = symbols.x, Rebate(self, symbols.step)
        flow, heat_kw = x["supplier_flow_kg_s"], x["supplier_heat_kw"]
        return Terms(
            quantities=self.smooth_quantities(symbols, flow, heat_kw, flow - rebate.flow_kg_s(symbols)),
            arcs=[Arcs(self.cold, self.hot, flow)],
            inflows={"running": Inflows(self.hot, flow, take(x["excess_k"], self.cold), heat_kw)},
            rows=rebate.rows(symbols),
        )

    def ranges(self, mode: ModeView) -> dict[str, Range]:
        masks = self.masks(mode.signs[self.name])
        ranges = Rebate(self, mode.step).ranges(mode, masks["running"])
        for quantity, variable in self.state_fields.items():
            low, high = self.range_of(quantity, masks)
            ranges[variable] = zero_unless(masks["running"], np.maximum(low, 0), high)
        return ranges

    # The simulation, in which a supplier that balances is a short circuit for the pressure

    @classmethod
    def set_points(cls, layout: Layout) -> SetPoints:
        temp_c, heat_kw = (
            layout.column(layout.network.suppliers, f, np.nan) for f in ("set_temp_c", "set_heat_kw")
        )
        return SetPoints(np.nan_to_num(temp_c - layout.ambient_c), np.nan_to_num(heat_kw), np.isnan(heat_kw))

    def simulated(
        self, step: Step, set_points: SetPoints, flow_kg_s: Vector, excess_k: Vector
    ) -> dict[str, Vector]:
        heat_kw = physics.heat_kw(step, flow_kg_s, set_points.excess_k - take(excess_k, self.cold))
        return {"supplier_flow_kg_s": flow_kg_s, "supplier_heat_kw": heat_kw}

    def residual(self, step: Step, set_points: SetPoints, own: Quantities, flow_kg_s: Vector) -> Vector:
        given = heat_residual(own["heat_kw"], set_points.heat_kw, flow_kg_s)
        return where(set_points.balances, own["dp_pa"] / PA_PER_UNIT, given)

    def must_flow(self, set_points: SetPoints) -> Mask:
        return set_points.heat_kw > 0

    def short_circuits(self, set_points: SetPoints) -> Mask:
        return set_points.balances
