"""Pumps that a negative price of power pays to run, in steps with tanks."""

from dataclasses import replace

import numpy as np

from heatnet_ca.local.bounds import Bounds
from heatnet_ca.local.mode import FREE, Mode
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.circuit import Floats


class PaidPumpProblem(StepProblem):
    """A step's problem in which water that circles through a tank earns nothing, as in the model.

    The plain problem counts on pumping being dear. It only *allows* a supplier the rebate for what a tank
    beside it takes, and lets an undecided tank charge and discharge at once. A paid pump would use both to
    drive the flow to infinity.
    """

    def parameters(self, mode: Mode) -> Floats:
        parameters = super().parameters(mode)
        of_tanks = self.equations.parameters.split(parameters)["power_price"][len(self.circuit.suppliers) :]
        of_tanks[(mode.tanks == FREE) & (of_tanks < 0)] = 0
        return parameters

    def bounds(self, mode: Mode, floor: float = 0.0) -> Bounds:
        bounds, beside = super().bounds(mode, floor), self.equations.beside_tank
        lbg, ubg = bounds.lbg.copy(), bounds.ubg.copy()
        least, most = self.equations.rows.split(lbg), self.equations.rows.split(ubg)
        suppliers, rebated = self.circuit.suppliers, np.isfinite(least["still_wanted"])
        rate, hot = (suppliers.power_price_per_kwh / suppliers.pump_efficiency)[beside], suppliers.hot[beside]
        for point in np.unique(hot[rebated & (rate < 0)]).tolist():
            here = np.flatnonzero(rebated & (hot == point))
            if self.suppliers_feed_more(point, mode):
                # All that the tanks take is rebated. Where other sources bring it, that overstates the cost.
                least["still_wanted"][here[:-1]], most["still_wanted"][here[-1]] = -np.inf, 0
                least["still_pumped"][here[rate[here].argmin()]] = -np.inf
            else:
                least["still_wanted"][here], most["still_pumped"][here] = -np.inf, 0
        return replace(bounds, lbg=lbg, ubg=ubg)

    def suppliers_feed_more(self, point: int, mode: Mode) -> bool:
        """Whether to take it that the suppliers at a point give more water than its tanks take."""
        pipes, consumers = self.circuit.pipes, self.circuit.consumers
        forward, backward = mode.pipes > 0, (mode.pipes < 0) | (mode.pipes == FREE)
        outlets = (pipes.start[forward], pipes.end[backward], consumers.hot[consumers.demand_kw > 0])
        return point in np.concatenate(outlets)
