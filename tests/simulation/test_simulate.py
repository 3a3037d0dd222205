import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import heatnet_ca
import instances
from heatnet_ca import InputError, Network, freeze_friction, simulate
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.friction import colebrook, friction_factors, viscosity_pa_s
from heatnet_ca.output.summary import summary
from tests.support.random_networks import random_network
from tests.support.village import village


def one_pipe(law="exponential", demand_kw=200, length_m=1000):
    pipe = {"id": "p", "from": "a", "to": "b", "diameter_m": 0.05, "heat_loss_w_per_m_k": 0.3}
    return Network(
        settings={"heat_loss": law, "ambient_temp_c": 10},
        nodes=[{"id": "a"}, {"id": "b", "height_m": 20}],
        pipes=[pipe | {"length_m": length_m}],
        consumers=[{"id": "c", "node": "b", "demand_kw": demand_kw}],
        suppliers=[{"id": "s", "node": "a", "max_temp_c": 100, "set_temp_c": 90}],
    )


def test_one_pipe_under_the_linear_law_has_its_closed_form():
    cooling = 0.3 / 4.184
    flow = (200 / 4.184 + cooling * 80) / 50
    friction = (2 * math.log10(0.05 / 5e-5) + 1.138) ** -2
    drop_pa = friction * 1000 / 0.05**5 * 8 / (math.pi**2 * 997) * flow**2
    tables = simulate(one_pipe("linear")).to_pandas()
    assert tables["suppliers"].loc["s", "flow_kg_s"] == pytest.approx(flow)
    assert tables["suppliers"].loc["s", "dp_pa"] == pytest.approx(1e4 + 2 * drop_pa)
    assert tables["nodes"].loc["b", "supply_pressure_pa"] == pytest.approx(1e6 - drop_pa - 997 * 9.81 * 20)
    assert tables["nodes"].loc["a", "return_temp_c"] == pytest.approx(10 + 30 * (1 - cooling / flow))


@pytest.mark.parametrize(("demand_kw", "length_m"), [(200, 1000), (0.01, 5000)])
def test_one_pipe_under_the_exponential_law(demand_kw, length_m):
    cooling = 0.3 * length_m / 4184
    flow = brentq(lambda m: 4.184 * m * (80 * math.exp(-cooling / m) - 30) - demand_kw, 1e-3, 10)
    result = simulate(one_pipe(demand_kw=demand_kw, length_m=length_m))
    assert result.status == "simulated"
    assert result.values["consumers"]["flow_kg_s"].item() == pytest.approx(flow)


@pytest.mark.parametrize("seed", range(30))
def test_random_set_points_are_met_and_heat_is_conserved(seed):
    network = random_network(seed, heat_loss="exponential")
    demand_kw = sum(consumer.demand_kw for consumer in network.consumers)
    first, *others = network.suppliers
    others = [unit.replace(set_temp_c=unit.max_temp_c, set_heat_kw=demand_kw / 4) for unit in others]
    network = network.replace(suppliers=[first.replace(set_temp_c=90), *others])
    result = simulate(network, ["nikuradse", "colebrook"][seed % 2])
    (heat_kw,) = result.values["suppliers"]["heat_kw"]
    assert heat_kw[1:] == pytest.approx([demand_kw / 4] * len(others))
    assert heat_kw.sum() == pytest.approx(demand_kw + result.heat_loss_kwh)


def test_the_set_points_of_an_optimum_give_its_cost():
    network = instances.example("twelve-sites")
    optimum = heatnet_ca.solve(network, "local")
    for id, plant in optimum.to_pandas()["suppliers"].iterrows():
        heat_kw = None if id == "boiler" else plant.heat_kw
        network = network.with_element("suppliers", id, set_temp_c=plant.outlet_temp_c, set_heat_kw=heat_kw)
    assert simulate(network).cost == pytest.approx(optimum.cost, rel=1e-6)


@pytest.mark.parametrize("reynolds", [4e3, 1e5, 1e8])
@pytest.mark.parametrize("roughness", [0, 1e-4, 0.05])
def test_colebrook_factors_solve_the_implicit_law(roughness, reynolds):
    root = colebrook(roughness, reynolds) ** -0.5
    assert root == pytest.approx(-2 * math.log10(roughness / 3.7 + 2.51 * root / reynolds), rel=1e-12)


def test_friction_is_laminar_when_slow_and_has_no_jump():
    pipes = build_circuit(one_pipe()).pipes
    assert friction_factors(pipes, np.array(500.0)) == pytest.approx(64 / 500)
    for edge in (2000, 4000):
        below, above = friction_factors(pipes, np.array([edge - 1e-3, edge + 1e-3]))
        assert below == pytest.approx(above, rel=1e-5)


def test_viscosity_is_that_of_water():
    assert viscosity_pa_s(np.array([20, 60, 100])) == pytest.approx([1.002e-3, 0.466e-3, 0.282e-3], rel=0.015)


def test_frozen_factors_give_the_pump_head_of_colebrook():
    def head_pa(result):
        return result.values["suppliers"]["dp_pa"].item()

    network = Network(**village())
    expected = head_pa(simulate(network, "colebrook"))
    assert expected > 1.05 * head_pa(simulate(network))
    assert head_pa(simulate(freeze_friction(network))) == pytest.approx(expected, rel=1e-9)


def test_a_still_pipe_is_frozen_at_the_onset_of_turbulence_and_a_given_factor_is_kept():
    network = Network(**village()).with_element("consumers", "farm", demand_kw=0)
    main, spur = freeze_friction(network.with_element("pipes", "main", friction_factor=0.03)).pipes
    assert (main.friction_factor, spur.friction_factor) == (0.03, pytest.approx(0.0408, abs=2e-4))


def test_broken_limits_are_listed_by_step():
    network = Network(**village(steps_h=[1, 2, 1])).with_element("consumers", "farm", demand_kw=0)
    network = network.with_element("consumers", "inn", demand_kw=[220, 300, 0])
    result = simulate(network.with_element("suppliers", "boiler", max_heat_kw=200))
    assert result.status == "simulated"
    (note,) = (note for note in result.notes if "max_heat_kw" in note)
    assert note.startswith("step 1: supplier 'boiler'")
    assert note.endswith("the worst of 2 steps")
    assert result.values["steps"]["cost"][2] == 0


@pytest.mark.parametrize(
    ("id", "fields", "words"),
    [
        ("boiler", {"set_temp_c": None}, "'boiler': set_temp_c is missing"),
        ("boiler", {"set_heat_kw": 100}, "leave it out on one"),
        ("heat-pump", {"set_heat_kw": None}, "'heat-pump': set_heat_kw is missing"),
    ],
)
def test_set_points_that_determine_no_state_are_refused(id, fields, words):
    with pytest.raises(InputError, match=words):
        simulate(instances.example("twelve-sites").with_element("suppliers", id, **fields))


def test_set_points_without_a_state_give_the_cause():
    too_much = simulate(
        instances.example("twelve-sites").with_element("suppliers", "waste-heat", set_heat_kw=9000)
    )
    too_cold = simulate(one_pipe().with_element("suppliers", "s", set_temp_c=35))
    assert too_much.status == too_cold.status == "unknown"
    assert "more than the network takes" in too_much.notes[0]
    assert "return_temp_c of consumer 'c'" in too_cold.notes[0]


@pytest.mark.parametrize(
    ("id", "set_temp_c", "words"),
    [("waste-heat", 30, "colder than"), ("boiler", 30, "colder than"), ("waste-heat", 45, "too near")],
)
def test_a_plant_that_is_set_too_cold_is_named(id, set_temp_c, words):
    result = simulate(instances.example("twelve-sites").with_element("suppliers", id, set_temp_c=set_temp_c))
    (note,) = result.notes
    assert f"set_temp_c of supplier {id!r} is {set_temp_c} °C" in note
    assert words in note


def test_steps_that_fail_leave_the_others(tmp_path):
    network = one_pipe().replace(steps_h=[1] * 4).with_element("consumers", "c", demand_kw=[300, 200] * 2)
    result = simulate(network.with_element("suppliers", "s", set_temp_c=[35, 90, 30, 90]), "colebrook")
    assert (result.status, result.cost) == ("unknown", None)
    (note,) = result.notes
    assert note.startswith("step 0: No steady state")
    assert note.endswith("Likewise in step 2.")
    assert "2 of 4" in "".join(summary(result))
    cost = simulate(one_pipe(), "colebrook").cost
    for name in ("result.json", "result.nc"):
        result.save(tmp_path / name)
        costs = heatnet_ca.load_result(tmp_path / name).values["steps"]["cost"]
        assert costs == pytest.approx([np.nan, cost] * 2, nan_ok=True)
    result.report(tmp_path / "report.html")
    assert "have a steady state" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="step 0 has no steady state"):
        result.plot("profile", step=0)


def test_verbier_matches_its_measurements(shared):
    tables = simulate(heatnet_ca.load(shared / "bench/real/verbier.json")).to_pandas()
    measured = pd.read_csv(shared / "data/opendhn-verbier/data/supply_temperature.csv", index_col=0).iloc[0]
    errors_k = tables["consumers"].supply_temp_c - measured[tables["consumers"].index]
    assert errors_k.abs().median() <= 0.8
    assert tables["suppliers"].loc["HS0", "heat_kw"] == pytest.approx(2795, rel=0.005)


def test_destest_has_the_published_pressure_drop(shared):
    result = simulate(heatnet_ca.load(shared / "bench/real/destest16.json"), "colebrook")
    pressure_pa = result.to_pandas()["nodes"].supply_pressure_pa
    assert 22e3 <= pressure_pa["i"] - pressure_pa["e"] <= 26e3


@pytest.mark.parametrize("friction", ["nikuradse", "colebrook"])
def test_steps_simulated_together_equal_each_step_alone(friction):
    network = one_pipe()
    second = {"id": "t", "node": "b", "max_temp_c": 100, "set_temp_c": 85, "set_heat_kw": [0, 50, 0, 0, 20]}
    network = network.replace(
        steps_h=[1] * 5,
        settings=network.settings.replace(ambient_temp_c=[10, 10, 4, 4, 12]),
        consumers=[network.consumers[0].replace(demand_kw=[200, 260, 0, 90, 200])],
        suppliers=[network.suppliers[0].replace(set_temp_c=[90, 90, 90, 75, 95]), second],
    )
    together = simulate(network, friction).to_xarray()
    for step in range(5):
        alone = simulate(network.at_step(step), friction).to_xarray()
        for name in ("supplier_heat_kw", "supplier_pump_kw", "node_supply_temp_c"):
            assert together[name].values[step] == pytest.approx(alone[name].values.ravel(), abs=1e-6)
