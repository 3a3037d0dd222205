"""What the network's own set-points cost, against which a solve's saving is counted."""

import math
import time
from dataclasses import replace

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.model.state import State
from heatnet_ca.network import Network
from heatnet_ca.results.findings import Baseline
from heatnet_ca.results.result import unsolved
from heatnet_ca.results.tabulation import tabulate
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.simulation.api import simulate_steps
from heatnet_ca.simulation.log import Log

_TRIAL_STEPS = 20  # the first compile the equations, and the rest tell how long all will take
_WITH_TABLES = 1.3  # times the time of the steps alone
_TOO_LONG = "simulating the set-points did not fit into the time limit. Use `simulate`, and then `compare`"


def has_set_points(network: Network) -> bool:
    return any(plant.set_temp_c is not None for plant in network.suppliers)


def simulate_baseline(network: Network, clock: Clock) -> tuple[Baseline, float]:
    """The baseline, and the kWh with which it leaves the storages. An InputError says why there is none."""
    log = Log(network.step_count)
    today = replace(unsolved(network), values=tabulate(network, _states(network, log, clock)))
    idle_kwh = today.values["storages"]["level_kwh"][-1]
    too_empty = [
        f"{tank.label}, min_final_kwh: left idle, it ends at {kwh:.7g} kWh and not {tank.min_final_kwh:.7g}"
        for tank, kwh in zip(network.storages, idle_kwh, strict=True)
        if kwh < tank.min_final_kwh and not math.isclose(kwh, tank.min_final_kwh)
    ]
    cost, heat_cost, pump_cost, loss_kwh = (
        getattr(today, name) for name in ("cost", "heat_cost", "pump_cost", "heat_loss_kwh")
    )
    broken = (*log.notes(), *too_empty)
    return Baseline(cost, heat_cost, pump_cost, loss_kwh, broken), float(idle_kwh.sum())


def _states(network: Network, log: Log, clock: Clock) -> list[State]:
    """After the first step, gives up as soon as it is clear that the time will not do."""
    steps, states, times = simulate_steps(network, "nikuradse", log), list[State](), [time.monotonic()]
    for left in range(network.step_count, 0, -1):
        each_s = np.median(np.diff(times[-_TRIAL_STEPS:])) if len(times) > _TRIAL_STEPS else 0
        if states and clock.remaining_s <= each_s * (left + (_WITH_TABLES - 1) * network.step_count):
            raise InputError(_TOO_LONG)
        if (state := next(steps)) is None:
            raise InputError(f"the set-points cannot be simulated. {next(log.notes())}")
        states.append(state)
        times.append(time.monotonic())
    return states
