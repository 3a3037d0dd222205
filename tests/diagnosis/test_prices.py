"""Prices and marginal costs, each against a second solve."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import multiperiod
from heatnet_ca import InputError, Network, load_result, simulate, solve
from heatnet_ca.diagnosis import price_limits
from heatnet_ca.diagnosis.prices import with_prices
from heatnet_ca.output.summary import summary
from heatnet_ca.runtime.clock import Clock
from tests.multiperiod.networks import best_cost, town
from tests.support.village import village

PRICED = Network(**village()).with_elements("suppliers", heat_price_per_kwh=0.08, power_price_per_kwh=0.3)
COOL = PRICED.with_elements("suppliers", power_price_per_kwh=0.01)
WASTE = {"id": "waste", "node": "007", "max_temp_c": 70, "max_heat_kw": 50, "heat_price_per_kwh": 0.01}
NETWORKS = {
    "min_dp_pa": PRICED.replace(steps_h=[3]),
    "min_supply_temp_c": COOL.with_element("consumers", "farm", min_supply_temp_c=75),
    "max_temp_c": PRICED.with_elements("suppliers", max_temp_c=60),
    "max_dp_pa": COOL.with_elements("suppliers", max_dp_pa=2e5),
    "max_flow_kg_s": COOL.with_element("pipes", "main", max_flow_kg_s=1.2),
    "min_pressure_pa": COOL.with_element("nodes", "works", min_pressure_pa=8e5),
    "max_heat_kw": PRICED.replace(suppliers=[*PRICED.suppliers, WASTE]),
    "min_temp_c": COOL.with_elements("suppliers", min_temp_c=90),
    "min_supply_temp_c at a thermostat": PRICED.with_element(
        "consumers", "farm", demand_kw=0, min_supply_temp_c=60, max_bypass_kg_s=1
    ),
}


@cache
def solved(field):
    return solve(NETWORKS[field], "local")


def eased(network, limit, share):
    change = share * limit.easing * (1 if limit.is_upper else -1)
    return network.with_element(f"{limit.kind}s", limit.id, **{limit.field: lambda old: old + change})


@pytest.mark.parametrize("field", NETWORKS)
def test_a_price_is_what_a_second_solve_saves(field):
    result = solved(field)
    (limit,) = (limit for limit in result.limit_prices if limit.field == field.split()[0])
    saved = result.cost - solve(eased(result.network, limit, 0.01), "local").cost
    assert saved > 1e-6
    assert limit.saving == pytest.approx(saved / 0.01, rel=5e-3)
    assert not limit.shared
    assert result.limits()["saving"].is_monotonic_decreasing


@pytest.mark.parametrize("field", ["min_dp_pa", "min_supply_temp_c"])
def test_a_marginal_cost_is_what_more_demand_costs(field):
    result = solved(field)
    more = solve(result.network.with_element("consumers", "farm", demand_kw=60.05), "local")
    per_kwh = (more.cost - result.cost) / (0.05 * result.network.hours[0])
    assert result.values["consumers"]["marginal_cost_per_kwh"][0, 1] == pytest.approx(per_kwh, rel=2e-3)


@pytest.mark.parametrize("own_branch", [False, True])
def test_equal_consumers_share_one_price(own_branch):
    network = PRICED.replace(consumers=[*PRICED.consumers, PRICED.consumers[1].replace(id="twin")])
    if own_branch:
        pipes = [*PRICED.pipes, PRICED.pipes[1].replace(id="other", from_node="yard", to="end")]
        pipes.append(PRICED.pipes[1].replace(id="stub", to="yard", length_m=0))
        network = network.replace(nodes=[*PRICED.nodes, {"id": "yard"}, {"id": "end"}], pipes=pipes)
        network = network.with_element("consumers", "twin", node="end")
    result = solve(network, "local")
    limits = [limit for limit in result.limit_prices if limit.field == "min_dp_pa"]
    both = solve(network.with_elements("consumers", ["farm", "twin"], min_dp_pa=49_900), "local")
    assert [limit.shared for limit in limits] == [True, True]
    assert [limit.saving for limit in limits] == pytest.approx([50 * (result.cost - both.cost)] * 2, rel=0.2)
    assert sum(limit.saving for limit in limits) == pytest.approx(100 * (result.cost - both.cost), rel=5e-3)


def test_a_limit_says_how_near_the_next_one_is():
    dp_pa = solved("min_dp_pa").values["consumers"]["dp_pa"][0, 0]
    result = solve(PRICED.with_element("consumers", "inn", min_dp_pa=dp_pa - 300), "local")
    assert result.limits().set_index("id").loc["farm", "next_margin"] == pytest.approx(300, abs=1)
    assert "the next consumer is within 0.3 kPa" in "\n".join(summary(result))


TANK = {"capacity_kwh": 300, "initial_kwh": 100, "min_final_kwh": 50, "loss_per_h": 0.02}


@pytest.mark.parametrize(
    ("fields", "others"),
    [
        (["capacity_kwh", "min_final_kwh"], {}),
        (["max_charge_kw"], {"max_charge_kw": 40}),
        (["max_heat_kw"], {"max_heat_kw": 750, "capacity_kwh": 900, "initial_kwh": 500}),
    ],
)
def test_prices_over_steps_with_a_tank_are_those_of_an_independent_model(fields, others):
    given = TANK | others
    tank = {name: value for name, value in given.items() if name != "max_heat_kw"}
    result = multiperiod.solve(town(plant={"max_heat_kw": given.get("max_heat_kw")}, **tank), "local")
    for field in fields:
        (limit,) = (limit for limit in result.limit_prices if limit.field == field)
        change = limit.easing * (1 if limit.is_upper else -1)
        saved = best_cost(**given) - best_cost(**given | {field: given[field] + change})
        assert limit.saving == pytest.approx(saved, rel=0.01)


def test_out_of_time_the_prices_cover_a_sample_and_say_so():
    result = multiperiod.solve(town(), "local")
    sample = with_prices(result, Clock(0))
    assert {limit.steps for limit in sample.limit_prices} == {(0,)}
    assert np.isnan(sample.values["consumers"]["marginal_cost_per_kwh"][1:]).all()
    assert "a sample of 1 of the 3 steps" in "\n".join(summary(sample))
    assert price_limits(sample).limit_prices == result.limit_prices


def test_a_point_that_is_no_optimum_gets_no_prices():
    today = simulate(PRICED)
    with pytest.raises(InputError, match="only the operating point of a solve"):
        price_limits(today)
    result = price_limits(replace(today, status="feasible"))
    assert [(limit.id, limit.saving) for limit in result.limit_prices] == [("farm", None)]
    assert np.isnan(result.values["consumers"]["marginal_cost_per_kwh"]).all()


def test_an_older_file_can_be_priced():
    stored = load_result(Path(__file__).parents[1] / "samples" / "result-1.nc")
    assert stored.limit_prices == ()
    assert price_limits(stored).limit_prices[0].saving > 0
