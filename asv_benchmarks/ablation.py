"""What each technique contributes: `python -m asv_benchmarks.ablation` prints the table of the manual."""

from dataclasses import fields, replace

import instances
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.outcome import relative_gap
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES, Techniques
from heatnet_ca.solving.step import solve_step

LIMIT_S = 10
NETWORKS = {
    "2 suppliers": (50, 2, 1, "linear"),
    "10 suppliers": (50, 10, 0, "linear"),
    "exponential": (30, 1, 1, "exponential"),
}


def print_table():
    """Every run starts from the same point, the best of a full local search."""
    circuits = [build_circuit(instances.generate(*shape, heat_loss=law)) for *shape, law in NETWORKS.values()]
    starts = [solve_step(circuit, Clock(), method="local").state for circuit in circuits]
    solve_step(circuits[0], Clock(LIMIT_S))  # pays for the imports
    print("| left out |", " | ".join(NETWORKS), "|\n|---|" + "--:|" * len(NETWORKS))
    for name in ("nothing", *(field.name for field in fields(Techniques))):
        techniques = ALL_TECHNIQUES if name == "nothing" else replace(ALL_TECHNIQUES, **{name: False})
        cells = []
        for circuit, start in zip(circuits, starts, strict=True):
            clock = Clock(LIMIT_S)
            outcome = solve_step(circuit, clock, start=start, techniques=techniques)
            gap = relative_gap(outcome.cost, outcome.lower_bound)
            closed = outcome.status == "optimal"
            cells.append(
                f"{clock.elapsed_s:.1f} s" if closed else "no bound" if gap is None else f"{100 * gap:.2f} %"
            )
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    print_table()
