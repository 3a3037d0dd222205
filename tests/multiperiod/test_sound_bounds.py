"""No bound above a checked schedule, at any scale, and no solver's word taken for a proof."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

from heatnet_ca import Network
from heatnet_ca.local import single_start
from heatnet_ca.runtime.clock import Clock
from milp_bounds.lp.highs import CheckedHighs, Status
from multiperiod import solve
from multiperiod.master.program import Program
from multiperiod.master.relaxation import certify, relax
from multiperiod.model.horizon import Box, Horizon
from multiperiod.model.incumbent import ScheduleIncumbent
from multiperiod.model.pool import Cut, Objective, StepPool
from multiperiod.strategies.coupled_scip import Verdict
from tests.multiperiod.networks import best_cost, town
from tests.multiperiod.test_schedules import assert_valid
from tests.support.random_networks import random_network, rescaled


@pytest.fixture
def raw_bounds(monkeypatch):
    """Every bound on a horizon with tanks, before a schedule can clip or refute it."""
    bounds, prove = [], ScheduleIncumbent.prove

    def spy(incumbent, bound, **options):
        if incumbent.horizon.shape[1]:
            bounds.append(bound)
        prove(incumbent, bound, **options)

    monkeypatch.setattr(ScheduleIncumbent, "prove", spy)
    return bounds


@pytest.mark.parametrize(
    ("seed", "strategy"), [(4, "prices"), (22, "prices"), (6, "two-stage"), (16, "coupled")]
)
def test_no_raw_bound_lies_above_a_checked_schedule(seed, strategy, raw_bounds):
    rng, network = random.Random(seed), random_network(seed, sites=2, steps=2, storages=1)
    flows, prices = 10 ** rng.uniform(-3, 3), 10 ** rng.uniform(-6, 6)
    plain = solve(network, "local", time_limit=None)
    assert_valid(plain)
    limit_s = 1 if strategy == "coupled" else None
    result = solve(rescaled(network, flows, prices), strategy=strategy, gap=3e-3, time_limit=limit_s)
    known = flows * prices * plain.cost
    assert max(raw_bounds, default=-math.inf) <= known + 1e-6 * abs(known)
    assert "refuted_bounds" not in result.statistics
    if strategy == "prices":
        assert (result.status, result.cost) == ("optimal", pytest.approx(known, rel=3e-3, abs=0))
        assert result.certified_bound <= result.lower_bound


@pytest.mark.parametrize("strategy", ["prices", "two-stage", "coupled"])
def test_a_change_of_currency_and_size_changes_only_the_figures(strategy):
    network = town(capacity_kwh=900, initial_kwh=200, loss_per_h=0.03)
    plain, small = (solve(n, "local", strategy=strategy) for n in (network, rescaled(network, 1e-3, 1e-9)))
    assert 1e12 * small.cost == pytest.approx(plain.cost, rel=1e-7)
    heats_kw = [result.values["storages"]["heat_kw"] for result in (plain, small)]
    assert 1e3 * heats_kw[1] == pytest.approx(heats_kw[0], abs=0.01)


def cheap_pump_in_the_tank(**tank):
    """Water that passes the tank without any heat is pumped more cheaply than by the boiler."""
    size = {"length_m": 3000, "diameter_m": 0.1, "heat_loss_w_per_m_k": 0.3}
    plant = {"max_temp_c": 120, "heat_price_per_kwh": 0.03, "pump_efficiency": 0.5}
    tank |= {"capacity_kwh": 2000, "max_temp_c": 95, "power_price_per_kwh": 0.1}
    return Network(
        nodes=[{"id": "plant"}, {"id": "town"}],
        pipes=[{"id": "main", "from": "plant", "to": "town", **size}],
        consumers=[{"id": "homes", "node": "town", "demand_kw": 500, "min_dp_pa": 1e5}],
        suppliers=[{"id": "boiler", "node": "plant", **plant}],
        storages=[{"id": "tank", "node": "plant", **tank}],
    )


def test_a_level_that_rounds_below_the_final_one_lets_the_tank_run():
    network = cheap_pump_in_the_tank(initial_kwh=1000, loss_per_h=0.07, min_final_kwh=930, max_charge_kw=0)
    result = solve(network, gap=1e-3, time_limit=None)
    assert (result.status, result.cost) == ("optimal", pytest.approx(18.073449, rel=1e-6))


def test_ranges_of_heat_hold_what_exact_decimals_allow():
    for percent in range(1, 40):
        kept_kwh = 7 * (100 - percent)
        for spare_kwh in (0, 3):
            tank = {"initial_kwh": 700, "loss_per_h": percent / 100, "min_final_kwh": kept_kwh - spare_kwh}
            (box,) = Horizon.of(cheap_pump_in_the_tank(**tank)).boxes()
            assert box.covers(Box((kept_kwh - 2000,), (spare_kwh,)))
            assert box.high[0] < spare_kwh + 1e-9


def test_a_false_verdict_of_highs_proves_nothing(monkeypatch):
    monkeypatch.setattr(CheckedHighs, "run", lambda _: Status.kInfeasible)
    result = solve(town(capacity_kwh=1900), gap=0.1)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "HiGHS failed" in " ".join(result.notes)


def test_a_users_own_highs_neither_breaks_ours_nor_is_broken():
    def own_solve():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.addVariable(lb=1, ub=2, obj=1)
        return highs.run()

    def between_own_solves():
        return own_solve(), solve(town(capacity_kwh=1900), "local").cost, own_solve()

    with ThreadPoolExecutor(1) as thread:  # HiGHS keeps its workers by thread
        found = thread.submit(between_own_solves).result()
    assert found == (highspy.HighsStatus.kOk, pytest.approx(best_cost(1900)), highspy.HighsStatus.kOk)


@pytest.mark.parametrize(("total", "least"), [(1.5, math.inf), (2, 3e-12)])
def test_binaries_are_certified_by_branching(total, least):
    def program():
        made = Program(1e-12)
        binaries = [made.binary() for _ in range(3)]
        made.row([(binary, 1) for binary in binaries], total, total)
        made.row([(made.variable(1e-12, 0, 9, 1), 1), *zip(binaries, (-1, -2, -4), strict=True)], low=0)
        return made

    assert least * (1 - 1e-9) <= program().certified_bound(math.inf) <= least
    assert program().bound().value == pytest.approx(least, rel=1e-9, abs=0)


def test_a_cut_on_a_solvers_word_is_left_out_of_the_certified_bound():
    horizon = Horizon.of(town([500], [0.05], [2], capacity_kwh=100))
    (box,), free = horizon.boxes(), Objective((0.0,))
    pools = [
        StepPool(horizon.circuits[0], horizon.scale, cuts=[Cut(free, 10, box, True), Cut(free, 20, box)])
    ]
    assert relax(horizon, pools, [[box]]).bound == pytest.approx(40)
    assert certify(horizon, pools, [[box]]) == pytest.approx(20)


def test_a_tiny_currency_hides_no_wrong_cut():
    network = rescaled(town([500], [0.05], [1]), prices=1e-9)
    horizon, nothing = Horizon.of(network), Box((), ())
    incumbent = ScheduleIncumbent(horizon, Clock(), 1e-4)
    pools = StepPool(horizon.circuits[0], horizon.scale)
    point = pools.add_point(single_start(horizon.circuits[0]))
    incumbent.offer([point])
    for share in (1 - 1e-9, 1.001):
        pools.add_cut(Cut(Objective(()), share * point.cost, nothing))
        incumbent.prove(share * point.cost)
    assert [cut.bound for cut in pools.refuted] == [1.001 * point.cost]
    assert incumbent.statistics["refuted_bounds"] == 1


def test_scips_bound_falls_to_a_schedule_that_the_coupled_model_missed(monkeypatch):
    monkeypatch.setattr("multiperiod.strategies.coupled._solve_locally", lambda *_: None)
    monkeypatch.setattr(
        "multiperiod.strategies.coupled_scip.solve_in_scip", lambda incumbent: Verdict(incumbent.cost)
    )
    result = solve(town(capacity_kwh=1900), strategy="coupled")
    assert (result.status, result.cost) == ("feasible", pytest.approx(best_cost(1900)))
    assert np.isfinite(result.lower_bound)
    assert result.lower_bound == result.certified_bound < result.cost
