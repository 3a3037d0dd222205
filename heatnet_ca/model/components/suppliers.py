"""Suppliers: plants with a pump, among them heat pumps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices, Mask
from heatnet_ca.model import physics
from heatnet_ca.model.balances import Arcs, Inflows
from heatnet_ca.model.components.base import PA_PER_UNIT, Cost, heat_residual, moving
from heatnet_ca.model.components.heat_pumps import HeatPumps
from heatnet_ca.model.components.pumped import PUMPED_COLUMNS, PumpedUnits, rise_k
from heatnet_ca.model.components.rebate import Rebate
from heatnet_ca.model.components.smooth import ModeView, Range, Symbols, Terms, zero_unless
from heatnet_ca.model.layout import Layout
from heatnet_ca.model.limits import Condition, Quantities, at_least, at_most
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.points import Step
from heatnet_ca.model.state import State
from heatnet_ca.model.table import Column
from heatnet_ca.model.vectors import Vector, maximum, take, where
from heatnet_ca.network import Network


@dataclass(frozen=True, eq=False)
class SetPoints:
    """By supplier, for a simulation. One that `balances` has no set heat or flow, and gives the rest."""

    excess_k: Floats
    heat_kw: Floats
    flow_kg_s: Floats
    balances: Mask

    @property
    def is_set_to_run(self) -> Mask:
        return (self.heat_kw > 0) | (self.flow_kg_s > 0)

    def rough_heat_kw(self, step: Step, return_excess_k: Floats) -> Floats:
        """With what the set flows give, if water comes back as the consumers return it."""
        rise_k = np.maximum(self.excess_k - return_excess_k.sum() / max(len(return_excess_k), 1), 1)
        return self.heat_kw + physics.heat_kw(step, self.flow_kg_s, rise_k)


@dataclass(frozen=True, eq=False)
class Suppliers(PumpedUnits):
    """One that is no heat pump has an infinite `source_excess_k` and `carnot_share`.

    A step does not know what ran before it. It pays `running_price_per_h` for each supplier that runs,
    which is how a solver puts the cost of a start on it.
    """

    max_heat_kw: Annotated[Floats, at_most("heat_kw")]
    max_excess_k: Annotated[Floats, at_most("outlet_excess_k", "running")]
    max_dp_pa: Annotated[Floats, at_most("dp_pa", "pumping")]
    min_heat_kw: Annotated[Floats, at_least("heat_kw", "running")]  # above 0 where it is set
    min_excess_k: Annotated[Floats, at_least("outlet_excess_k", "running")]
    max_flow_kg_s: Annotated[Floats, at_most("flow_kg_s")]
    source_excess_k: Floats
    carnot_share: Floats
    running_price_per_h: Floats

    name, elements, kind = "suppliers", "suppliers", "supplier"
    state_fields: ClassVar[Mapping[str, str]] = {
        "flow_kg_s": "supplier_flow_kg_s",
        "heat_kw": "supplier_heat_kw",
    }
    columns: ClassVar[Mapping[str, Column]] = {
        "flow_kg_s": Column("kg/s", "flow"),
        "heat_kw": Column("kW", "heat given"),
        **PUMPED_COLUMNS,
        "power_kw": Column("kW", "power that a heat pump draws, without `pump_kw`"),
        "started": Column("1", "1 if it runs, and did not in the step before"),
    }
    optional_columns: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "power_kw": ("source_temp_c",),
        "started": ("start_cost",),
    }
    set_by: ClassVar[Mapping[str, str]] = {
        "carnot_share": "source_temp_c",
        "running_price_per_h": "start_cost",
    }
    varying = (*PumpedUnits.varying, "source_excess_k", "running_price_per_h")
    ranged = ("flow_kg_s", "heat_kw")

    @classmethod
    def read(cls, layout: Layout, **arrays: Any) -> Self:
        given = super().read(layout, running_price_per_h=np.zeros(len(layout.network.suppliers)), **arrays)
        return replace(
            given,
            min_heat_kw=np.where(given.min_heat_kw > 0, given.min_heat_kw, -np.inf),
            carnot_share=np.where(np.isfinite(given.source_excess_k), given.carnot_share, np.inf),
        )

    @classmethod
    def columns_over_time(cls, network: Network, values: Mapping[str, Floats]) -> dict[str, Floats]:
        if not any(plant.start_cost for plant in network.suppliers):
            return {}
        runs = values["flow_kg_s"] >= STILL_KG_S
        ran = np.vstack([[plant.initially_on for plant in network.suppliers], runs[:-1]])
        return {"started": np.where(np.isnan(values["flow_kg_s"]), np.nan, runs & ~ran)}

    @property
    def is_heat_pump(self) -> Mask:
        return np.isfinite(self.carnot_share)

    @property
    def can_run(self) -> Mask:
        return (
            (self.min_heat_kw <= self.max_heat_kw)
            & (self.min_excess_k <= self.max_excess_k)
            & (self.max_flow_kg_s > 0)
        )

    @property
    def can_idle(self) -> Mask:
        """Those for which running with next to no flow is as good as being off."""
        return (self.min_heat_kw <= 0) & (self.running_price_per_h == 0)

    def power_kw(self, step: Step, heat_kw: Vector, outlet_excess_k: Vector) -> Vector:
        """What the heat pumps draw."""
        lift_k = maximum(outlet_excess_k - self.source_excess_k, 0)
        return physics.heat_pump_kw(heat_kw, lift_k, outlet_excess_k + step.ambient_temp_c, self.carnot_share)

    def rough_price_per_kwh(self, step: Step) -> Floats:
        return self.heat_price_per_kwh + self.power_price_per_kwh * self.power_kw(step, 1, self.max_excess_k)

    # The exact model

    def quantities(self, step: Step, state: State) -> dict[str, Vector]:
        own, flow = super().quantities(step, state), state.supplier_flow_kg_s
        pumped = physics.pumped_flow_kg_s(step, flow, state.tank_flow_kg_s)
        own |= {
            "outlet_excess_k": take(state.excess_k, self.cold) + rise_k(step, own["heat_kw"], flow),
            "pumped_kg_s": pumped,
            "pump_kw": self.pump_kw(step, own["dp_pa"], pumped),
            "running": flow >= STILL_KG_S,
            "pumping": pumped >= STILL_KG_S,
        }
        if self.is_heat_pump.any():
            own["power_kw"] = self.power_kw(step, own["heat_kw"], own["outlet_excess_k"])
        return own

    def costs(self, own: Quantities) -> list[Cost]:
        costs = super().costs(own)
        if "power_kw" in own:
            costs.append(Cost("heat_cost", self.power_price_per_kwh, own["power_kw"]))
        if "running" in own and self.running_price_per_h.any():  # within a mode it is a constant
            costs.append(Cost("start_cost", self.running_price_per_h, 1.0 * own["running"]))
        return costs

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
        values = super().to_variables(step, state, copies) | Rebate(self, step).to_variables(state)
        if pumps := self._heat_pumps():
            own = self.quantities(step, state)
            values |= pumps.to_variables(np.where(own["running"], own["outlet_excess_k"], self.max_excess_k))
        return values

    def parameters(self, mode: ModeView, flow_unit: float, cost_unit: float) -> dict[str, Floats]:
        values = {name: getattr(self, name) for name in PumpedUnits.varying}
        if pumps := self._heat_pumps():
            values["source_excess_k"] = np.where(self.is_heat_pump, self.source_excess_k, 0.0)
            values |= pumps.parameters(mode.step)
        return values

    def _heat_pumps(self) -> HeatPumps | None:
        return HeatPumps(self, self.source_excess_k, self.carnot_share) if self.is_heat_pump.any() else None

    def from_variables(self, x: Mapping[str, Floats], copies: int) -> dict[str, Floats]:
        flow = moving(x["supplier_flow_kg_s"])
        return {"supplier_flow_kg_s": flow, "supplier_heat_kw": np.where(flow, x["supplier_heat_kw"], 0.0)}

    def terms(self, symbols: Symbols, parameters: Mapping[str, Vector]) -> Terms:
        x, rebate = symbols.x, Rebate(self, symbols.step)
        flow, heat_kw = x["supplier_flow_kg_s"], x["supplier_heat_kw"]
        own = dict(self.smooth_quantities(symbols, flow, heat_kw, flow - rebate.flow_kg_s(symbols)))
        rows = rebate.rows(symbols)
        if pumps := self._heat_pumps():
            own["power_kw"] = pumps.power_kw(symbols, parameters)
            rows |= pumps.rows(symbols)
        return Terms(
            quantities=own,
            arcs=[Arcs(self.cold, self.hot, flow)],
            inflows={"running": Inflows(self.hot, flow, take(x["excess_k"], self.cold), heat_kw)},
            rows=rows,
        )

    def ranges(self, mode: ModeView) -> dict[str, Range]:
        masks = self.masks(mode.signs[self.name])
        ranges = Rebate(self, mode.step).ranges(mode, masks["running"])
        for quantity, variable in self.state_fields.items():
            low, high = self.range_of(quantity, masks)
            ranges[variable] = zero_unless(masks["running"], np.maximum(low, 0), high)
        if pumps := self._heat_pumps():
            ranges |= pumps.ranges(masks["running"])
        return ranges

    # The simulation, in which a supplier that balances is a short circuit for the pressure

    def set_points(self, layout: Layout) -> SetPoints:
        temp_c, heat_kw, flow_kg_s = (
            layout.column(layout.network.suppliers, field, np.nan)
            for field in ("set_temp_c", "set_heat_kw", "set_flow_kg_s")
        )
        balances = np.isnan(heat_kw) & np.isnan(flow_kg_s)
        excess_k = np.nan_to_num(temp_c - layout.ambient_c)
        return SetPoints(excess_k, np.nan_to_num(heat_kw), np.nan_to_num(flow_kg_s), balances)

    def simulated(
        self, step: Step, set_points: SetPoints, flow_kg_s: Vector, excess_k: Vector
    ) -> dict[str, Vector]:
        heat_kw = physics.heat_kw(step, flow_kg_s, set_points.excess_k - take(excess_k, self.cold))
        return {"supplier_flow_kg_s": flow_kg_s, "supplier_heat_kw": heat_kw}

    def residual(self, step: Step, set_points: SetPoints, own: Quantities, flow_kg_s: Vector) -> Vector:
        given = heat_residual(own["heat_kw"], set_points.heat_kw, flow_kg_s - set_points.flow_kg_s)
        return where(set_points.balances, own["dp_pa"] / PA_PER_UNIT, given)

    def keeps(self, set_points: SetPoints, own: Quantities) -> bool:
        by_heat, by_flow = own["heat_kw"] - set_points.heat_kw, own["flow_kg_s"] - set_points.flow_kg_s
        off = np.where(set_points.balances, 0, np.where(set_points.heat_kw > 0, by_heat, by_flow))
        return bool(np.all(np.abs(off) <= 1e-6 * (1 + set_points.heat_kw)))

    def must_flow(self, set_points: SetPoints) -> Mask:
        return set_points.heat_kw > 0

    def short_circuits(self, set_points: SetPoints) -> Mask:
        return set_points.balances
