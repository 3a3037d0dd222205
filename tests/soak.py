"""Hunt for wrong answers on seeded random networks of every scale: `python -m tests.soak --help`."""

import argparse
import math
import sys
import traceback
from collections import Counter

import heatnet_ca
import multiperiod
from heatnet_ca.diagnosis import require_bounded
from heatnet_ca.local import single_start
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.results import states_of
from heatnet_ca.runtime.gap import refutes
from tests.support.points import local_optima, with_priced_tanks
from tests.support.proofs import METHODS, blind_bounds, too_high
from tests.support.random_networks import rescaled_network
from tests.support.random_parts import PARTS, some_of

LIMIT_S, OVERRUN_S, STARTS = 0.7, 1.0, 6
TIGHT = 1e-3  # a bound this close to the best point would have shown the loss of that point


def solve_faults(seed, tally, parts=()):
    """What is wrong with a whole solve. Every tenth network has two steps and a tank."""
    stored = seed % 10 == 9
    network = rescaled_network(seed, steps=1 + stored, storages=int(stored), parts=some_of(parts, seed))
    result = (multiperiod if stored else heatnet_ca).solve(network, time_limit=LIMIT_S * (1 + stored))
    tally[result.status] += 1
    if result.seconds > LIMIT_S * (1 + stored) + OVERRUN_S:
        yield f"took {result.seconds:.1f} s"
    if result.statistics.get("refuted_bounds"):
        yield "a bound was struck out"
    tally["doubted_verdicts"] += result.statistics.get("doubted_verdicts", 0)
    for step, state in enumerate(states_of(result) if result.cost is not None else ()):
        yield from violations(build_circuit(network, step), state)

    bound = math.inf if result.status == "infeasible" else result.lower_bound
    if stored:
        costs = [multiperiod.solve(network, "local", strategy="coupled", seed=1, time_limit=2).cost]
    else:
        circuit = build_circuit(network)
        states = (single_start(circuit, 100 + start) for start in range(STARTS))
        costs = [cost_per_h(circuit, state) for state in states if state]
    best = min((cost for cost in costs if cost is not None), default=math.inf)
    if bound is not None and refutes(best, bound):
        yield f"the bound {bound} is above a point that costs {best}"


def blind_faults(seed, tally, methods=METHODS, effort=1, parts=()):
    """The methods whose raw bound lies above the best point. Every fifth network has a tank."""
    network = rescaled_network(seed, storages=int(seed % 5 == 4), parts=some_of(parts, seed))
    circuit = with_priced_tanks(build_circuit(network), seed)
    best = min(local_optima(circuit), key=lambda state: cost_per_h(circuit, state), default=None)
    if best is not None:
        require_bounded(circuit, best)  # as a solve does: a cost without a floor has no bound to test
    tally["without a point" if best is None else "bounded"] += 1
    if best is None:
        return
    cost, bounds = cost_per_h(circuit, best), blind_bounds(circuit, best, methods, effort, large=seed % 7 < 2)
    tally.update(f"tight: {name}" for name, bound in bounds.items() if bound >= cost - TIGHT * abs(cost))
    for name, bound in too_high(bounds, circuit, best).items():
        yield f"the bound of {name}, {bound:.9g}, is above a point that costs {cost:.9g}"


def main():
    parser = argparse.ArgumentParser(description="Hunt for wrong answers on seeded random networks.")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000, help="the number of networks")
    parser.add_argument("--blind", action="store_true", help="run each method alone, without the best point")
    parser.add_argument("--method", action="append", choices=METHODS, help="blind: only this one; repeatable")
    parser.add_argument("--skip", action="append", choices=METHODS, default=[], help="blind: not this one")
    parser.add_argument("--effort", type=float, default=1, help="blind: a factor on each method's work")
    parser.add_argument(
        "--parts", nargs="*", choices=PARTS, help="also draw these parts; all if none is named"
    )
    options, tally = parser.parse_args(), Counter()
    parts = () if options.parts is None else options.parts or list(PARTS)
    methods = {name: METHODS[name] for name in options.method or METHODS if name not in options.skip}
    for seed in range(options.first, options.first + options.count):
        faults = (
            blind_faults(seed, tally, methods, options.effort, parts)
            if options.blind
            else solve_faults(seed, tally, parts)
        )
        try:
            found = list(faults)
        except heatnet_ca.InputError:
            tally["refused"], found = tally["refused"] + 1, []
        except Exception:
            found = [traceback.format_exc()]
        tally["faulty"] += bool(found)
        for fault in found:
            print(f"seed {seed}: {fault}", flush=True)
        if (seed + 1) % 100 == 0:
            print(f"up to seed {seed}: {dict(sorted(tally.items()))}", flush=True)
    print(dict(sorted(tally.items())))
    return bool(tally["faulty"])


if __name__ == "__main__":
    sys.exit(main())
