"""A heat pump draws more power the hotter its outlet is. This is that law's smooth form."""

from collections.abc import Mapping

import numpy as np

from heatnet_ca.arrays import Floats, Mask
from heatnet_ca.model import physics
from heatnet_ca.model.components.pumped import PumpedUnits
from heatnet_ca.model.components.smooth import Range, Symbols, lifted_unless, zero_unless
from heatnet_ca.model.points import Step
from heatnet_ca.model.vectors import Vector, sum_at, take

_ROOM_K = 1.0  # the outlet's limits are rows, which its bounds must not repeat
_COLDEST_K = -100.0


class HeatPumps:
    """Two variables for each supplier that is a heat pump: its outlet temperature, and its lift."""

    def __init__(self, suppliers: PumpedUnits, source_excess_k: Vector, carnot_share: Floats) -> None:
        self.suppliers, self.index = suppliers, np.flatnonzero(np.isfinite(carnot_share))
        self.source_k, self.share = take(source_excess_k, self.index), carnot_share[self.index]

    def to_variables(self, outlet_excess_k: Floats) -> dict[str, Floats]:
        outlet_k = outlet_excess_k[self.index]
        return {"heat_pump_outlet_k": outlet_k, "lift_k": np.maximum(outlet_k - self.source_k, 0)}

    def parameters(self, step: Step) -> dict[str, Floats]:
        return {"ambient_c": np.array([step.ambient_temp_c])}

    def power_kw(self, symbols: Symbols, parameters: Mapping[str, Vector]) -> Vector:
        """By supplier."""
        x = symbols.x
        outlet_c = x["heat_pump_outlet_k"] + parameters["ambient_c"]
        heat_kw = take(x["supplier_heat_kw"], self.index)
        power_kw = physics.heat_pump_kw(heat_kw, x["lift_k"], outlet_c, self.share)
        return sum_at(self.index, power_kw, len(self.suppliers))

    def rows(self, symbols: Symbols) -> dict[str, Vector]:
        x, outlet_k = symbols.x, symbols.x["heat_pump_outlet_k"]
        rise_k = outlet_k - take(x["excess_k"], self.suppliers.cold[self.index])
        heat_kw = physics.heat_kw(symbols.step, take(x["supplier_flow_kg_s"], self.index), rise_k)
        return {
            "heat_pump_heat": (heat_kw - take(x["supplier_heat_kw"], self.index)) / symbols.scale["kW"],
            "spare_lift": (x["lift_k"] - outlet_k + self.source_k) / symbols.scale["K"],
        }

    def ranges(self, running: Mask) -> dict[str, Range]:
        """Power that costs money keeps the lift as low as it may be. Paid power must be held to it."""
        running, hottest_k = running[self.index], self.suppliers.max_excess_k[self.index]
        lifts = running & (hottest_k > self.source_k)
        paid = self.suppliers.power_price_per_kwh[self.index] < 0
        return {
            "heat_pump_outlet_k": zero_unless(running, _COLDEST_K, hottest_k + _ROOM_K),
            "lift_k": zero_unless(lifts, 0, hottest_k - self.source_k + 2 * _ROOM_K),
            "heat_pump_heat": lifted_unless(running, 0, 0),
            "spare_lift": lifted_unless(lifts, 0, np.where(paid, 0, np.inf)),
        }
