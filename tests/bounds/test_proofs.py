"""Whole solves: the bound meets the optimum, from any incumbent and with any technique left out."""

import math
import os
import signal
import threading
from dataclasses import fields, replace
from functools import cache

import pytest

import heatnet_ca
import instances
from heatnet_ca import InputError, Network
from heatnet_ca.bounds.lifted import Formulation
from heatnet_ca.bounds.scip import closing
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES, Techniques
from heatnet_ca.solving.proof import LIFTED_METHODS, Proof
from heatnet_ca.solving.step import find_point, solve_step
from milp_bounds.branch_and_bound.tree import Tree
from tests.multiperiod.test_paid_pumps import ELECTRIC_BOILER
from tests.support.random_networks import random_network


def ring(demands_kw=(250, 150), law="linear", **plant):
    size = {"diameter_m": 0.06, "heat_loss_w_per_m_k": 0.2, "length_m": 400}
    return Network(
        settings={"heat_loss": law},
        nodes=[{"id": name} for name in "abcd"],
        pipes=[{"id": ends, "from": ends[0], "to": ends[1], **size} for ends in ("ab", "ac", "bc", "cd")],
        consumers=[
            {"id": node, "node": node, "demand_kw": kw, "min_supply_temp_c": 70}
            for node, kw in zip("bc", demands_kw, strict=True)
        ],
        suppliers=[{"id": "plant", "node": "a", "max_temp_c": 110, "heat_price_per_kwh": 0.07, **plant}],
    )


@cache
def reference():
    return solve_step(build_circuit(ring()), Clock(60))


@pytest.mark.parametrize("technique", [field.name for field in fields(Techniques)])
def test_the_optimum_is_the_same_without_any_one_technique(technique):
    techniques = replace(ALL_TECHNIQUES, **{technique: False})
    outcome = solve_step(
        build_circuit(ring()),
        Clock(60),
        provers=LIFTED_METHODS,
        start=reference().state,
        techniques=techniques,
    )
    assert outcome.status == "optimal"
    assert outcome.cost == pytest.approx(reference().cost, rel=1e-6)
    assert not outcome.notes


@pytest.mark.parametrize("workers", [1, 2])
def test_two_suppliers_and_a_loop_are_proven_and_the_directions_reported(workers):
    result = heatnet_ca.solve(instances.generate(7, 2, 1), workers=workers)
    assert result.status == "optimal"
    assert result.gap <= 1e-4
    assert "refuted_bounds" not in result.statistics
    assert [entry.stage for entry in result.history][:1] == ["local"]
    bounds = [entry.lower_bound for entry in result.history if entry.lower_bound is not None]
    assert bounds == sorted(bounds)
    flows = result.to_pandas()["pipes"].supply_flow_kg_s
    supply_side = {pipe: sign for (pipe, side), sign in result.fixed_directions.items() if side == "supply"}
    assert len(supply_side) >= 3
    assert all(sign * flows[pipe] >= 0 for pipe, sign in supply_side.items())


def test_tightening_fixes_directions_that_the_graph_leaves_open():
    assert reference().fixed_directions["bc", "supply"] == -1
    assert reference().fixed_directions["cd", "return"] == 0


@pytest.mark.parametrize(
    "network",
    [ring(max_heat_kw=405), ring(max_temp_c=70.5), ring((200, 200))],
    ids=["heat", "temperature", "balance"],
)
def test_infeasibility_is_proven(network):
    result = heatnet_ca.solve(network)
    assert (result.status, result.cost) == ("infeasible", None)


def test_a_balanced_loop_is_feasible_under_the_exponential_law():
    assert heatnet_ca.solve(ring((200, 200), "exponential"), gap=1e-3).status == "optimal"


def test_the_bound_rises_with_the_pieces(caplog):
    bounds = [heatnet_ca.bound(ring(), pieces) for pieces in (1, 4)]
    assert bounds[0] < bounds[1] < reference().cost * (1 - 1e-6)  # a bound that was too high would not show
    assert "discarded" not in caplog.text
    with pytest.raises(InputError, match="whole number"):
        heatnet_ca.bound(ring(), 0)


def test_ctrl_c_returns_the_best_so_far():
    def interrupt(now):
        if now.lower_bound is not None and not sent.is_set():
            sent.set()
            os.kill(os.getpid(), signal.SIGINT)

    sent = threading.Event()
    result = heatnet_ca.solve(instances.generate(16, 5, 2), time_limit=None, progress=interrupt)
    assert result.status == "feasible"
    assert result.lower_bound < result.cost


def test_a_failing_method_is_not_swallowed(monkeypatch):
    monkeypatch.setattr(Tree, "run", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        heatnet_ca.solve(ring(), prover="tightening")


def test_the_incumbent_strikes_out_a_bound_that_a_point_refutes():
    incumbent = Incumbent(build_circuit(ring()), Clock())
    incumbent.prove(1.0, certified=True)
    incumbent.prove(2.0)  # falls with the next, as it rests on the same word
    incumbent.prove(math.inf)
    incumbent.offer(reference().state)
    assert (incumbent.outcome().status, incumbent.bound) == ("feasible", 1.0)
    assert {entry.lower_bound for entry in incumbent.history} == {1.0, None}
    assert "discarded" in incumbent.notes[0]


@pytest.mark.parametrize("wrong", ["_run_milps", "_run_scip"])
def test_the_solve_goes_on_without_a_solver_whose_bound_was_struck_out(monkeypatch, wrong):
    monkeypatch.setattr(Proof, wrong, lambda _, job: job.prove(1.01 * job.cost))
    monkeypatch.setattr(Proof, "_weight", lambda _, name: name != "tightening")
    outcome = solve_step(build_circuit(ring()), Clock(60), provers=LIFTED_METHODS, start=reference().state)
    assert (outcome.status, outcome.statistics["refuted_bounds"]) == ("optimal", 1)


def test_a_plain_proof_follows_one_whose_relaxation_was_refuted(monkeypatch):
    def faulty(self, load_flows):
        self.model.at_most(load_flows[0], 0)

    monkeypatch.setattr(Formulation, "_add_circulation", faulty)
    outcome = solve_step(
        build_circuit(ring()), Clock(60), provers=LIFTED_METHODS, start=reference().state, gap=1e-2
    )
    assert outcome.status == "optimal"
    assert "discarded" in outcome.notes[0]


@pytest.mark.parametrize("method", sorted(LIFTED_METHODS))
def test_each_method_runs_alone_and_only_the_trees_bounds_are_certified(method):
    incumbent = Incumbent(build_circuit(ring()), Clock(60))
    search = find_point(incumbent, seed=0, start=reference().state)
    Proof(incumbent, ALL_TECHNIQUES).close_gap(search, 1, {method})
    assert incumbent.status == "optimal"
    assert {entry.stage for entry in incumbent.history} == {"local", "relaxation", method}
    assert (incumbent.certified_bound >= incumbent.target) == (method == "tightening")


def test_scip_is_caught_when_it_loses_the_known_point(monkeypatch):
    class Faulty(closing._Translation):
        def __init__(self, model, root):
            super().__init__(model, root)
            self.drop_the_known_point(root)

        def drop_the_known_point(self, root):
            known, problem = root.space.anchor, root.problem
            flow = problem.names.index("flow plant")
            self.model.addCons((self.variables[flow] - known[flow]) ** 2 >= (0.3 * known[flow]) ** 2)

    def doubts():
        incumbent = Incumbent(build_circuit(ring()), Clock())
        incumbent.offer(reference().state)
        proof = Proof(incumbent, ALL_TECHNIQUES)
        closing.close_gap(proof.tree.root, job := proof.job("scip", certified=False))
        return job.counts["doubted_verdicts"], job.bound >= job.target

    assert doubts() == (0, True)
    monkeypatch.setattr(closing, "_Translation", Faulty)
    assert doubts() == (1, False)


@pytest.mark.parametrize("seed", [692, 846])
def test_a_pipe_beside_one_of_length_zero_stands_still(seed):
    # The linear law's least flow would need a drop of 0.0006 Pa, which is within the check's tolerance.
    network = random_network(seed)
    assert heatnet_ca.solve(network).status == "infeasible"
    result = heatnet_ca.solve(network.replace(settings=network.settings.replace(heat_loss="exponential")))
    assert result.status == "optimal"
    assert result.to_pandas()["pipes"].supply_flow_kg_s["p0"] == 0


def test_a_relaxation_leads_to_an_optimum_whose_mode_the_search_had_given_up_on():
    result = heatnet_ca.solve(instances.example("shape04-load75"))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(520.35654, rel=1e-4)


def test_a_cost_of_zero_is_proven():
    result = heatnet_ca.solve(ring((0, 0)))
    assert (result.status, result.cost, result.gap) == ("optimal", 0, 0)


@pytest.mark.parametrize("tank_node", ["plant", "town"])
def test_a_paid_pump_beside_a_tank_has_a_finite_first_bound(tank_node):
    network = ELECTRIC_BOILER.with_element("storages", "tank", node=tank_node)
    if tank_node == "town":  # the tank's own pump is then the paid one
        network = network.with_element("suppliers", "boiler", power_price_per_kwh=0.1)
    incumbent = Incumbent(build_circuit(network, 0), Clock())
    find_point(incumbent, seed=0)
    Proof(incumbent, ALL_TECHNIQUES)
    # The boiler earns 7.5 at most, and a pump earns less than 0.1 on all the water that the homes can take.
    assert -7.6 < incumbent.certified_bound <= incumbent.cost
    assert not incumbent.notes
