"""The search, the diagnosis, and Colebrook's friction."""

import re

import pytest

import multiperiod
from heatnet_ca import simulate, solve
from tests.components.networks import BOILER, CHIPS, FARM, LANE, MAIN, OLD, OPTIMA, network, town


@pytest.mark.parametrize(("demand_kw", "closed"), [(80, [0, 1]), (2000, [0, 0])])
def test_a_second_pipe_is_closed_in_summer(demand_kw, closed):
    result = solve(
        network([MAIN, OLD | {"valve": "switch"}], town(demand_kw), [BOILER | {"max_dp_pa": 5e5}]), "local"
    )
    assert result.values["pipes"]["supply_closed"][0].tolist() == closed


def test_the_closed_place_moves_to_the_pipe_that_loses_more():
    pipes = [MAIN | {"valve": "switch", "heat_loss_w_per_m_k": 0.6}, OLD | {"valve": "switch"}]
    assert solve(network(pipes, town(80)), "local").values["pipes"]["supply_closed"][0].tolist() == [1, 0]


@pytest.mark.parametrize(("demand_kw", "runs"), [(150, [1, 0, 0]), (350, [0, 1, 0]), (700, [0, 0, 1])])
def test_the_plants_whose_least_loads_fit_are_chosen(demand_kw, runs):
    large = CHIPS | {"id": "large", "heat_price_per_kwh": 0.02, "min_heat_kw": 600, "max_heat_kw": 900}
    result = solve(network(consumers=town(demand_kw), suppliers=[BOILER, CHIPS, large]), "local")
    assert (result.values["suppliers"]["heat_kw"][0] > 0.01).tolist() == runs


def test_a_heat_pump_with_a_warm_source_stops_where_its_heat_is_free():
    pump = {"id": "pump", "node": "works", "max_temp_c": 90, "source_temp_c": 70, "power_price_per_kwh": 0.2}
    plant = solve(network(suppliers=[pump]), "local").to_pandas()["suppliers"].loc["pump"]
    assert (plant.outlet_temp_c, plant.power_kw) == pytest.approx((70, 0), abs=1e-4)


def test_the_bypass_that_the_diagnosis_suggests_helps():
    summer = OPTIMA["thermostat"][0].with_element("consumers", "farm", max_bypass_kg_s=None)
    (flow_kg_s,) = re.findall(
        r"max_bypass_kg_s, of about (\S+) kg/s at 'farm'", solve(summer, "local").notes[-1]
    )
    assert solve(summer.with_element("consumers", "farm", max_bypass_kg_s=flow_kg_s), "local").cost


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"pipes": [MAIN, LANE | {"valve": "closed"}], "consumers": [FARM]}, "Set the valve of pipe 'lane'"),
        ({"suppliers": [CHIPS], "consumers": town(100)}, "'chips' has a min_heat_kw of 300"),
        ({"suppliers": [BOILER | {"max_flow_kg_s": 1}]}, "'boiler' has a max_flow_kg_s of 1"),
        ({"suppliers": [BOILER | {"max_heat_kw": 50}, CHIPS], "consumers": town(100)}, "max_heat_kw of 50"),
    ],
)
def test_the_diagnosis_names_the_part_in_the_way(fields, words):
    assert words in " ".join(solve(network(**fields), "local").notes)


@pytest.mark.parametrize("steps", [1, 2])
def test_a_solve_with_colebrooks_friction_has_the_head_of_its_simulation(steps):
    smooth = network([MAIN | {"roughness_m": 7e-6}], steps_h=[1] * steps)
    result = (solve if steps == 1 else multiperiod.solve)(smooth, "local", friction="colebrook")
    plant = result.values["suppliers"]
    again = smooth.with_element("suppliers", "boiler", set_temp_c=plant["outlet_temp_c"][:, 0])
    assert simulate(again, "colebrook").values["suppliers"]["dp_pa"] == pytest.approx(
        plant["dp_pa"], rel=2e-3
    )
    assert simulate(again).values["suppliers"]["dp_pa"][0] < 0.9 * plant["dp_pa"][0]
    assert "hold for those factors" in result.notes[-1]


def test_a_fixed_bypass_that_runs_cold_without_demand_gets_a_note_whose_remedy_works():
    idle = network([MAIN, LANE], [*town(40), FARM | {"demand_kw": 0, "bypass_kg_s": 0.1}])
    (note,) = (note for note in solve(idle, "local").notes if "max_bypass_kg_s" in note)
    assert note.startswith("consumer 'farm': its bypass gets water of 5")
    held = solve(idle.with_element("consumers", "farm", max_bypass_kg_s=0.1), "local")
    assert held.values["consumers"]["supply_temp_c"][0, 1] == pytest.approx(60)
    assert not any("max_bypass_kg_s" in note for note in held.notes)
