"""What a solve adds to its operating point: the saving, and the prices of the limits."""

from collections.abc import Callable
from dataclasses import replace

from heatnet_ca.diagnosis.prices import with_prices
from heatnet_ca.errors import InputError
from heatnet_ca.network import Network
from heatnet_ca.results import Result
from heatnet_ca.results.findings import Baseline
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.outcome import Progress
from heatnet_ca.simulation.baseline import has_set_points, simulate_baseline

# The shares of the time limit that are kept from the solvers, at the most.
_SIMULATION_SHARE, _CLOSING_SHARE = 0.2, 0.05
# Generous guesses of the time that a step takes to price. The first counts many times.
_STEP_S, _PIPE_S, _FIRST_STEP = 0.015, 4e-5, 20
# The prices stop after the longer of this time and this share of the solve's, even if more is left.
_PRICES_S, _PRICES_SHARE = 5.0, 0.25


class Findings:
    """Made before the solvers start, which then run on `solvers_clock`."""

    def __init__(self, network: Network, clock: Clock) -> None:
        self.network, self.clock = network, clock
        self._baseline: Baseline | None = None
        self._idle_kwh, self._notes = 0.0, list[str]()
        self._is_to_simulate = has_set_points(network)
        closing_s = (network.step_count + _FIRST_STEP) * (_STEP_S + _PIPE_S * len(network.pipes))
        closing_s = min(closing_s, _CLOSING_SHARE * clock.limit_s)
        self.solvers_clock = replace(clock, limit_s=clock.limit_s - closing_s)

    def watching(self, progress: Callable[[Progress], None] | None) -> Callable[[Progress], None] | None:
        """`progress`, and the simulation as soon as there is a cost. For many steps.

        Any earlier, it would take time from the first schedule. At the end, no guess of its time is good
        enough to keep that back.
        """

        def watch(now: Progress) -> None:
            if progress:
                progress(now)
            if now.cost is not None:
                self._simulate(self.solvers_clock)

        return watch if self._is_to_simulate else progress

    def added_to(self, result: Result) -> Result:
        if not result.values:
            return result
        clock = self.clock
        with clock.stopped_by_ctrl_c():
            self._simulate(clock)
            result = with_prices(result, clock.within(max(_PRICES_S, _PRICES_SHARE * clock.elapsed_s)))
        drawn_kwh = round(self._idle_kwh - float(result.values["storages"]["level_kwh"][-1].sum()), 2)
        baseline = self._baseline and replace(self._baseline, storage_drawn_kwh=drawn_kwh)
        return replace(
            result, baseline=baseline, notes=(*result.notes, *self._notes), seconds=clock.elapsed_s
        )

    def _simulate(self, clock: Clock) -> None:
        if not self._is_to_simulate:
            return
        self._is_to_simulate, clock = False, clock.within(_SIMULATION_SHARE * self.clock.limit_s)
        try:
            self._baseline, self._idle_kwh = simulate_baseline(self.network, clock)
        except InputError as error:
            self._notes.append(f"The saving is not known: {error.problems[0].rstrip('.')}.")
