"""What the proof loses without a technique: `python -m asv_benchmarks.ablation [skeleton spread+probing]`."""

import argparse
import time
from dataclasses import fields, replace

import instances
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.outcome import relative_gap
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES, Techniques
from heatnet_ca.solving.proof import Proof
from heatnet_ca.solving.step import find_point, solve_step

SEEDS = (1, 2, 3)
# name: the arguments of `generate`, and the seconds for each run
KINDS = {
    "1 supplier, 2 loops": ({"sites": 70, "suppliers": 1, "loops": 2, "load": 0.5}, 4),
    "2 suppliers, 2 loops": ({"sites": 50, "suppliers": 2, "loops": 2, "load": 0.5}, 8),
    "10 suppliers, tree": ({"sites": 50, "suppliers": 10, "loops": 0, "load": 0.5}, 4),
    "10 suppliers, 4 loops": ({"sites": 50, "suppliers": 10, "loops": 4, "load": 0.5}, 4),
    "town, 2 plants": ({"sites": 30, "suppliers": 2, "loops": 1, "kind": "town"}, 4),
}
MANY_PLANTS = {
    "exponential, 10 suppliers": {"sites": 40, "suppliers": 10, "loops": 2, "load": 0.5},
    "town, 8 plants": {"sites": 60, "suppliers": 8, "loops": 3, "kind": "town"},
}


class ProcessorClock(Clock):
    """Counts this process's processor time, so that other load on the machine changes little."""

    @property
    def elapsed_s(self):
        return time.process_time() - self.started

    @property
    def remaining_s(self):
        return 100 * super().remaining_s  # the solvers take this as a limit on their wall time


def networks():
    for name, (shape, limit_s) in KINDS.items():
        for seed in SEEDS:
            yield f"{name}, seed {seed}", instances.generate(**shape, seed=seed), limit_s
    for name, shape in MANY_PLANTS.items():
        yield name, instances.generate(**shape, seed=1, heat_loss="exponential"), 7
    for name in ("city-a-future", "city-b-today"):
        yield name, instances.example(name), 5


def measure(circuit, start, left_out, limit_s):
    """The time that the lifted proof takes to close the gap, or the gap at the limit."""
    incumbent = Incumbent(circuit, ProcessorClock(limit_s, time.process_time()))
    search = find_point(incumbent, seed=0, start=start)
    Proof(incumbent, replace(ALL_TECHNIQUES, **dict.fromkeys(left_out, False))).close_gap(search, workers=1)
    outcome = incumbent.outcome()
    if outcome.status == "optimal":
        return f"{incumbent.clock.elapsed_s:.1f} s"
    gap = relative_gap(outcome.cost, outcome.lower_bound)
    return "no bound" if gap is None else f"{100 * gap:.3f} %"


def main():
    names = [field.name for field in fields(Techniques) if field.name != "known_ranges"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("left_out", nargs="*", default=names, help="techniques; join several with +")
    columns = parser.parse_args().left_out
    variants = [[], *(column.split("+") for column in columns)]
    if unknown := {name for variant in variants for name in variant} - set(names):
        parser.error(f"unknown: {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
    print("| network | nothing |", " | ".join(columns), "|\n|---|" + "--:|" * len(variants))
    for name, network, limit_s in networks():
        circuit = build_circuit(network)
        start = solve_step(circuit, Clock(), method="local").state
        cells = (measure(circuit, start, variant, limit_s) for variant in variants)
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
