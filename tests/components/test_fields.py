"""The parts in files, in the check and in results."""

import pytest

import multiperiod
from heatnet_ca import InputError, load, load_result, solve
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.verify import violations
from heatnet_ca.network.plausibility import doubts
from heatnet_ca.results import states_of
from instances.exchange.draft import with_values
from tests.components.networks import BOILER, CHIPS, HEAT_PUMP, MAIN, OLD, OPTIMA, network, town


@pytest.mark.parametrize("name", ["network.json", "network.xlsx", "folder"])
def test_words_by_step_and_flags_survive_every_format(tmp_path, name):
    plants = [BOILER, CHIPS | {"start_cost": 5, "initially_on": False}, HEAT_PUMP | {"initially_on": True}]
    pipes = [MAIN, OLD | {"valve": ["closed", "switch", "open"]}]
    written = network(pipes, suppliers=plants, steps_h=[1, 1, 1], settings={"reference_side": "return"})
    written.save(tmp_path / name)
    assert load(tmp_path / name) == written
    assert written.at_step(1).pipes[1].valve == "switch"


def test_a_heat_pumps_heat_is_free_unless_it_has_a_price():
    (pump,) = network(suppliers=[HEAT_PUMP]).suppliers
    assert (pump.heat_price_per_kwh, pump.replace(source_temp_c=None).heat_price_per_kwh) == (0, 1)
    assert pump.replace(heat_price_per_kwh=0.01).heat_price_per_kwh == 0.01


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"pipes": [MAIN | {"valve": "switch", "pump_max_dp_pa": 1e5}]}, "'main': it has a valve and a pump"),
        ({"pipes": [MAIN | {"valve": ["open", "shut"]}], "steps_h": [1, 1]}, "valve in step 1 is 'shut'"),
        ({"consumers": town(5, bypass_kg_s=2, max_bypass_kg_s=1)}, "above max_bypass_kg_s"),
        ({"consumers": town(-5)}, "add a supplier"),
        ({"suppliers": [BOILER | {"start_cost": 5}]}, "start_cost needs a min_heat_kw"),
        ({"suppliers": [BOILER | {"initially_on": "maybe"}]}, "must be true or false"),
    ],
)
def test_parts_that_do_not_fit_together(fields, message):
    with pytest.raises(InputError, match=message):
        network(**fields)


def test_parts_without_effect_draw_a_warning():
    found = doubts(
        network([MAIN | {"pump_efficiency": 0.7}], suppliers=[BOILER, CHIPS | {"max_heat_kw": 100}])
    )
    assert ["without pump_max_dp_pa" in found[0], "never runs" in found[1]] == [True, True]


@pytest.mark.parametrize("name", OPTIMA)
def test_each_part_reaches_its_optimum_and_its_file(tmp_path, name):
    given, cost = OPTIMA[name]
    result = solve(given, "local")
    assert result.cost == pytest.approx(cost, rel=1e-6)
    result.save(tmp_path / "result.json")
    assert violations(build_circuit(given), *states_of(load_result(tmp_path / "result.json"))) == []


@pytest.mark.parametrize(
    ("name", "table", "id", "change", "fault"),
    [
        ("closed", "pipes", "old", {"valve": "open"}, "pressure drop"),
        ("closed", "pipes", "main", {"valve": "closed"}, "flow through a closed valve"),
        ("throttle", "pipes", "main", {"valve": "switch"}, "pressure drop"),
        ("throttle", "pipes", "main", {"diameter_m": 0.04}, "pressure lost in its valve"),
        ("booster", "pipes", "lane", {"pump_max_dp_pa": 1e3}, "pump_max_dp_pa"),
        ("booster", "pipes", "lane", {"pump_max_dp_pa": None}, "pressure drop"),
        ("thermostat", "consumers", "farm", {"min_supply_temp_c": 59}, "open thermostat"),
        ("thermostat", "consumers", "farm", {"max_bypass_kg_s": 0.1}, "max_bypass_kg_s"),
        ("thermostat", "consumers", "farm", {"bypass_kg_s": 0.2}, "least bypass"),
        ("most flow", "suppliers", "boiler", {"min_heat_kw": 700}, "min_heat_kw"),
    ],
)
def test_the_check_knows_each_part(name, table, id, change, fault):
    given, _ = OPTIMA[name]
    (state,) = states_of(solve(given, "local"))
    assert fault in violations(build_circuit(given.with_element(table, id, **change)), state)[0]


def test_a_start_is_paid_once():
    plants = [BOILER, CHIPS | {"start_cost": 6, "initially_on": False}]
    one, two = (
        solve(network(suppliers=plants), "local"),
        multiperiod.solve(network(suppliers=plants, steps_h=[1, 1]), "local"),
    )
    assert (one.start_cost, two.start_cost) == (6, 6)
    assert two.values["suppliers"]["started"].tolist() == [[0, 1], [0, 0]]
    assert two.cost == pytest.approx(2 * one.cost - 6)


def test_the_reference_may_be_on_the_return_side():
    settings = {"reference_side": "return", "reference_pressure_pa": 3e5}
    result = solve(network(settings=settings), "local")
    assert result.values["nodes"]["return_pressure_pa"][0, 0] == pytest.approx(3e5)
    assert result.cost == pytest.approx(OPTIMA["closed"][1])


def test_a_result_has_no_columns_for_parts_that_are_not_there():
    assert "pipe_supply_closed" not in solve(network(), "local").to_xarray()
    assert solve(OPTIMA["closed"][0], "local").to_xarray().pipe_supply_closed.values.tolist() == [0, 1]


def test_the_papers_methods_refuse_by_name():
    with pytest.raises(InputError, match="cannot model the valve of pipe 'old'"):
        solve(OPTIMA["closed"][0], setting="default")


def test_a_value_for_all_elements_reaches_only_those_that_it_suits():
    values = {"max_flow_kg_s": 9, "power_price_per_kwh": 0.3}
    changed = with_values(OPTIMA["booster"][0], values, "test").to_dict()
    assert [pipe.get("power_price_per_kwh") for pipe in changed["pipes"]] == [None, 0.3]
    assert [row[0].get("max_flow_kg_s") for row in (changed["pipes"], changed["suppliers"])] == [9, None]
