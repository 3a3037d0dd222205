"""The saving, the set-points, the pipes' loads, and two results side by side."""

import math
from functools import cache

import numpy as np
import pytest

import multiperiod
from heatnet_ca import InputError, Network, compare, load_result, simulate, solve
from heatnet_ca.output.plots import draw
from heatnet_ca.output.summary import summary
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.outcome import Progress
from heatnet_ca.solving.findings import Findings
from tests.multiperiod.networks import town
from tests.support.village import village

VILLAGE = Network(**village())


@cache
def best():
    return solve(VILLAGE)


@cache
def schedule():
    tank = {"capacity_kwh": 300, "initial_kwh": 100, "min_final_kwh": 50}
    return multiperiod.solve(town(plant={"set_temp_c": 90}, **tank), "local")


def with_second_plant(heat_kw):
    second = {
        "id": "dairy",
        "node": "Straße/Müller",
        "max_temp_c": 90,
        "set_temp_c": 80,
        "set_heat_kw": heat_kw,
    }
    return VILLAGE.replace(suppliers=[*VILLAGE.suppliers, second])


def test_the_saving_is_against_a_simulation_of_the_set_points():
    today, result = simulate(VILLAGE), best()
    assert result.saving == pytest.approx(today.cost - result.cost)
    assert result.most_saving == pytest.approx(today.cost - result.lower_bound)
    assert result.most_saving >= result.saving > 1
    assert result.baseline.broken_limits == ()


def test_set_points_that_break_a_limit_are_called_out():
    result = solve(VILLAGE.with_element("consumers", "farm", min_supply_temp_c=85), "local")
    assert result.saving < 0
    assert "break a limit: consumer 'farm', min_supply_temp_c" in "\n".join(summary(result))


def test_set_points_that_cannot_be_simulated_leave_the_solve_whole():
    result = solve(VILLAGE.with_elements("suppliers", set_temp_c=30), "local")
    assert (result.cost, result.saving) == (pytest.approx(best().cost), None)
    assert any("The saving is not known" in note for note in result.notes)


def test_a_schedule_owns_up_to_the_heat_it_takes_from_the_tank():
    result = schedule()
    assert result.saving == pytest.approx(simulate(result.network).cost - result.cost)
    assert "The storages end with 50 kWh less" in "\n".join(summary(result))


def test_a_simulation_that_does_not_fit_is_given_up():
    result = Findings(schedule().network, Clock(0)).added_to(schedule())
    assert result.saving is None
    assert "did not fit into the time limit" in result.notes[-1]


def test_the_saving_of_a_schedule_outlasts_ctrl_c():
    findings = Findings(schedule().network, Clock())
    findings.watching(None)(Progress("local", 0, schedule().cost, None))
    findings.clock.interruption.set()
    assert findings.added_to(schedule()).saving == schedule().saving


@pytest.mark.parametrize("suffix", [".json", ".nc"])
def test_the_answers_are_stored(tmp_path, suffix):
    result = schedule()
    result.save(tmp_path / f"result{suffix}")
    stored = load_result(tmp_path / f"result{suffix}")
    assert (stored.baseline, stored.limit_prices) == (result.baseline, result.limit_prices)
    assert result.limit_prices
    assert stored.to_pandas()["consumers"].equals(result.to_pandas()["consumers"])


def test_the_set_points_of_a_solution_give_that_solution():
    boiler = best().set_points().loc["boiler"]
    again = simulate(VILLAGE.with_elements("suppliers", set_temp_c=boiler.outlet_temp_c))
    assert again.cost == pytest.approx(best().cost)
    assert again.values["suppliers"]["dp_pa"][0, 0] == pytest.approx(1000 * boiler.head_kpa)
    assert 4.184 * boiler.flow_kg_s * (boiler.outlet_temp_c - boiler.return_temp_c) == pytest.approx(
        boiler.heat_kw
    )


def test_boosters_and_valves_are_among_the_set_points():
    spare = VILLAGE.pipes[0].replace(id="spare", valve="closed", side="supply")
    network = VILLAGE.replace(pipes=[*VILLAGE.pipes, spare]).with_element("pipes", "spur", pump_max_dp_pa=1e4)
    result = solve(network, "local")
    table = result.set_points()
    assert list(table["kind"]) == ["supplier", "supply booster", "return booster", "supply valve"]
    assert table.loc["spur", "head_kpa"].tolist() == pytest.approx([10, 10], abs=1e-3)
    assert table.loc["spare", ["flow_kg_s", "closed"]].tolist() == [0, 1]
    assert "supply valve, closed" in "\n".join(summary(result))
    assert "pump_max_dp_pa" in set(result.limits().query("saving > 0")["field"])


def test_the_chart_shows_the_table():
    table = schedule().set_points().xs("boiler", level="id")
    outlet, _, flow, _ = draw(schedule(), "set-points").axes
    np.testing.assert_array_equal(outlet.lines[0].get_ydata()[::2], table["outlet_temp_c"])
    np.testing.assert_array_equal(flow.lines[0].get_ydata()[::2], table["flow_kg_s"])
    assert draw(best(), "set-points").axes[3].patches[0].get_width() == best().set_points()["head_kpa"].item()


def test_a_pipe_has_its_ends_its_velocity_and_its_friction():
    tables = best().to_pandas()
    main, pressure_pa = tables["pipes"].loc["main"], tables["nodes"]["supply_pressure_pa"]
    assert (main["from"], main["to"]) == ("works", "007")
    assert main.velocity_m_s == pytest.approx(main.supply_flow_kg_s / (997 * math.pi / 4 * 0.0545**2))
    assert main.friction_pa_per_m == pytest.approx((pressure_pa["works"] - pressure_pa["007"]) / 1250)


@pytest.mark.parametrize("redrawn", [False, True])
def test_a_comparison_finds_the_pipe_that_turns(redrawn):
    other = with_second_plant(100)
    if redrawn:
        other = other.with_element("pipes", "spur", from_node="Straße/Müller", to_node="007")
    a, b = simulate(with_second_plant(20)), simulate(other)
    comparison = compare(a, b)
    assert list(comparison.turned_pipes.index) == ["spur"]
    assert comparison.turned_pipes.loc["spur", "flow_b_kg_s"] < 0
    assert comparison.totals.loc["cost", "change"] == b.cost - a.cost
    assert comparison.plants.loc["supplier", "dairy", "heat_kwh"].tolist() == pytest.approx([20, 100, 80])
    assert "supplier 'dairy', set_heat_kw: 20 in A, 100 in B" in str(comparison)


def test_any_two_results_can_be_compared():
    assert "A covers 1 h in 1 step and B 3.5 h in 3 steps" in str(compare(best(), schedule()))
    failed = simulate(VILLAGE.with_elements("suppliers", set_temp_c=30))
    assert "A has no cost" in str(compare(failed, best()))
    assert "B has no cost" in str(compare(failed, failed))
    with pytest.raises(InputError, match="is no result"):
        compare(VILLAGE, best())
