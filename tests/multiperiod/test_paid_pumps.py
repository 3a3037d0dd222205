"""Negative prices of power."""

import numpy as np
import pytest

from heatnet_ca import InputError, Network
from heatnet_ca import solve as solve_one
from heatnet_ca.local import LocalSearch
from heatnet_ca.local.moves import opened, rough_start
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from multiperiod import solve
from multiperiod.model.horizon import Horizon
from multiperiod.subproblems.merit_order import merit_order_cuts
from tests.multiperiod.test_schedules import assert_valid

PIPE = {"diameter_m": 0.1, "heat_loss_w_per_m_k": 0.2}
TWO_PLANTS = Network(
    nodes=[{"id": "near"}, {"id": "town"}, {"id": "far"}],
    pipes=[
        {"id": "short", "from": "near", "to": "town", "length_m": 300, **PIPE},
        {"id": "long", "from": "far", "to": "town", "length_m": 2500, **PIPE},
    ],
    consumers=[{"id": "homes", "node": "town", "demand_kw": 300, "min_supply_temp_c": 70}],
    suppliers=[
        {"id": "cheap", "node": "near", "max_temp_c": 110, "heat_price_per_kwh": 0.03},
        {"id": "paid", "node": "far", "max_temp_c": 110, "heat_price_per_kwh": 0.2},
    ],
).with_element("suppliers", "paid", power_price_per_kwh=-0.01)

PUMP = {"node": "plant", "power_price_per_kwh": [-0.005, 0.09], "max_dp_pa": 6e5}
ELECTRIC_BOILER = Network(
    nodes=[{"id": "plant"}, {"id": "town"}],
    pipes=[{"id": "main", "from": "plant", "to": "town", "length_m": 1000, **PIPE}],
    consumers=[{"id": "homes", "node": "town", "demand_kw": 500, "min_supply_temp_c": 70}],
    suppliers=[
        {"id": "boiler", **PUMP, "max_temp_c": 95, "max_heat_kw": 1500, "heat_price_per_kwh": [-0.005, 0.09]}
    ],
    storages=[{"id": "tank", **PUMP, "capacity_kwh": 2000, "initial_kwh": 0, "max_temp_c": 90}],
    steps_h=[1, 1],
)
NO_LEAST_TEMPERATURE = TWO_PLANTS.with_element("consumers", "homes", min_supply_temp_c=None)


@pytest.mark.parametrize(
    ("network", "remedy"),
    [
        (TWO_PLANTS, "max_dp_pa"),
        (TWO_PLANTS.with_element("suppliers", "cheap", max_dp_pa=5e5), "max_dp_pa"),
        (NO_LEAST_TEMPERATURE.with_element("nodes", "near", min_pressure_pa=2e5), "friction.*max_dp_pa"),
        (
            NO_LEAST_TEMPERATURE.with_element("suppliers", "paid", node="town", max_dp_pa=5e5),
            "'homes'.*min_supply_temp_c",
        ),
    ],
    ids=["idle at first", "only without the other", "by friction", "by flow"],
)
def test_a_cost_without_a_floor_is_refused(network, remedy):
    for solver in (solve_one, solve):
        with pytest.raises(InputError, match=f"unbounded: supplier 'paid'.*{remedy}"):
            solver(network, "local")


def test_a_paid_pump_that_cannot_outweigh_the_others_needs_no_limit():
    result = solve_one(TWO_PLANTS.with_element("suppliers", "paid", max_heat_kw=20), gap=1e-3)
    assert result.status == "optimal"
    assert result.values["suppliers"]["heat_kw"][0, 1] == 0


@pytest.mark.parametrize("strategy", ["prices", "two-stage", "coupled"])
def test_a_paid_tank_beside_another_is_refused(strategy):
    (tank,) = ELECTRIC_BOILER.storages
    with pytest.raises(InputError, match=r"step 0: .*unbounded.*storage 'second'.*max_flow_kg_s"):
        solve(ELECTRIC_BOILER.replace(storages=[tank, tank.replace(id="second")]), "local", strategy=strategy)


def test_a_paid_pump_circles_no_water_through_its_tank():
    result = solve(ELECTRIC_BOILER, gap=1e-3, time_limit=None)
    assert result.status == "optimal"
    assert result.values["suppliers"]["heat_kw"][:, 0] == pytest.approx([1500, 0], abs=0.01)
    assert np.abs(result.values["storages"]["flow_kg_s"]).max() < 20
    assert_valid(result)
    assert solve(ELECTRIC_BOILER, "local", strategy="coupled").cost == pytest.approx(result.cost, rel=1e-4)


def test_a_plain_search_circles_no_water_either():
    search = LocalSearch(Incumbent(build_circuit(ELECTRIC_BOILER), Clock()))
    charging = opened(search.circuit, tanks=np.array([-1]))
    point = search.trials.point(charging, search.trials.problem.to_vector(rough_start(search.circuit)))
    assert point.run.converged
    assert point.state.supplier_heat_kw == pytest.approx([1500], abs=0.01)
    assert point.run.cost * search.trials.problem.cost_unit == pytest.approx(point.cost, rel=1e-3)


def test_merit_order_allows_for_what_a_paid_pump_can_earn():
    def bounds(network):
        cuts = merit_order_cuts(Horizon.of(network).circuits[0])
        return [cut.bound for cut in cuts if cut.objective.weight]

    pump_kw = 6e5 * 500 / (4.184 * 30) / (1000 * 997 * 0.8)
    assert bounds(ELECTRIC_BOILER) == pytest.approx([-0.005 * (1500 + pump_kw)])
    assert bounds(ELECTRIC_BOILER.with_element("storages", "tank", node="town")) == []
