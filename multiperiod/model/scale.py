"""The typical sizes of a horizon. Every solver sees multiples of them, and every tolerance is a share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from heatnet_ca.model.circuit import Circuit, Floats

# A sum is taken to be off by this share of its terms: several hundred times what one rounding can do.
ROUNDING = 1e-13
_PUMP_KW_PER_KW = 1e-3  # of heat delivered, in an ordinary network


@dataclass(frozen=True)
class Scale:
    """The typical heat and cost of a horizon."""

    heat_kw: float
    hours: float
    price_per_kwh: float

    @classmethod
    def of(cls, circuits: Sequence[Circuit], hours: Floats) -> Self:
        demand_kw = _typical([circuit.consumers.demand_kw.sum() for circuit in circuits])
        charge_kw = _typical([-circuit.tanks.min_heat_kw.sum() for circuit in circuits])
        price = _typical([_least_price(circuit) for circuit in circuits])
        return cls(demand_kw or charge_kw or 1.0, float(hours.mean()), price or 1.0)

    @property
    def level_kwh(self) -> float:
        return self.heat_kw * self.hours

    @property
    def cost_per_h(self) -> float:
        return self.price_per_kwh * self.heat_kw

    @property
    def cost(self) -> float:
        """Of one step."""
        return self.cost_per_h * self.hours

    @property
    def heat_tolerance_kw(self) -> float:
        return 2e-9 * self.heat_kw

    @property
    def level_tolerance_kwh(self) -> float:
        """Never more than a watt-hour, however large the network."""
        return min(1e-7 * self.level_kwh, 1e-3)


def _typical(sizes: Sequence[float]) -> float:
    positive = [size for size in sizes if size > 0]
    return float(np.median(positive)) if positive else 0.0


def _least_price(circuit: Circuit) -> float:
    """Of a kWh, delivered. A reserve at a penalty price must not drown the costs that are really paid."""
    suppliers, tanks = circuit.suppliers, circuit.tanks
    heat = np.abs(suppliers.heat_price_per_kwh)
    power = _PUMP_KW_PER_KW * np.abs([*suppliers.power_price_per_kwh, *tanks.power_price_per_kwh])
    return float(max(heat.min() + power.min(), 1e-6 * (heat.max() + power.max())))
