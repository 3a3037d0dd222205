"""Storages as one step sees them: suppliers that can also run backwards."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices, Mask
from heatnet_ca.model.balances import Arcs, Inflows
from heatnet_ca.model.components.base import moving
from heatnet_ca.model.components.pumped import PUMPED_COLUMNS, PumpedUnits, rise_k
from heatnet_ca.model.components.smooth import (
    FREE,
    ModeView,
    Range,
    Symbols,
    Terms,
    backward,
    forward,
    zero_unless,
)
from heatnet_ca.model.layout import Layout
from heatnet_ca.model.limits import Condition, Quantities, at_least, at_most
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.points import Step
from heatnet_ca.model.state import State
from heatnet_ca.model.table import MONEY, Column, Values
from heatnet_ca.model.vectors import Vector, absolute, maximum, take, total, where
from heatnet_ca.model.worst import worst_of
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import initial_levels_kwh

# Water may circle between a tank and its plant for nothing. This trifling price picks the least such flow.
DRAG = 1e-5
_SLACK_K = 0.5
_TRIFLE = 1e-3  # of the most heat that a tank moves in a step


@dataclass(frozen=True, eq=False)
class Tanks(PumpedUnits):
    """Flow and heat are positive while a tank discharges.

    A step knows no level. It may draw any heat from `min_heat_kw` (negative: charging) to `max_heat_kw`,
    and pays `heat_price_per_kwh` for it, which is how a decomposition puts a value on stored heat.
    """

    max_heat_kw: Annotated[Floats, at_most("heat_kw", field="max_discharge_kw")]
    min_heat_kw: Annotated[Floats, at_least("heat_kw", field="max_charge_kw", negated=True, elastic=False)]
    max_excess_k: Annotated[Floats, at_most("outlet_excess_k", "discharging")]
    min_excess_k: Annotated[Floats, at_least("outlet_excess_k", "charging", elastic=False)]
    charge_excess_k: Annotated[Floats, at_least("supply_excess_k", "only charging")]
    max_dp_pa: Annotated[Floats, at_most("dp_pa", "discharging")]
    # 1 if water may only discharge, -1 if only charge, else 0. Without heat, it could pass either way.
    direction: Indices

    name, elements, kind = "tanks", "storages", "storage"
    state_fields: ClassVar[Mapping[str, str]] = {"flow_kg_s": "tank_flow_kg_s", "heat_kw": "tank_heat_kw"}
    columns: ClassVar[Mapping[str, Column]] = {
        "flow_kg_s": Column("kg/s", "flow, positive while discharging"),
        "heat_kw": Column("kW", "heat, positive while discharging"),
        **PUMPED_COLUMNS,
        "level_kwh": Column("kWh", "level after the step"),
        "heat_value_per_kwh": Column(f"{MONEY}/kWh", "value of stored heat"),
    }
    varying = (*PumpedUnits.varying, "direction")
    ranged = ("heat_kw",)

    @classmethod
    def read(cls, layout: Layout, **arrays: Any) -> Self:
        """Tanks start with free heat, and the widest range of it that a step allows."""
        units = layout.network.storages
        whole_tank_kw = layout.column(units, "capacity_kwh") / layout.hours
        return super().read(
            layout,
            heat_price_per_kwh=np.zeros(len(units)),
            direction=np.zeros(len(units), dtype=np.intp),
            min_heat_kw=-np.minimum(layout.column(units, "max_charge_kw"), whole_tank_kw),
            max_heat_kw=np.minimum(layout.column(units, "max_discharge_kw"), whole_tank_kw),
            **arrays,
        )

    @classmethod
    def columns_over_time(cls, network: Network, values: Mapping[str, Floats]) -> dict[str, Floats]:
        kept_per_h = np.array([1 - tank.loss_per_h for tank in network.storages])
        levels = [initial_levels_kwh(network)]
        for hours, heat_kw in zip(network.hours, np.nan_to_num(values["heat_kw"]), strict=True):
            levels.append(levels[-1] * kept_per_h**hours - hours * heat_kw)
        return {"level_kwh": np.array(levels[1:])}

    @classmethod
    def objections(cls, network: Network, values: Values) -> Iterator[str]:
        if values:
            yield from _hotter_than_charged(network, values)

    def loads_kw(self) -> Floats:
        return np.maximum(self.max_heat_kw, -self.min_heat_kw)

    # The exact model

    def quantities(self, step: Step, state: State) -> dict[str, Vector]:
        own, flow = super().quantities(step, state), state.tank_flow_kg_s
        inlet_k = where(flow >= 0, take(state.excess_k, self.cold), own["supply_excess_k"])
        return own | {
            "outlet_excess_k": inlet_k + rise_k(step, own["heat_kw"], absolute(flow)),
            "pumped_kg_s": maximum(flow, 0),
            "pump_kw": self.pump_kw(step, own["dp_pa"], maximum(flow, 0)),
            "discharging": flow >= STILL_KG_S,
            **dict.fromkeys(("charging", "only charging"), flow <= -STILL_KG_S),
        }

    def laws(self, step: Step, own: Quantities, inflow_kg_s: Vector) -> Iterator[Condition]:
        flow, heat_kw = own["flow_kg_s"], own["heat_kw"]
        yield Condition("storage", "direction", "kg/s", self.direction * flow, ">=", 0)
        yield Condition("storage", "heat unless discharging", "kW", heat_kw, "<=", 0, flow < STILL_KG_S)
        yield Condition("storage", "heat unless charging", "kW", heat_kw, ">=", 0, flow > -STILL_KG_S)
        yield Condition(
            "storage", "pressure difference", "Pa", own["dp_pa"], ">=", 0, absolute(flow) >= STILL_KG_S
        )

    # The smooth model, in which charging and discharging have variables of their own

    def masks(self, signs: Indices) -> dict[str, Mask]:
        return {"discharging": forward(signs), "charging": backward(signs), "only charging": signs < 0}

    def to_variables(self, step: Step, state: State, copies: int) -> dict[str, Floats]:
        return {
            "discharge_kg_s": np.maximum(state.tank_flow_kg_s, 0),
            "discharge_kw": np.maximum(state.tank_heat_kw, 0),
            "charge_kg_s": np.maximum(-state.tank_flow_kg_s, 0),
            "charge_kw": np.maximum(-state.tank_heat_kw, 0),
        }

    def from_variables(self, x: Mapping[str, Floats], copies: int) -> dict[str, Floats]:
        flow = moving(x["discharge_kg_s"] - x["charge_kg_s"])
        return {
            "tank_flow_kg_s": flow,
            "tank_heat_kw": np.where(flow, x["discharge_kw"] - x["charge_kw"], 0.0),
        }

    def parameters(self, mode: ModeView, flow_unit: float, cost_unit: float) -> dict[str, Floats]:
        # A tank of open direction may charge and discharge at once, which a paid pump would do without end.
        circles = (mode.signs[self.name] == FREE) & (self.power_price_per_kwh < 0)
        return super().parameters(mode, flow_unit, cost_unit) | {
            "power_price_per_kwh": np.where(circles, 0.0, self.power_price_per_kwh),
            "drag_price": np.full(len(self), DRAG * cost_unit / flow_unit),
        }

    def terms(self, symbols: Symbols, parameters: Mapping[str, Vector]) -> Terms:
        x, excess_k = symbols.x, symbols.x["excess_k"]
        given, taken = x["discharge_kg_s"], x["charge_kg_s"]
        heat_kw = x["discharge_kw"] - x["charge_kw"]
        return Terms(
            quantities=self.smooth_quantities(symbols, given - taken, heat_kw, given),
            arcs=[Arcs(self.cold, self.hot, given - taken)],
            inflows={
                "discharging": Inflows(self.hot, given, take(excess_k, self.cold), x["discharge_kw"]),
                "charging": Inflows(self.cold, taken, take(excess_k, self.hot), -x["charge_kw"]),
            },
            penalty_per_h=total(parameters["drag_price"] * (given + taken)),
            from_storage_kw=[heat_kw],
        )

    def ranges(self, mode: ModeView) -> dict[str, Range]:
        masks = self.masks(mode.signs[self.name])
        low_kw, high_kw = self.range_of("heat_kw", masks)
        return {
            "discharge_kg_s": zero_unless(masks["discharging"], 0, np.inf),
            "discharge_kw": zero_unless(masks["discharging"], np.maximum(low_kw, 0), np.maximum(high_kw, 0)),
            "charge_kg_s": zero_unless(masks["charging"], 0, np.inf),
            "charge_kw": zero_unless(masks["charging"], np.maximum(-high_kw, 0), np.maximum(-low_kw, 0)),
        }

    # The simulation, in which tanks stand idle

    def simulated(
        self, step: Step, set_points: Any, flow_kg_s: Vector, excess_k: Vector
    ) -> dict[str, Vector]:
        return {name: np.zeros(len(self)) for name in self.state_fields.values()}


def _hotter_than_charged(network: Network, values: Values) -> Iterator[str]:
    tanks = values["storages"]
    row = {node.id: index for index, node in enumerate(network.nodes)}
    inlet_c = values["nodes"]["supply_temp_c"][:, [row[tank.node] for tank in network.storages]]
    given_kwh = np.nan_to_num(tanks["heat_kw"]) * np.array(network.hours)[:, None]
    trifle_kwh = _TRIFLE * np.abs(given_kwh).max(axis=0) + 1e-6 * tanks["level_kwh"].max(axis=0)
    charged_c = np.maximum.accumulate(np.where(given_kwh < -trifle_kwh, inlet_c, -np.inf))
    outlet_c = np.where(given_kwh > trifle_kwh, tanks["outlet_temp_c"], -np.inf)

    def beyond(limit_c: Floats, credit_kwh: Floats) -> Floats:
        hotter = outlet_c > limit_c + _SLACK_K
        unexplained = hotter & (np.cumsum(given_kwh * hotter, axis=0) > credit_kwh + trifle_kwh)
        return np.where(unexplained, outlet_c, 0) - np.where(unexplained & np.isfinite(limit_c), limit_c, 0)

    # The heat that a tank starts with may be of any temperature, but not the heat that replaces it.
    initial_kwh = initial_levels_kwh(network)
    spent_kwh = np.maximum(initial_kwh - tanks["level_kwh"][-1], 0)
    so_far_k, ever_k = beyond(charged_c, initial_kwh), beyond(charged_c[-1], spent_kwh)
    if worst := worst_of(np.maximum(so_far_k, ever_k)):
        tank = network.storages[worst.index]
        limit_c = charged_c[worst.step if so_far_k[worst.at] else -1, worst.index]
        charged = f"with water above {limit_c:.1f} °C" if np.isfinite(limit_c) else "before"
        yield (
            f"{worst.when}{tank.label}: it gives water of {outlet_c[worst.at]:.1f} °C, but was never charged "
            f"{charged}{worst.others('storage')}. Set its charge_temp_c to its max_temp_c, "
            f"{tank.max_temp_c:g}, so that it gives back only what it was given."
        )
