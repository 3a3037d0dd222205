"""No size of flows or prices changes an answer, and no method's raw bound lies above the optimum."""

from collections import Counter

import pytest

import heatnet_ca
from heatnet_ca import Network
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.scale import Scale
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from milp_bounds.piecewise.adaptive import refine
from tests.bounds.test_proofs import reference, ring
from tests.soak import blind_faults
from tests.support.proofs import METHODS
from tests.support.random_networks import rescaled


@pytest.mark.parametrize(("flows", "prices"), [(1e-4, 1), (1e4, 1), (1, 1e-9), (1e-3, 1e6)])
def test_other_units_change_nothing_but_the_figures(flows, prices):
    result = heatnet_ca.solve(rescaled(ring(), flows, prices))
    optimum = reference().cost * flows * prices
    assert (result.status, result.statistics.get("refuted_bounds")) == ("optimal", None)
    assert result.cost == pytest.approx(optimum, rel=1e-6, abs=0)
    assert 0.9 * optimum < result.certified_bound <= result.lower_bound


def test_the_similar_circuit_has_the_same_operating_points():
    circuit, scale = build_circuit(ring()), Scale(flow_kg_s=64, cost_per_h=1e-3)
    similar, state = scale.similar(circuit), scale.in_units(reference().state)
    assert not violations(similar, state)
    assert cost_per_h(similar, state) == pytest.approx(reference().cost / 1e-3)
    assert not violations(circuit, scale.restored(state))


def test_a_bound_is_refuted_in_any_currency():
    incumbent = Incumbent(build_circuit(rescaled(ring(), prices=1e-9)), Clock())
    incumbent.offer(reference().state)
    incumbent.prove(incumbent.cost * (1 + 1e-5))
    assert (incumbent.status, incumbent.statistics["refuted_bounds"]) == ("feasible", 1)


def test_a_setting_proves_the_same_in_millions_with_free_heat():
    fork = ring(heat_price_per_kwh=0).replace(pipes=ring().pipes[:2], nodes=ring().nodes[:3])
    result = heatnet_ca.solve(rescaled(fork, prices=1e-6), setting="LPHeur", gap=2e-3)
    assert (result.status, result.statistics.get("refuted_bounds")) == ("optimal", None)
    assert result.cost == pytest.approx(1e-6 * heatnet_ca.solve(fork).cost, rel=2e-3, abs=0)


def test_a_tiny_load_behind_short_parallel_pipes_is_proven():
    size = {"diameter_m": 0.1, "heat_loss_w_per_m_k": 0.5, "from": "a"}
    network = Network(
        settings={"heat_loss": "linear"},
        nodes=[{"id": name} for name in "abc"],
        pipes=[
            {"id": name, "to": end, "length_m": length_m, **size}
            for name, end, length_m in (("main", "b", 900), ("short", "c", 3.5), ("shorter", "c", 0.7))
        ],
        consumers=[{"id": "b", "node": "b", "demand_kw": 3000}, {"id": "c", "node": "c", "demand_kw": 0.5}],
        suppliers=[{"id": "plant", "node": "a", "max_temp_c": 110, "heat_price_per_kwh": 0.05}],
    )
    result = heatnet_ca.solve(network)
    assert (result.status, result.statistics.get("refuted_bounds")) == ("optimal", None)
    flows = result.to_pandas()["pipes"].supply_flow_kg_s
    assert flows["shorter"] / flows["short"] == pytest.approx(5**0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("seed", "name", "parts"),
    [
        (13, "milp", ()),
        (41, "milp", ()),
        (81, "even pieces", ()),
        (101, "scip", ()),
        (485, "paper", ()),
        (615, "paper", ()),
        (27, "scip", ["least-load"]),
    ],
)
def test_optima_that_a_solvers_presolve_cuts_off_are_kept(seed, name, parts):
    tally = Counter()
    assert not list(blind_faults(seed, tally, {name: METHODS[name]}, parts=parts))
    assert tally["bounded"]


@pytest.mark.parametrize("seed", [2, 48])
def test_a_slice_of_the_blind_soak(seed):
    tally = Counter()
    assert not list(blind_faults(seed, tally, effort=0.5))
    assert tally["bounded"]


def test_the_blind_soak_catches_a_method_that_loses_the_optimum():
    def lossy(proof, job):
        root, objective = proof.tree.root, proof.tree.root.problem.objective
        refine(lambda: root.within(root.box.narrowed(objective, lower=0.99 * root.cutoff)), job)

    (fault,) = blind_faults(41, Counter(), {"lossy": (lossy, 10)})
    assert "lossy" in fault
