"""What the reductions take away, and the curves that stand for a branch."""

import math

import numpy as np
import pytest
from scipy.optimize import fsolve

import instances
from heatnet_ca import Network
from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.bounds.reductions.tree_flow import solve_tree
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES, Techniques

LOSS_W_PER_M_K, LENGTH_M = 0.3, 900
K = LOSS_W_PER_M_K * LENGTH_M / 4184


def line(pipes, consumers, law="linear"):
    size = {"length_m": LENGTH_M, "diameter_m": 0.08, "heat_loss_w_per_m_k": LOSS_W_PER_M_K}
    return build_circuit(
        Network(
            settings={"heat_loss": law},
            nodes=[{"id": name} for name in sorted({name for pipe in pipes for name in pipe})],
            pipes=[{"id": pipe, "from": pipe[0], "to": pipe[1], **size} for pipe in pipes],
            consumers=[{"id": node, "node": node, "demand_kw": kw} for node, kw in consumers.items()],
            suppliers=[{"id": "plant", "node": "a", "max_temp_c": 120}],
        )
    )


def branch_of(circuit, cutoff=2000):
    (branch,) = reduce_circuit(circuit, cutoff, ALL_TECHNIQUES, Clock()).core.branches
    return branch


def assert_in_band(band, root_k, values):
    low, high = band.image(*[np.array([[root_k]])] * 2)
    assert low.item() <= values <= high.item()
    assert high.item() - low.item() < 1e-4 * abs(values)


@pytest.mark.parametrize("root_k", [27.3, 50.0, 105.9])
def test_one_pipe_and_a_consumer_are_a_consumer_and_a_bypass(root_k):
    branch, demand = branch_of(line(["ab"], {"b": 300})), 300 / 4.184
    assert_in_band(branch.flow_kg_s, root_k, K + (demand + K * 26) / (root_k - 26))
    assert_in_band(branch.heat, root_k, demand + K * root_k + K * 26)


@pytest.mark.parametrize("root_k", [33.3, 77.7])
def test_a_branch_under_the_exponential_law_matches_a_root_finder(root_k):
    def residuals(flows):
        near_k = root_k * math.exp(-K / flows.sum())
        far_k = near_k * math.exp(-2 * K / flows[1])
        return 4.184 * flows * [near_k - 26, far_k - 26] - [200, 100]

    flows = fsolve(residuals, [5.0, 5.0], xtol=1e-12)
    branch = branch_of(line(["ab", "bc", "cd"], {"b": 200, "d": 100}, "exponential"))
    assert_in_band(branch.flow_kg_s, root_k, flows.sum())


@pytest.mark.parametrize("law", ["linear", "exponential"])
def test_the_band_holds_between_the_knots_of_a_large_tree(law):
    branch = branch_of(build_circuit(instances.generate(60, 1, 0, heat_loss=law)), cutoff=1e5)
    knots = branch.flow_kg_s.knots
    between = (knots[:, :-1] + knots[:, 1:]) / 2
    flow = solve_tree(branch.tree, between[0])[1][0]
    error = (branch.flow_kg_s.error[0, :-1] + branch.flow_kg_s.error[0, 1:]) / 2
    assert np.all(np.abs(branch.flow_kg_s.value(between)[0] - flow) <= error)


def test_a_tiny_load_with_cheap_pumping_is_still_enclosed():
    assert branch_of(line(["ab"], {"b": 0.5}), cutoff=5000).coldest_k < 26.05


def test_a_branch_is_left_alone_where_nothing_keeps_it_from_its_pole():
    assert not reduce_circuit(line(["ab"], {"b": 300}), math.inf, ALL_TECHNIQUES, Clock()).core.branches


@pytest.mark.parametrize(
    ("off", "runs"),
    [({}, 0), ({"branches"}, 2), ({"branches", "series"}, 4), ({"branches", "series", "dead_parts"}, 10)],
)
def test_each_reduction_takes_its_pipes(off, runs):
    circuit = line(["ab", "bc", "bd", "de", "eb"], {"c": 300})
    techniques = Techniques(**dict.fromkeys(off, False))
    assert len(reduce_circuit(circuit, 2000, techniques, Clock()).core.runs) == runs
