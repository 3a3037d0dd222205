"""Hunt for wrong answers on seeded random networks: `python -m tests.soak [FIRST [COUNT]]`. Not run by CI."""

import sys
import traceback
from collections import Counter

import heatnet_ca
import multiperiod
from heatnet_ca.local import single_start
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.results import states_of
from tests.support.proofs import bounds_from_a_poor_point
from tests.support.random_networks import random_network

LIMIT_S, OVERRUN_S, STARTS = 0.7, 1.0, 6


def faults(seed):
    """Yields the status, then what is wrong. Every tenth network has two steps and a tank."""
    stored = seed % 10 == 9
    network = random_network(seed, steps=1 + stored, storages=int(stored))
    result = (multiperiod if stored else heatnet_ca).solve(network, time_limit=LIMIT_S * (1 + stored))
    yield result.status
    if result.seconds > LIMIT_S * (1 + stored) + OVERRUN_S:
        yield f"took {result.seconds:.1f} s"
    for doubt in ("refuted_bounds", "doubted_verdicts"):
        if result.statistics.get(doubt):
            yield doubt
    for step, state in enumerate(states_of(result) if result.cost is not None else ()):
        yield from violations(build_circuit(network, step), state)

    bounds = {"result": float("inf") if result.status == "infeasible" else result.lower_bound}
    if stored:
        costs = [multiperiod.solve(network, "local", strategy="coupled", seed=1, time_limit=2).cost]
    else:
        circuit = build_circuit(network)
        states = [state for start in range(STARTS) if (state := single_start(circuit, 100 + start))]
        costs = [result.cost, *(cost_per_h(circuit, state) for state in states)]
        worst = max(states, key=lambda state: cost_per_h(circuit, state), default=None)
        if worst and result.cost and cost_per_h(circuit, worst) > result.cost + 1e-4 * abs(result.cost):
            bounds |= bounds_from_a_poor_point(circuit, worst, seconds=0.25)
    best = min((cost for cost in costs if cost is not None), default=float("inf"))
    for name, bound in bounds.items():
        if bound is not None and bound > best + 1e-6 * (1 + abs(best)):
            yield f"the bound of {name}, {bound}, is above a point that costs {best}"


def main(first=0, count=1000):
    tally = Counter()
    for seed in range(first, first + count):
        try:
            status, *found = faults(seed)
        except heatnet_ca.InputError:
            status, found = "refused", []
        except Exception:
            status, found = "crashed", [traceback.format_exc()]
        tally.update([status, *["faulty"] * bool(found)])
        for fault in found:
            print(f"seed {seed}: {fault}", flush=True)
        if (seed + 1) % 100 == 0:
            print(f"up to seed {seed}: {dict(tally)}", flush=True)
    print(dict(tally))
    return bool(tally["faulty"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
