"""Set-points for valves, boosters and plants' flows, and thermostats that set themselves."""

import numpy as np
import pytest

from heatnet_ca import InputError, simulate, solve
from tests.components.networks import BOILER, CHIPS, FARM, LANE, MAIN, OLD, OPTIMA, network, town

SET = [BOILER | {"set_temp_c": 80}]


def flows(result, side="supply"):
    return result.values["pipes"][f"{side}_flow_kg_s"]


@pytest.mark.parametrize("name", ["closed", "throttle", "booster", "thermostat"])
def test_the_set_points_of_an_optimum_give_it_again(name):
    given, cost = OPTIMA[name]
    best = solve(given, "local").to_pandas()
    given = given.with_element("suppliers", "boiler", set_temp_c=best["suppliers"].outlet_temp_c["boiler"])
    if name == "throttle":
        given = given.with_element("pipes", "main", set_flow_kg_s=3)
    if name == "booster":
        boost_pa = best["pipes"][["supply_boost_pa", "return_boost_pa"]].loc["lane"].mean()
        given = given.with_element("pipes", "lane", set_boost_pa=boost_pa)
    assert simulate(given).cost == pytest.approx(cost, rel=1e-6)


def test_a_valve_follows_its_state_from_step_to_step():
    old = OLD | {
        "valve": ["open", "switch", "switch", "closed"],
        "set_valve": ["closed", "closed", "open", "open"],
    }
    result = simulate(network([MAIN, old], suppliers=SET, steps_h=[1] * 4))
    assert (np.abs(flows(result)[:, 1]) > 1e-7).tolist() == [True, False, True, False]


def test_a_throttle_takes_its_pressure_whichever_way_its_pipe_is_drawn():
    main = MAIN | {"valve": "throttle", "set_valve_dp_pa": [0, 5e3]}
    drawn, turned = (
        simulate(network([main | ends, OLD], suppliers=SET, steps_h=[1, 1]))
        for ends in ({}, {"from": "town", "to": "works"})
    )
    assert drawn.values["pipes"]["return_valve_dp_pa"][:, 0] == pytest.approx([0, 5e3], abs=1e-3)
    assert flows(turned)[:, 0] == pytest.approx(-flows(drawn)[:, 0])


def test_a_booster_in_a_ring_drives_the_water_round():
    old = OLD | {"pump_max_dp_pa": 2e5, "set_boost_pa": [0, 1e5]}
    result = simulate(network([MAIN, old], suppliers=SET, steps_h=[1, 1]))
    assert np.sign(flows(result)).tolist() == [[1, 1], [-1, 1]]


def test_a_plant_holds_its_flow():
    plants = [*SET, CHIPS | {"set_temp_c": 70, "set_flow_kg_s": [1.5, 0]}]
    result = simulate(network(suppliers=plants, steps_h=[1, 1]))
    assert result.values["suppliers"]["flow_kg_s"][:, 1] == pytest.approx([1.5, 0])
    assert any("'chips', min_heat_kw" in note for note in result.notes)


def test_a_thermostat_is_shut_holds_its_temperature_or_is_wide_open():
    farm = FARM | {"demand_kw": [30, 0.8, 0, 0], "max_bypass_kg_s": 0.2, "bypass_kg_s": [0.01, 0, 0, 0]}
    plants = [BOILER | {"set_temp_c": [80, 80, 80, 62]}]
    used = simulate(network([MAIN, LANE], [*town(100), farm], plants, steps_h=[1] * 4)).values["consumers"]
    assert used["bypass_kg_s"][[0, 3], 1] == pytest.approx([0.01, 0.2])
    assert used["supply_temp_c"][[1, 2], 1] == pytest.approx([60, 60])


def test_set_points_that_cannot_be_met_are_named():
    throttle = MAIN | {"valve": "throttle", "set_flow_kg_s": 2.9}
    assert (
        "Even wide open, the throttle of pipe 'main'"
        in simulate(network([throttle, OLD], suppliers=SET)).notes[0]
    )
    with pytest.raises(InputError, match="'main': set_flow_kg_s needs another way"):
        simulate(network([throttle], suppliers=SET))
    with pytest.raises(InputError, match="'town': closed valves cut it off"):
        simulate(network([MAIN | {"valve": "switch", "set_valve": "closed"}], suppliers=SET))
