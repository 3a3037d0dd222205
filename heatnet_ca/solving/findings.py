"""What a solve adds to its operating point: the saving, and the prices of the limits."""

from dataclasses import replace

from heatnet_ca.diagnosis.prices import with_prices
from heatnet_ca.network import Network
from heatnet_ca.results import Result
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.simulation.baseline import has_set_points, with_baseline

_MOST_SHARE = 0.1  # of the time limit, that is kept from the solvers
# Generous guesses of the time that a step takes, to price or to simulate. The first counts many times.
_STEP_S, _PIPE_S, _FIRST_STEP = 0.015, 4e-5, 10
# The prices stop after the longer of this time and this share of the solve's, even if more is left.
_PRICES_S, _PRICES_SHARE = 5.0, 0.25


def before_findings(network: Network, clock: Clock) -> Clock:
    """The solvers' clock, which leaves time for `with_findings`."""
    steps = (network.step_count + _FIRST_STEP) * (1 + has_set_points(network))
    needed_s = steps * (_STEP_S + _PIPE_S * len(network.pipes))
    return replace(clock, limit_s=clock.limit_s - min(needed_s, _MOST_SHARE * clock.limit_s))


def with_findings(result: Result, clock: Clock) -> Result:
    """As much as fits into the time that is left."""
    if not result.values:
        return result
    prices_s = max(_PRICES_S, _PRICES_SHARE * clock.elapsed_s)
    with clock.stopped_by_ctrl_c():
        if has_set_points(result.network):
            result = with_baseline(result, clock.within(0.8 * clock.remaining_s))
        result = with_prices(result, clock.within(prices_s))
    return replace(result, seconds=clock.elapsed_s)
