import numpy as np
import pytest

import instances
from heatnet_ca import InputError, load, load_result
from heatnet_ca import solve as solve_one
from heatnet_ca.local import single_start
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.verify import violations
from heatnet_ca.results import states_of
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.parallel import Workers
from multiperiod import solve, two_stage_assumptions
from multiperiod.master.proof import reprove_if_refuted
from multiperiod.master.relaxation import relax
from multiperiod.model.horizon import Box, Horizon
from multiperiod.model.incumbent import ScheduleIncumbent
from multiperiod.model.pool import Cut, Objective
from multiperiod.subproblems.proving import ways_of_running
from multiperiod.subproblems.step_solver import Resources, StepSolver
from multiperiod.subproblems.subproblem import priced
from tests.multiperiod.networks import HOURS, PRICES, best_cost, town
from tests.support.random_networks import random_network


def assert_valid(result):
    network = result.network
    for step, state in enumerate(states_of(result)):
        assert violations(build_circuit(network, step), state) == []
    for tank, levels in zip(network.storages, result.values["storages"]["level_kwh"].T, strict=True):
        assert -1e-3 <= levels.min() <= levels.max() <= tank.capacity_kwh + 1e-3
        assert levels[-1] >= tank.min_final_kwh - 1e-3


@pytest.mark.parametrize(
    ("tank", "plant"),
    [
        ({"capacity_kwh": 0}, {}),
        ({"capacity_kwh": 1900}, {}),
        (
            {
                "capacity_kwh": 900,
                "initial_kwh": 200,
                "min_final_kwh": 300,
                "loss_per_h": 0.03,
                "max_charge_kw": 500,
            },
            {},
        ),
        ({"capacity_kwh": 700}, {"max_heat_kw": 650}),
    ],
    ids=["size zero", "covers whole steps", "losses and limits", "needed for the first step"],
)
def test_the_optimum_is_found_and_proven(tank, plant):
    result, expected = solve(town(plant=plant, **tank), gap=1e-3), best_cost(**tank, **plant)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(expected, rel=1e-5)
    assert result.lower_bound <= expected * (1 + 1e-7)
    assert_valid(result)


def test_the_value_of_stored_heat_is_what_one_more_kwh_would_save():
    result = solve(town(capacity_kwh=3000, initial_kwh=1900), "local")
    saved = best_cost(3000, 1900) - best_cost(3000, 1901)
    assert result.values["storages"]["heat_value_per_kwh"][0, 0] == pytest.approx(saved, rel=1e-2)


def test_the_coupled_model_agrees():
    network, expected = town(capacity_kwh=1900), best_cost(1900)
    assert solve(network, "local", strategy="coupled").cost == pytest.approx(expected, rel=1e-6)
    with_scip = solve(network, strategy="coupled", time_limit=2)
    assert with_scip.statistics["nodes"] > 0
    assert with_scip.lower_bound <= expected * (1 + 1e-6)


def test_the_two_stages_miss_the_optimum_where_heat_is_free_and_do_not_claim_it():
    network = instances.example("free-heat")
    assert all(assumption.holds for assumption in two_stage_assumptions(network))
    staged, best = (solve(network, strategy=strategy, gap=1e-3) for strategy in ("two-stage", "prices"))
    assert (staged.status, best.status) == ("feasible", "optimal")
    assert staged.cost > 1.02 * best.cost
    assert staged.lower_bound <= best.cost
    assert_valid(staged)


def test_the_two_stages_are_proven_optimal_while_the_plant_always_runs():
    tank = {"capacity_kwh": 150, "initial_kwh": 0}
    result = solve(town(**tank), strategy="two-stage", gap=1e-3)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(best_cost(**tank), rel=1e-6)
    assert result.values["storages"]["heat_kw"][:, 0] == pytest.approx([0, -150, 300])
    assert_valid(result)


def test_the_two_stages_give_up_on_a_step_that_needs_the_tank():
    result = solve(town(plant={"max_heat_kw": 650}, capacity_kwh=700), strategy="two-stage")
    assert result.status == "unknown"
    assert '"prices"' in " ".join(result.notes)


@pytest.mark.parametrize(
    ("name", "staged", "optimum"), [("four-steps", 8.50928, 8.50921), ("free-heat", 24.2497, 23.1994)]
)
def test_the_reference_examples(shared, name, staged, optimum):
    network = load(shared / f"bench/storage/{name}.json")
    result = solve(network)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-5))
    assert solve(network, "local", strategy="two-stage").cost == pytest.approx(staged, rel=1e-5)


def test_each_assumption_can_fail_alone():
    network = town(capacity_kwh=100)
    (tank,), (pipe,) = network.storages, network.pipes
    variants = [
        network.with_element("storages", "tank", pump_efficiency=0.7),
        network.with_element("suppliers", "boiler", max_heat_kw=5000),
        network.replace(storages=[tank, tank.replace(id="second")]),
        network.replace(pipes=[pipe, pipe.replace(id="second")]),
        network.with_element("storages", "tank", power_price_per_kwh=[0.3, 0.3, 0.2]),
    ]
    assert all(assumption.holds for assumption in two_stage_assumptions(network))
    assert [[not a.holds for a in two_stage_assumptions(v)] for v in variants] == np.eye(
        5, dtype=bool
    ).tolist()


def test_without_tanks_the_steps_add_up_and_equal_ones_are_solved_once():
    network = town([800, 0, 400] * 8, [0.09, 0.04, -0.02] * 8, [2, 1, 0.5] * 8)
    result = solve(network, gap=1e-3)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(
        8 * sum(solve_one(network.at_step(s), "local").cost for s in range(3))
    )
    assert result.statistics["distinct_steps"] == 3
    assert result.statistics["step_solves"] < 24


def test_a_gap_that_prices_cannot_close_is_closed_by_branching():
    """A tank on a long stub pays its losses whenever it runs, so half the heat saves less than half."""
    network = town([400, 400], [0.05, 0.05], [1, 1], capacity_kwh=300, max_discharge_kw=200, max_charge_kw=0)
    stub = network.pipes[0].replace(id="stub", from_node="town", to_node="hill", length_m=600)
    network = network.replace(nodes=[*network.nodes, {"id": "hill"}], pipes=[*network.pipes, stub])
    result = solve(network.with_element("storages", "tank", node="hill"), gap=3e-3)
    assert result.status == "optimal"
    assert result.statistics["splits"] > 0
    assert 0.9 * result.cost < result.certified_bound <= result.lower_bound
    assert_valid(result)


@pytest.mark.parametrize("seed", [2, 20])
def test_no_schedule_undercuts_the_bound(seed):
    network = random_network(seed, sites=2 + seed % 3, steps=3, storages=1 + (seed == 2))
    proven = solve(network, gap=0.01, time_limit=10)
    others = [solve(network, "local", strategy=strategy) for strategy in ("coupled", "two-stage")]
    for result in (proven, *others):
        assert_valid(result)
        assert proven.lower_bound <= result.cost + 1e-6
    assert "refuted_bounds" not in proven.statistics


def test_a_total_is_withdrawn_with_a_bound_of_a_step_that_a_point_refutes():
    horizon = Horizon.of(town(capacity_kwh=1900))
    incumbent, boxes = ScheduleIncumbent(horizon, Clock(), 1e-4), horizon.boxes()
    with Workers(1) as workers:
        step_solver = StepSolver(incumbent, Resources(workers, None, 0))
        honest = relax(horizon, step_solver.pools, [[box] for box in boxes]).bound
        step_solver.pools[0].add_cut(Cut(Objective((0.0,)), 1000.0, boxes[0]))
        incumbent.prove(relax(horizon, step_solver.pools, [[box] for box in boxes]).bound)
        reprove_if_refuted(step_solver)
        assert incumbent.bound > 1000 > honest
        assert all(step_solver.points_at(np.zeros(horizon.shape)))
        reprove_if_refuted(step_solver)
    assert incumbent.bound == pytest.approx(honest)
    assert incumbent.statistics["refuted_bounds"] == 1
    assert all(entry.lower_bound is None or entry.lower_bound < 1000 for entry in incumbent.history)


def test_the_ways_of_a_tank_cover_both_directions_and_exclude_each_other():
    circuit = build_circuit(town(capacity_kwh=1900, node="town"))
    states = [single_start(priced(circuit, Objective((0.0,)), Box((kw,), (kw,)))) for kw in (-100, 0, 100)]
    allowed = [[not violations(way, state) for state in states] for way in ways_of_running(circuit)]
    assert allowed == [[True, True, False], [False, True, True]]


def test_windows_give_the_schedule_of_the_whole(monkeypatch):
    monkeypatch.setattr("multiperiod.primal.schedules.WINDOW", 2)
    assert solve(town(capacity_kwh=1900), "local").cost == pytest.approx(best_cost(1900), rel=1e-4)


def test_negative_prices():
    paid_to_heat = solve(town(prices=-PRICES, capacity_kwh=500, initial_kwh=0), gap=1e-3)
    assert paid_to_heat.status == "optimal"
    assert paid_to_heat.cost < -HOURS @ (PRICES * [800, 400, 600]) - 0.09 * 500
    with pytest.raises(InputError, match=r"step 1: the cost is unbounded.*'boiler'.*max_dp_pa"):
        solve(town(plant={"power_price_per_kwh": [0.3, -0.1, 0.3]}, capacity_kwh=500))


@pytest.mark.parametrize(
    ("tank", "words"),
    [
        ({"capacity_kwh": 700, "initial_kwh": 0}, ["step 0", "'boiler' has a max_heat_kw"]),
        ({"capacity_kwh": 700, "min_final_kwh": 700}, ["'tank'", "kWh out of reach"]),
    ],
)
def test_an_impossible_horizon_is_proven_so_and_explained(tank, words):
    result = solve(town(plant={"max_heat_kw": 650}, **tank))
    assert result.status == "infeasible"
    assert [word for word in words if word not in " ".join(result.notes)] == []


def test_the_dataset_and_its_file(tmp_path):
    result = solve(town(capacity_kwh=1900), "local")
    data = result.to_xarray()
    assert data.sizes["time"] == 3
    assert result.values["steps"]["cost"].sum() == pytest.approx(result.cost)
    result.save(tmp_path / "day.nc")
    assert load_result(tmp_path / "day.nc").to_xarray().identical(data)


@pytest.mark.parametrize(
    "options", [{"strategy": "price"}, {"strategy": "coupled", "method": "bound"}, {"gap": -1}]
)
def test_bad_options(options):
    with pytest.raises(InputError):
        solve(town(), **options)


def test_scips_verdict_infeasible_is_not_passed_on(monkeypatch):
    monkeypatch.setattr("heatnet_ca.bounds.scip.solver.Solver.run", lambda *_: float("inf"))
    result = solve(town(capacity_kwh=1900), strategy="coupled", gap=0.5)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best_cost(1900)))
    assert "no proof" in " ".join(result.notes)
