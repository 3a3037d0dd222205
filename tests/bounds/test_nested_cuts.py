"""The nested cuts keep every operating point within their cutoff, and close the gap with many plants."""

import pytest

import heatnet_ca
import instances
from heatnet_ca.bounds.nested_cuts.compiled.tasks import run_task
from heatnet_ca.bounds.nested_cuts.model.limits import Limits
from heatnet_ca.bounds.nested_cuts.model.physics import Physics
from heatnet_ca.bounds.nested_cuts.search import Search
from heatnet_ca.bounds.scope import NotApplicableError
from heatnet_ca.local.moves import rough_start
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.scale import cost_scale_of
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.nested_cut_proof import NestedCutProof
from tests.support.nested_points import Follower
from tests.support.points import operating_points
from tests.support.random_networks import random_network, rescaled_network


def blind_proof(circuit, states):
    """Its cutoff admits all these states, and it is told of none."""
    incumbent = Incumbent(circuit, Clock())
    incumbent.cost_scale = cost_scale_of(circuit, states[0])
    incumbent.cost = max(cost_per_h(circuit, state) for state in states) + 0.01 * incumbent.cost_scale
    proof = NestedCutProof(incumbent, ALL_TECHNIQUES)
    proof.code.wait(Clock())
    return proof


def lost_points(network, iterations=12):
    circuit = build_circuit(network)
    states = operating_points(circuit, variants=1)
    proof, least = blind_proof(circuit, states), min(cost_per_h(circuit, state) for state in states)
    proof.search.start()
    for _ in range(iterations):
        proof.search.iterate(least / proof.cost_unit + 1e-3)
    return [fault for state in states for fault in Follower(proof, state).faults()]


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_no_cell_box_or_cut_loses_a_point_of_a_random_network(seed):
    assert not lost_points(rescaled_network(seed, mirrored=True))


@pytest.mark.parametrize(
    ("sites", "loops", "law", "kind"),
    [(8, 0, "linear", "paper"), (8, 2, "linear", "paper"), (16, 1, "exponential", "town")],
)
def test_no_cell_box_or_cut_loses_a_point_with_many_plants(sites, loops, law, kind):
    assert not lost_points(instances.generate(sites, 3, loops, heat_loss=law, kind=kind))


def test_the_follower_notices_a_cut_that_is_too_high():
    circuit = build_circuit(instances.generate(6, 2, 0))
    states = operating_points(circuit, variants=0)[-1:]
    proof = blind_proof(circuit, states)
    proof.search.start()
    proof.search.cells.records["intercepts"] += proof.search.cutoff
    assert any("cut" in fault for fault in Follower(proof, states[0]).faults())


def test_the_kernels_give_the_same_bound_uncompiled():
    circuit = build_circuit(instances.generate(4, 2, 0))
    proof = blind_proof(circuit, operating_points(circuit, variants=0))
    plain = Search(Physics(Limits(proof.sites), proof.search.cells.tree), run_task)
    for search in (plain, proof.search):
        search.start()
        search.iterate(search.cutoff)
    assert plain.bound == pytest.approx(proof.search.bound, rel=1e-4)
    assert 0.9 * plain.cutoff < plain.bound < plain.cutoff


def test_solve_bounds_a_tree_with_many_plants_by_nested_cuts():
    result = heatnet_ca.solve(instances.generate(14, 8, 0), gap=0.02, time_limit=None)
    assert result.status == "optimal"
    assert result.certified_bound == result.lower_bound
    assert "nested-cuts" in {entry.stage for entry in result.history}


@pytest.mark.parametrize(
    ("features", "named"), [({"storages": 1}, "storage 't0'"), ({"mirrored": False}, "joins|no twin")]
)
def test_what_is_not_modelled_is_declined_by_name(features, named):
    circuit = build_circuit(random_network(3, **features))
    with pytest.raises(NotApplicableError, match=named):
        blind_proof(circuit, [rough_start(circuit)])
