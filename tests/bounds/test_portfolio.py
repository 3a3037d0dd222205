"""The methods share the work by counts, so the speed of the machine changes nothing."""

import threading
from types import SimpleNamespace

import instances
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob
from heatnet_ca.runtime.portfolio import TURN, PortfolioMember, run_portfolio
from heatnet_ca.solving.proof import LIFTED_METHODS, Proof
from heatnet_ca.solving.step import solve_step
from tests.bounds.test_proofs import ring


class FastClock(Clock):
    """What a machine sees that is ten times slower."""

    @property
    def elapsed_s(self):
        return 10 * super().elapsed_s


def run(methods, workers=1):
    """`methods` maps a name to the method, its weight and its entry work."""
    incumbent = Incumbent(build_circuit(ring()), Clock())
    members = [
        PortfolioMember(BoundingJob(name, incumbent), method, lambda weight=weight: weight, entry_work)
        for name, (method, weight, entry_work) in methods.items()
    ]
    run_portfolio(members, incumbent, workers, SimpleNamespace(is_due=lambda: False), lambda: False)


def test_turns_follow_the_weights_and_the_entry_work():
    def four_turns(job):
        for _ in range(4):
            turns.append(job.name)
            job.spend(TURN)

    turns = []
    shares = {"z": (0, 0), "a": (2, 0), "b": (1, 0), "c": (1, 2.5 * TURN)}
    run({name: (four_turns, *share) for name, share in shares.items()})
    assert "".join(turns) == "abaababcbccczzzz"


def test_two_workers_run_two_methods_at_once_even_without_a_weight():
    both = threading.Barrier(2, timeout=60)
    run({"a": (lambda _: both.wait(), 1, 0), "b": (lambda _: both.wait(), 0, 0)}, workers=2)
    assert not both.broken


def test_a_slow_machine_takes_the_same_path(monkeypatch):
    def path(clock):
        steps = []
        outcome = solve_step(circuit, clock, provers=LIFTED_METHODS, gap=2e-4, progress=steps.append)
        return [(step.stage, step.cost, step.lower_bound) for step in steps], outcome.statistics

    monkeypatch.setattr(Proof, "_weight", lambda *_: 1)  # so that every method takes part in a short solve
    circuit = build_circuit(instances.generate(7, 2, 1))
    steps, statistics = path(Clock(600))
    assert all(statistics[count] for count in ("tightening_rounds", "milps", "nodes"))
    assert path(FastClock(6000)) == (steps, statistics)
