import re

import numpy as np
import pytest

import instances
import multiperiod
from heatnet_ca import Network, simulate, solve
from heatnet_ca.results.objections import ATMOSPHERE_PA, boiling_pressure_pa
from tests.support.village import village


def line(length_m=300, **changes):
    pipe = {"id": "p", "from": "a", "to": "b", "diameter_m": 0.07, "heat_loss_w_per_m_k": 0.2}
    data = {
        "nodes": [{"id": "a"}, {"id": "b"}],
        "pipes": [pipe | {"length_m": length_m, "friction_factor": 0.02}],
        "consumers": [{"id": "c", "node": "b", "demand_kw": 300, "min_dp_pa": 1e5}],
        "suppliers": [{"id": "s", "node": "a", "max_temp_c": 130, "set_temp_c": 90}],
    }
    return Network(**data | changes)


def test_a_sound_result_has_no_note():
    assert simulate(line()).notes == solve(line(), "local").notes == ()


def test_the_boiling_pressure_is_that_of_the_steam_tables():
    absolute_pa = boiling_pressure_pa(np.array([50.0, 100, 150, 200])) + ATMOSPHERE_PA
    assert absolute_pa == pytest.approx([12_352, 101_420, 476_160, 1_554_900], rel=1e-4)


def test_hot_water_boils_on_a_hill_and_the_advised_pressure_is_just_enough():
    hill = line().with_element("nodes", "b", height_m=87).with_element("suppliers", "s", set_temp_c=130)
    (note,) = simulate(hill).notes
    assert re.match(r"node 'b' \(supply side\).* boils.*min_pressure_pa", note)
    lacking_pa = float(re.search(r"more than (\d+) Pa", note)[1])
    for margin_pa, count in ((10, 0), (-10, 1)):
        raised = hill.replace(settings={"reference_pressure_pa": 1e6 + lacking_pa + margin_pa})
        assert len(simulate(raised).notes) == count


def test_suction_in_many_steps_gives_one_note_with_the_worst_place():
    network = line(1500, steps_h=[1] * 4, settings={"reference_pressure_pa": 3e5})
    (note,) = simulate(network.with_element("consumers", "c", demand_kw=[100, 1000, 1200, 1100])).notes
    assert note.startswith("step 2: node 'a' (return side)")
    assert "3 points and 3 steps" in note


def test_a_high_pressure_is_noted_unless_the_node_is_rated_for_it():
    valley = line().with_element("nodes", "b", height_m=-200)
    (note,) = solve(valley, "local").notes
    assert re.match(r"node 'b' \(supply side\): the pressure is 29\.\d bar.*max_pressure_pa", note)
    assert solve(valley.with_element("nodes", "b", max_pressure_pa=4e6), "local").notes == ()


@pytest.mark.parametrize(
    "network", [Network(**village()), instances.example("twelve-sites")], ids=["tree", "rings"]
)
def test_the_head_under_colebrook_is_foreseen(network):
    smooth = network.replace(pipes=[pipe.replace(roughness_m=2e-6) for pipe in network.pipes])
    (note,) = simulate(smooth).notes
    id, foreseen_kpa = re.match(r"supplier '(.*?)'.* about ([\d.]+) kPa.*friction_factor", note).groups()
    exact = simulate(smooth, "colebrook")
    assert 1000 * float(foreseen_kpa) == pytest.approx(exact.to_pandas()["suppliers"].dp_pa[id], rel=0.01)
    assert exact.notes == ()


@pytest.mark.parametrize(
    ("table", "id", "limit"),
    [("suppliers", "s", {"max_dp_pa": 1.15e5}), ("nodes", "a", {"min_pressure_pa": 885e3})],
)
def test_a_limit_that_colebrook_would_break_is_named(table, id, limit):
    smooth = line().with_element("pipes", "p", friction_factor=None, roughness_m=2e-6)
    smooth = smooth.with_element("consumers", "c", demand_kw=400)
    assert simulate(smooth).notes == ()
    (note,) = simulate(smooth.with_element(table, id, **limit)).notes
    assert f"breaks its {next(iter(limit))}" in note


@pytest.mark.parametrize(("initial_kwh", "noted"), [(0, True), (1000, False)])
def test_a_tank_that_gives_hotter_water_than_it_got(initial_kwh, noted):
    tank = {"id": "t", "node": "a", "capacity_kwh": 1000, "max_temp_c": 95, "initial_kwh": initial_kwh}
    network = line(steps_h=[1, 1], storages=[tank]).with_element("suppliers", "s", max_temp_c=70)
    result = multiperiod.solve(network.with_element("consumers", "c", min_supply_temp_c=[60, 85]), "local")
    pattern = r"step 1: storage 't'.*never charged with water above .*charge_temp_c"
    assert result.status == "feasible"
    assert any(re.match(pattern, note) for note in result.notes) == noted


def test_a_pipe_limited_to_zero_is_named_even_without_a_point():
    result = solve(line().with_element("pipes", "p", max_flow_kg_s=0), "local")
    assert result.cost is None
    assert result.notes[0].startswith("pipe 'p': max_flow_kg_s is 0")
