"""No reduction, cut, fixing or tightening may lose an operating point that is within its cutoff."""

import math
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest

import heatnet_ca
from heatnet_ca.bounds.lifted import Formulation
from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES, Techniques
from milp_bounds.branch_and_bound.search import Tightener
from milp_bounds.lp.envelopes import TANGENTS, relax
from milp_bounds.lp.highs import LinearProgram
from milp_bounds.lp.region import Region
from milp_bounds.piecewise.tangents import DENSE, Tangents
from tests.support.points import local_optima, operating_points, random_circuit
from tests.support.proofs import as_core
from tests.support.random_networks import random_network

# A branch's curves lift to the middle of their bands, and the points meet the laws only within tolerances.
TOLERANCE = 1e-4
STAGES = {"probing", "skeleton", "milp", "chosen_tangents", "scip", "known_ranges"}
IN_THE_FORMULATION = [field.name for field in fields(Techniques) if field.name not in STAGES]


@cache
def case(seed):
    circuit = random_circuit(seed)
    return circuit, sorted(
        operating_points(circuit, variants=1), key=lambda state: cost_per_h(circuit, state)
    )


def formulate(circuit, cutoff, techniques=ALL_TECHNIQUES):
    formulation = Formulation(reduce_circuit(circuit, cutoff, techniques, Clock()), techniques)
    return formulation, Region.root_of(formulation.problem, cutoff)


def assert_holds(region, lifted):
    assert not region.empty
    simplified, problem = region.space.simplified, region.problem
    values = simplified.restrict(lifted)
    assert simplified.expand(values) == pytest.approx(lifted, rel=TOLERANCE, abs=TOLERANCE)
    outside = problem.outside(region.box, values)
    assert outside.max() < TOLERANCE, problem.names[outside.argmax()]
    for rows in (problem.rows, relax(problem, region.box, region.anchors()).rows):
        excess = rows.excess(values)
        assert excess.max() < TOLERANCE, [problem.names[i] for i in rows.matrix[[excess.argmax()]].indices]
    assert region.bound <= values[problem.objective] + 1e-6 * (1 + abs(region.bound))


def check_lifting(circuit, states, techniques, cutoff=math.inf):
    formulation, region = formulate(circuit, cutoff, techniques)
    for state in states:
        lifted = formulation.lift(state)
        assert lifted[formulation.problem.objective] == pytest.approx(
            cost_per_h(circuit, state), rel=1e-6, abs=1e-6
        )
        assert_holds(region, lifted)
        assert_holds(region.simplified(), lifted)


def check_tightening(circuit, states):
    cutoff = cost_per_h(circuit, states[-1])
    formulation, region = formulate(circuit, cutoff + 1e-6 * (1 + abs(cutoff)))
    client = BoundingJob("test", Incumbent(circuit, Clock()))
    region = Tightener().round(Tightener().first_steps(region, client), client, thorough=True)
    for state in states:
        assert_holds(region, formulation.lift(state))
    directions = formulation.directions(region.space.simplified.expand(region.box.upper))
    for state in states:
        for pipe, side, flow in zip(circuit.pipes.id, circuit.pipes.side, state.pipe_flow_kg_s, strict=True):
            sign = directions.get((pipe, side), np.sign(flow))
            assert abs(flow) < 1e-6 or sign == np.sign(flow)


def feasible(seeds):
    found = [(circuit, states) for circuit, states in map(case, seeds) if states]
    assert len(found) > len(seeds) / 2
    return found


@pytest.mark.parametrize("large", [False, True])
def test_every_point_lifts_with_its_cost(large):
    for circuit, states in feasible(range(7)):
        with as_core(large=large):
            check_lifting(circuit, states, ALL_TECHNIQUES)
            check_lifting(circuit, states, ALL_TECHNIQUES, cost_per_h(circuit, states[-1]) + 1e-4)


@pytest.mark.parametrize("technique", IN_THE_FORMULATION)
def test_each_technique_keeps_every_point_on_its_own_and_when_left_out(technique):
    alone = replace(ALL_TECHNIQUES, **{name: name == technique for name in IN_THE_FORMULATION})
    for circuit, states in feasible(range(3)):
        with as_core(large=technique in ("slow_flows", "spread")):
            check_lifting(circuit, states[:2], alone, cost_per_h(circuit, states[-1]) + 1e-4)
            check_lifting(circuit, states[:2], replace(ALL_TECHNIQUES, **{technique: False}))


def test_tightening_and_probing_keep_every_point_within_the_cutoff():
    for circuit, states in feasible(range(7)):
        check_tightening(circuit, states[: len(states) // 2 + 1])


def test_chosen_tangents_keep_every_point_and_the_dense_bound_with_fewer_rows():
    gains = []
    for circuit, states in feasible(range(7)):
        formulation, root = formulate(circuit, cost_per_h(circuit, states[-1]) + 1e-4)
        client = BoundingJob("test", Incumbent(circuit, Clock()))
        plain, dense = (relax(root.problem, root.uncut_box, tangents=count) for count in (TANGENTS, DENSE))
        chosen = Tangents(root, client).put_into(plain, root.space)
        for state in states:
            assert chosen.rows.excess(formulation.lift(state)).max() < TOLERANCE
        bounds = [LinearProgram(lp).minimise(client, lp.objective).bound for lp in (plain, chosen, dense)]
        assert bounds[1] == pytest.approx(bounds[2], rel=1e-5, abs=1e-5)
        assert len(chosen.rows) < len(plain.rows)
        gains.append(bounds[1] - bounds[0])
    assert max(gains) > 1e-3


def below_ambient(seed):
    """The ground is warmer than most returns, and in every other case than most of the supply."""
    network = random_network(seed, limits=False)
    settings = network.settings.replace(ambient_temp_c=50 if seed % 2 else 95)
    return build_circuit(network.replace(settings=settings))


@pytest.mark.parametrize("seed", [0, 3])
def test_water_below_ambient_lifts_too(seed):
    circuit = below_ambient(seed)
    states = local_optima(circuit)
    assert states
    check_lifting(circuit, states, ALL_TECHNIQUES)


def test_a_lifted_point_expands_back_to_itself():
    for circuit, states in feasible(range(7)):
        formulation, _ = formulate(circuit, cost_per_h(circuit, states[0]) + 1e-4)
        back = formulation.guess(formulation.lift(states[0]))
        for name in (
            "excess_k",
            "pipe_flow_kg_s",
            "consumer_flow_kg_s",
            "supplier_heat_kw",
            "tank_flow_kg_s",
        ):
            assert getattr(back, name) == pytest.approx(getattr(states[0], name), abs=1e-4)
        assert back.pressure_pa == pytest.approx(states[0].pressure_pa, abs=1)


def test_the_check_notices_a_point_that_is_not_one():
    circuit, states = feasible(range(3))[0]
    formulation, region = formulate(circuit, math.inf)
    wrong = replace(states[0], supplier_heat_kw=0.9 * states[0].supplier_heat_kw)
    with pytest.raises(AssertionError):
        assert_holds(region, formulation.lift(wrong))


@pytest.mark.parametrize("height_m", [-12, 12])
def test_a_branch_whose_two_roots_differ_in_height_needs_the_right_head(height_m):
    """With two supply pipes and one return, the branch joins the yard's supply to the works' return."""
    size = {"length_m": 200, "diameter_m": 0.08, "heat_loss_w_per_m_k": 0.2}
    network = heatnet_ca.Network(
        nodes=[{"id": "works"}, {"id": "yard", "height_m": height_m}, {"id": "farm"}],
        pipes=[
            {"id": "main", "from": "works", "to": "yard", **size},
            {"id": "second", "from": "works", "to": "yard", "side": "supply", **size},
            {"id": "lane", "from": "yard", "to": "farm", **size},
        ],
        consumers=[{"id": "farm", "node": "farm", "demand_kw": 300, "min_dp_pa": 5e4}],
        suppliers=[{"id": "boiler", "node": "works", "max_temp_c": 90}],
    )
    circuit = build_circuit(network)
    check_lifting(circuit, local_optima(circuit)[:1], ALL_TECHNIQUES, cutoff=1e3)
    result = heatnet_ca.solve(network, prover="tightening")
    assert (result.status, result.statistics.get("refuted_bounds")) == ("optimal", None)
