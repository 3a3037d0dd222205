"""A supplier does not pump the water that tanks at its own node take. This is that law's smooth form."""

import numpy as np

from heatnet_ca.arrays import Floats, Mask
from heatnet_ca.model import physics
from heatnet_ca.model.components.pumped import PumpedUnits
from heatnet_ca.model.components.smooth import ModeView, Range, Symbols, lifted_unless, zero_unless
from heatnet_ca.model.components.tanks import Tanks
from heatnet_ca.model.points import Step
from heatnet_ca.model.state import State
from heatnet_ca.model.vectors import Vector, sum_at, take


class Rebate:
    """The flow that goes unpumped: one variable for each supplier that has a tank beside it."""

    def __init__(self, suppliers: PumpedUnits, step: Step) -> None:
        self.suppliers, self.step = suppliers, step
        self.beside = np.flatnonzero(np.isin(suppliers.hot, step.tanks.hot))
        self.hot = suppliers.hot[self.beside]

    def to_variables(self, state: State) -> dict[str, Floats]:
        pumped = physics.pumped_flow_kg_s(self.step, state.supplier_flow_kg_s, state.tank_flow_kg_s)
        return {"rebate_kg_s": (state.supplier_flow_kg_s - pumped)[self.beside]}

    def flow_kg_s(self, symbols: Symbols) -> Vector:
        """By supplier."""
        return sum_at(self.beside, symbols.x["rebate_kg_s"], len(self.suppliers))

    def rows(self, symbols: Symbols) -> dict[str, Vector]:
        """It is at most the supplier's flow, and at most what the tanks take."""
        x, rebate, unit = symbols.x, symbols.x["rebate_kg_s"], symbols.scale["kg/s"]
        charging = take(sum_at(self.step.tanks.hot, x["charge_kg_s"], len(self.step.points)), self.hot)
        later, earlier = np.nonzero(np.tril(self.hot[:, None] == self.hot))
        return {
            "still_pumped": (take(x["supplier_flow_kg_s"], self.beside) - rebate) / unit,
            "still_wanted": (charging - sum_at(later, take(rebate, earlier), len(self.beside))) / unit,
        }

    def ranges(self, mode: ModeView, running: Mask) -> dict[str, Range]:
        """A pump that costs money takes all the rebate that it is allowed. A paid one must be made to."""
        rebated = running[self.beside] & np.isin(self.hot, mode.drains[Tanks.name])
        pumped, wanted = (lifted_unless(rebated, 0, np.inf) for _ in range(2))
        rate = (self.suppliers.power_price_per_kwh / self.suppliers.pump_efficiency)[self.beside]
        for point in np.unique(self.hot[rebated & (rate < 0)]).tolist():
            here = np.flatnonzero(rebated & (self.hot == point))
            if any(point in points for name, points in mode.drains.items() if name != Tanks.name):
                # The suppliers are taken to give more than the tanks take, so all of that is rebated.
                # Where other sources bring it, this overstates the cost.
                wanted[0][here[:-1]], wanted[1][here[-1]] = -np.inf, 0
                pumped[0][here[rate[here].argmin()]] = -np.inf
            else:
                wanted[0][here], pumped[1][here] = -np.inf, 0
        return {
            "rebate_kg_s": zero_unless(rebated, 0, np.inf),
            "still_pumped": pumped,
            "still_wanted": wanted,
        }
