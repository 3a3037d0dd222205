"""The set-point search may lose no operating point that is within its cutoff, optimal or not."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import heatnet_ca
import instances
from heatnet_ca.bounds.kernels.machine_code import compiled
from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.bounds.scope import NotApplicableError
from heatnet_ca.bounds.set_points import search as searching
from heatnet_ca.bounds.set_points.layout import lay_out
from heatnet_ca.bounds.set_points.lp.duals import bound_program
from heatnet_ca.bounds.set_points.nodes import Evaluator, rounded_outward
from heatnet_ca.bounds.set_points.splitting import Splitter
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.scale import cost_scale_of
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.gap import refutes
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.step import solve_step
from tests.bounds.test_lifting import case
from tests.bounds.test_proofs import ring
from tests.support.descent import follow, layout_of, uncompiled


def two_plants():
    return instances.generate(6, 2, 0)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("reduced", [True, False])
def test_checked_points_stay_in_some_box_all_the_way_down(seed, reduced):
    circuit, states = case(seed)
    techniques = replace(ALL_TECHNIQUES, branches=reduced, series=reduced)
    if not states:
        pytest.skip("this network has no operating point")
    try:
        for state in (states[0], states[-1]):
            assert not follow(circuit, state, techniques)
    except NotApplicableError as reason:
        pytest.skip(str(reason))


def test_the_descent_notices_a_lost_point():
    circuit, states = case(1)
    cheaper = replace(states[0], supplier_heat_kw=0.99 * states[0].supplier_heat_kw)
    assert follow(circuit, cheaper)


@pytest.mark.parametrize("seed", [1, 5])
def test_the_kernels_give_the_same_uncompiled(seed):
    circuit, states = case(seed)
    cutoff = cost_per_h(circuit, states[0]) + 0.03 * cost_scale_of(circuit, states[0])
    layout = layout_of(circuit, cutoff)
    fast, slow = (
        Evaluator(layout, cost_scale_of(circuit), compiler).evaluate(layout.root.copy(), None, cutoff)[0]
        for compiler in (compiled, uncompiled)
    )
    assert slow.bound == pytest.approx(fast.bound, rel=1e-6)
    assert slow.flow_width_kg_s == pytest.approx(fast.flow_width_kg_s, rel=1e-2)


def test_the_bound_of_a_box_is_the_optimum_of_its_lp():
    circuit, pairs = build_circuit(two_plants()), []

    def with_highs(kernel):
        def both(program, lp, *rest):
            bound, pivots = compiled(kernel)(program, lp, *rest)
            entries, matrix = (
                program.entries[: program.counts[0]],
                np.zeros((len(lp.row_scale), len(lp.cost))),
            )
            np.add.at(matrix, (entries["row"], entries["column"]), entries["value"])
            matrix *= lp.row_scale[:, None]
            solved = linprog(lp.cost, A_eq=matrix * lp.radius, b_eq=-matrix @ lp.middle, bounds=(-1, 1))
            pairs.append((bound, solved.fun + program.cost @ lp.middle if solved.success else math.inf))
            return bound, pivots

        return both if kernel is bound_program else compiled(kernel)

    layout = lay_out(reduce_circuit(circuit, 1e4, ALL_TECHNIQUES, Clock()).core, 1e4)
    evaluator, splitter = Evaluator(layout, 100, with_highs), Splitter(layout.tables, len(layout.root))
    nodes = [evaluator.evaluate(layout.root.copy(), None, 1e4)[0]]
    while len(pairs) < 20:
        node = nodes.pop(0)
        children = (evaluator.evaluate(half, node, 1e4)[0] for half in splitter.choose(node).halves(node.box))
        nodes += filter(None, children)
    ours, theirs = zip(*pairs, strict=True)
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_a_stored_box_is_never_smaller():
    box = np.sort(np.random.default_rng(0).normal(size=(200, 2)) * 10.0 ** np.arange(-25, 25, 0.25)[:, None])
    stored = rounded_outward(box)
    assert (stored[:, 0] <= box[:, 0]).all()
    assert (stored[:, 1] >= box[:, 1]).all()
    assert rounded_outward(np.array([[0.0, 1.0]])).tolist() == [[0, 1]]


def test_it_agrees_with_the_tree_and_its_bound_is_certified():
    ours, tree = (heatnet_ca.solve(ring(), prover=prover) for prover in ("set-points", "tightening"))
    assert (ours.status, tree.status) == ("optimal", "optimal")
    assert ours.cost == pytest.approx(tree.cost, rel=1e-6)
    assert ours.certified_bound == ours.lower_bound
    assert {entry.stage for entry in ours.history} == {"local", "set-points"}
    assert ours.fixed_directions["ab", "supply"] == 1


def test_two_workers_prove_the_same_in_as_many_boxes():
    one, two = (solve_step(build_circuit(two_plants()), Clock(), workers=workers) for workers in (1, 2))
    assert one.statistics["boxes"] > 20
    assert (one.lower_bound, one.statistics) == (two.lower_bound, two.statistics)


def test_without_room_for_its_boxes_it_hands_their_hull_to_the_other_methods(monkeypatch):
    circuit = build_circuit(two_plants())
    best = solve_step(circuit, Clock())
    monkeypatch.setattr(searching, "MOST_BYTES", 10_000)
    alone = solve_step(circuit, Clock(), provers=["set-points"], start=best.state)
    joined = solve_step(circuit, Clock(), start=best.state)
    assert (alone.status, joined.status) == ("feasible", "optimal")
    assert not refutes(best.cost, joined.lower_bound)
    assert not joined.notes


def test_where_it_cannot_apply_the_result_says_so_and_the_other_methods_run():
    network = ring()
    short = {"length_m": 0, "diameter_m": 0.1, "heat_loss_w_per_m_k": 0.3}
    network = network.replace(
        nodes=[*network.nodes, {"id": "e"}],
        pipes=[*network.pipes, *({"id": name, "from": "c", "to": "e", **short} for name in ("x", "y"))],
        consumers=[*network.consumers, {"id": "e", "node": "e", "demand_kw": 50, "min_supply_temp_c": 60}],
    )
    result = heatnet_ca.solve(network)
    assert result.status == "optimal"
    assert "The set-point search was left out: pipe 'y' closes a loop without friction." in result.notes


@pytest.mark.parametrize("options", [{"prover": "magic"}, {"prover": "scip", "method": "local"}])
def test_a_prover_that_makes_no_sense_is_refused(options):
    with pytest.raises(heatnet_ca.InputError, match="prover"):
        heatnet_ca.solve(ring(), **options)
