"""What suppliers and tanks share: they warm return water, pump it to the supply side, and pay for both."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.model import physics
from heatnet_ca.model.components.base import PRESSURE_DIFFERENCE, Cost, Units
from heatnet_ca.model.components.smooth import Symbols, forward
from heatnet_ca.model.limits import Quantities
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.points import Step
from heatnet_ca.model.table import Column
from heatnet_ca.model.vectors import Vector, maximum, take, where

# No pump does this. It stops the head from growing for ever where a negative price pays for pumping.
HEAD_CAP_PA = 1e8
MOST_KELVIN = 60.0  # an outlet temperature that would have to move by more is no remedy for infeasibility

PUMPED_COLUMNS = {
    "outlet_temp_c": Column("°C", "temperature of the water that leaves"),
    "pump_kw": Column("kW", "power of the pump"),
    "dp_pa": PRESSURE_DIFFERENCE,
}


@dataclass(frozen=True, eq=False)
class PumpedUnits(Units):
    """Positive flow runs from the return side to the supply side. Subclasses mark the limits."""

    max_excess_k: Floats
    max_heat_kw: Floats
    max_dp_pa: Floats
    pump_efficiency: Floats
    heat_price_per_kwh: Floats
    power_price_per_kwh: Floats

    varying: ClassVar[tuple[str, ...]] = ("heat_price_per_kwh", "power_price_per_kwh")

    @property
    def ends(self) -> tuple[Indices, Indices]:
        return self.cold, self.hot

    def without_limits(self) -> Self:
        """Limits on the outlet's temperature only move, and a duty to take heat stays."""
        moved = {
            name: getattr(self, name) + limit.sign * MOST_KELVIN
            for name, limit in self.limits().items()
            if limit.elastic and limit.quantity == "outlet_excess_k"
        }
        most_kw = np.where(self.max_heat_kw < 0, self.max_heat_kw, np.inf)
        return replace(super().without_limits(), max_heat_kw=most_kw, **moved)

    def pump_kw(self, step: Step, head_pa: Vector, pumped_kg_s: Vector) -> Vector:
        return physics.pump_kw(step, self.pump_efficiency, head_pa, pumped_kg_s)

    def costs(self, own: Quantities) -> list[Cost]:
        return [
            Cost("heat_cost", self.heat_price_per_kwh, own["heat_kw"]),
            Cost("pump_cost", self.power_price_per_kwh, own["pump_kw"]),
        ]

    def rough_price_per_kwh(self, step: Step) -> Floats:
        """What a kWh of its heat costs, near enough to rank the sources."""
        return self.heat_price_per_kwh

    def head_range(self, signs: Indices) -> tuple[Floats, Floats]:
        low, high = super().head_range(signs)
        cap_pa = np.where(forward(signs) & (self.power_price_per_kwh <= 0), HEAD_CAP_PA, np.inf)
        return np.maximum(low, np.where(signs, 0, -np.inf)), np.minimum(high, cap_pa)

    def smooth_quantities(
        self, symbols: Symbols, flow: Vector, heat_kw: Vector, pumped: Vector
    ) -> Quantities:
        head_pa = symbols.head_pa(self)
        return {
            "flow_kg_s": flow,
            "heat_kw": heat_kw,
            "supply_excess_k": take(symbols.x["excess_k"], self.hot),
            "dp_pa": head_pa,
            "pump_kw": self.pump_kw(symbols.step, head_pa, pumped),
        }


def rise_k(step: Step, heat_kw: Vector, flow_kg_s: Vector) -> Vector:
    """By how much a heat warms a flow. An idle unit's outlet is at the temperature of its inlet."""
    per_kelvin_kw = physics.heat_kw(step, maximum(flow_kg_s, STILL_KG_S), 1)
    return where(flow_kg_s >= STILL_KG_S, heat_kw / per_kelvin_kw, 0)
