"""The paper's methods: each does something, says where it does not apply, and changes no optimum."""

from functools import cache

import pyscipopt as scip
import pytest

import heatnet_ca
import instances
from heatnet_ca import InputError, Storage
from heatnet_ca.bounds.scip.solver import Solver
from heatnet_ca.local import single_start
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.streams import Streams
from heatnet_ca.paper import SETTINGS, algorithm, heuristics, methods_of, rows
from heatnet_ca.paper.appendix import AppendixModel
from heatnet_ca.paper.branching import leaf_consumers, obstacle
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from tests.bounds.test_lifting import feasible
from tests.bounds.test_proofs import ring

GAP = 2e-3
FORK = ring().replace(pipes=ring().pipes[:2], nodes=ring().nodes[:3])
LINE = FORK.with_element("pipes", "ac", from_node="b")


@cache
def solved(name, setting):
    return heatnet_ca.solve({"fork": FORK, "ring": ring()}[name], setting=setting, gap=GAP)


@pytest.mark.parametrize(
    ("name", "setting"), [*(("fork", s) for s in SETTINGS), *(("ring", s) for s in SETTINGS[7:])]
)
def test_every_setting_agrees_with_the_default(name, setting):
    result, default = solved(name, setting), solved(name, None)
    assert (result.status, result.method) == ("optimal", setting)
    assert result.cost == pytest.approx(default.cost, rel=GAP)
    assert result.lower_bound <= default.cost * (1 + 1e-6)
    assert result.statistics["nodes"] >= 1
    assert "refuted_bounds" not in result.statistics


@pytest.mark.parametrize(
    ("name", "setting", "counts"),
    [
        ("fork", "Cycle", {"flow_conservation_rows": 12, "cycle_rows": 0}),
        ("ring", "BranchAll", {"cycle_rows": 4, "flows_tied": 4}),
        ("fork", "MixSimpl", {"mixing_rows_simplified": 5}),
        ("fork", "HydrHeur", {"hydraulic_heuristic_successes": 1}),
        ("ring", "BranchAll", {"root_children": 2}),
    ],
)
def test_each_method_reports_what_it_did(name, setting, counts):
    assert {key: solved(name, setting).statistics[key] for key in counts} == counts
    assert not counts.keys() & solved("fork", "Base").statistics.keys()


def test_the_lp_heuristic_finds_a_point_where_scips_own_are_off(monkeypatch):
    class Plain(Solver):
        def __init__(self):
            super().__init__()
            self.model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)

    monkeypatch.setattr(algorithm, "Solver", Plain)
    assert heatnet_ca.solve(FORK, setting="LPHeur", gap=GAP).statistics["lp_heuristic_successes"] >= 1


def allows(add_rows, forward):
    """Whether the linear rows let the binaries of these pipes point forward (1) or backward (0)."""
    model = Solver().model
    step = AppendixModel(model, build_circuit(ring(law="exponential")))
    add_rows(step.water)
    for row in model.getConss():
        if row.isNonlinear():
            model.delCons(row)
    binaries = [step.terms(column) for column in (step.water.is_backward, step.water.is_forward)]
    for pipe, value in forward.items():
        model.fixVar(binaries[value][pipe], 1)
    model.optimize()
    return model.getStatus() != "infeasible"


@pytest.mark.parametrize(
    ("add_rows", "forward"),
    [(rows.add_cycle_rows, {0: 1, 2: 1, 1: 0}), (rows.tie_supply_and_return, {2: 1, 6: 0})],
)
def test_the_rows_cut_off_directions_that_the_base_model_leaves_open(add_rows, forward):
    assert allows(lambda _: None, forward)
    assert not allows(add_rows, forward)


def test_every_operating_point_is_a_solution_of_the_appendix_model():
    for circuit, states in feasible(range(6)):
        model = Solver().model
        model.setParam("numerics/feastol", 1e-4)
        step = AppendixModel(model, circuit)
        rows.tie_supply_and_return(step.water)
        solution = model.createSol()
        step.assign(solution, states[0])
        assert model.checkSol(solution, printreason=False, original=True)


def test_root_branching_applies_only_where_some_consumer_must_set_the_head():
    assert obstacle(build_circuit(LINE), tree_only=True) is None
    assert leaf_consumers(build_circuit(LINE)).tolist() == [False, True]
    assert leaf_consumers(build_circuit(LINE.with_element("consumers", "b", min_dp_pa=9e4))).tolist() == [
        True,
        True,
    ]
    for network, reason in (
        (LINE.with_element("nodes", "b", min_pressure_pa=1e5), "limits on pressures"),
        (LINE.with_element("suppliers", "plant", power_price_per_kwh=0), "power price"),
        (LINE.with_element("consumers", "c", return_node="b"), "sides differ"),
        (LINE.replace(storages=[Storage(id="tank", node="c", capacity_kwh=9, max_temp_c=90)]), "storage"),
    ):
        assert reason in obstacle(build_circuit(network), tree_only=True)
    assert "BranchTree does not apply: the network is not a tree." in solved("ring", "BranchTree").notes


def test_branch_tree_applies_to_all_eight_trees_of_the_paper():
    for network in instances.paper_set(0.75, range(1, 9)):
        circuit = build_circuit(network)
        assert obstacle(circuit, tree_only=True) is None
        assert 0 < leaf_consumers(circuit).sum() < len(circuit.consumers)


def test_branch_tree_keeps_the_consumers_where_the_flows_of_two_suppliers_can_meet():
    network = instances.example("figure-two-suppliers")  # its only leaves are the suppliers
    assert leaf_consumers(build_circuit(network)).tolist() == [True, True]
    result = heatnet_ca.solve(network, setting="BranchTree", gap=GAP)
    assert (result.status, result.statistics["root_children"]) == ("optimal", 2)
    assert "refuted_bounds" not in result.statistics


def test_the_hydraulic_problem_minimises_pumping_and_knows_heat_only_on_request():
    network = instances.example("figure-two-suppliers").with_element("suppliers", "v4", max_heat_kw=20)
    circuit = build_circuit(network)
    free, limited = (
        heuristics.solve_hydraulics(circuit, lambda _: None, Clock(), limit_heat=limit)
        for limit in (False, True)
    )
    least_kg_s = 200 / 4.184 / (150 - 40)
    least_kw = physics.pump_kw(circuit, circuit.suppliers.pump_efficiency[0], 1e4, least_kg_s)
    assert Streams(circuit, free).supplier_pump_kw.sum() == pytest.approx(least_kw, rel=0.02)
    assert limited.supplier_flow_kg_s[1] <= 0.1 * least_kg_s * (1 + 1e-5)


@pytest.mark.parametrize("bound", [float("inf"), 1e6])
def test_a_wrong_verdict_of_scip_is_not_passed_on(monkeypatch, bound):
    monkeypatch.setattr(Solver, "run", lambda *_: bound)
    result = heatnet_ca.solve(FORK, setting="Base")
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_scips_optimum_is_held_against_our_own_method():
    circuit = build_circuit(ring())
    incumbent = Incumbent(circuit, Clock())
    incumbent.offer(single_start(build_circuit(ring().with_element("consumers", "b", min_supply_temp_c=100))))
    algorithm._conclude(incumbent, incumbent.best, incumbent.cost)
    assert (incumbent.status, incumbent.statistics["refuted_bounds"]) == ("feasible", 1)


def test_a_network_that_is_infeasible_is_called_so():
    assert heatnet_ca.solve(ring(max_heat_kw=300), setting="Combined").status == "infeasible"


def test_methods_add_up_and_come_off():
    assert methods_of("Cycle+SupRet") == {"Cycle", "SupRet"}
    assert methods_of("BranchAll-Combined") == {"BranchAll"}
    with pytest.raises(InputError, match="did you mean 'Combined'"):
        methods_of("combined")
