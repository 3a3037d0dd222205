import pytest

from heatnet_ca import Network
from multiperiod import solve
from tests.multiperiod.test_schedules import assert_valid

SIZE = {"length_m": 900, "diameter_m": 0.0825, "heat_loss_w_per_m_k": 0.2}
PUMP = {"node": "works", "power_price_per_kwh": 0.22}
WORKS = Network(
    nodes=[{"id": "works"}, {"id": "town"}],
    pipes=[{"id": "main", "from": "works", "to": "town", **SIZE}],
    consumers=[{"id": "homes", "node": "town", "demand_kw": 300, "min_supply_temp_c": 60, "min_dp_pa": 5e4}],
    suppliers=[{"id": "boiler", **PUMP, "max_temp_c": 90, "heat_price_per_kwh": [0.03, 0.09]}],
    storages=[{"id": "tank", **PUMP, "capacity_kwh": 1000, "initial_kwh": 0, "max_temp_c": 85}],
    steps_h=[1, 1],
).with_element("storages", "tank", charge_temp_c=85)


@pytest.mark.parametrize("strategy", ["prices", "coupled"])
def test_the_plant_runs_hot_to_charge(strategy):
    result = solve(WORKS, "local", strategy=strategy)
    assert result.cost == pytest.approx(19.047251, rel=1e-6)
    assert result.values["nodes"]["supply_temp_c"][0, 0] == pytest.approx(85)
    assert_valid(result)


def test_the_two_stages_say_why_they_do_not_charge():
    result = solve(WORKS, "local", strategy="two-stage")
    assert not result.values["storages"]["heat_kw"].any()
    assert "charge_temp_c of storage 'tank'" in " ".join(result.notes)


@pytest.mark.parametrize("strategy", ["prices", "coupled"])
def test_a_cool_plant_cannot_make_hot_water_by_way_of_the_tank(strategy):
    network = WORKS.with_element("suppliers", "boiler", max_temp_c=65)
    network = network.with_element("consumers", "homes", min_supply_temp_c=[55, 75])
    result = solve(network, strategy=strategy)
    assert result.status == "infeasible"
    assert "charge_temp_c" in " ".join(result.notes)
