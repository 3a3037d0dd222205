from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import instances
from heatnet_ca import InputError, Network, load_result, simulate
from heatnet_ca.output.plots import draw, save_picture
from heatnet_ca.output.plots.drawing import draw_network
from heatnet_ca.output.plots.equipment import equipment
from heatnet_ca.output.plots.layout import positions
from heatnet_ca.results import build_result
from heatnet_ca.runtime.outcome import Progress
from tests.support.village import village

MARKUP = r"<script>$\nocommand$</script>"


@pytest.fixture(scope="module")
def result():
    return simulate(Network(**village(name=MARKUP)).with_element("suppliers", "boiler", id=MARKUP))


@pytest.mark.parametrize(("side", "sign"), [("supply", 1), ("return", -1)])
def test_arrows_follow_the_water_however_pipes_are_drawn(side, sign):
    network = Network(**village()).with_element("pipes", "main", from_node="007", to_node="works")
    network = network.replace(
        nodes=[node.replace(x_m=100 * x, y_m=0) for x, node in enumerate(network.nodes)]
    )
    figure = simulate(network).plot(side=side)
    (arrows,) = (drawn for drawn in figure.axes[0].collections if hasattr(drawn, "U"))
    pyplot.close(figure)
    assert pytest.approx([sign, sign]) == arrows.U


def test_the_profile_runs_from_the_plant_to_the_critical_consumer(result):
    supply, back = draw(result, "profile").axes[0].lines
    assert supply.get_xdata() == pytest.approx([1330.5, 1250, 0])
    assert supply.get_ydata()[0] - back.get_ydata()[0] == pytest.approx(50)


def test_progress_shows_cost_bound_and_gap(result):
    history = (Progress("local", 0.1, 10, None), Progress("bound", 1, 10, 9), Progress("scip", 2, 10, 10))
    costs, gaps = draw(replace(result, history=history), "progress").axes
    assert [line.get_label() for line in costs.lines] == ["best cost", "proven bound"]
    assert gaps.lines[0].get_ydata()[1] == pytest.approx(10)


def test_the_schedule_stacks_the_heat_and_follows_the_level():
    day = load_result(Path(__file__).parents[1] / "samples/result-1.json")
    dispatch, level, prices = draw(day, "schedule").axes
    assert dispatch.patches[-1].get_data().values == pytest.approx([290, 350, 90])
    assert level.lines[0].get_ydata() == pytest.approx([100, *day.values["storages"]["level_kwh"].ravel()])
    assert prices.patches[0].get_data().values == pytest.approx([0.05, 0.09, 0.06])


def test_a_layout_without_coordinates_keeps_nodes_apart():
    network = instances.generate(100, 2, 2)
    places = positions(network.replace(nodes=[node.replace(x_m=None, y_m=None) for node in network.nodes]))
    gaps = np.linalg.norm(places[:, None] - places, axis=2)[np.triu_indices(100, 1)]
    assert gaps.min() > 0.003 * gaps.max()


def test_ids_stay_text_in_pictures(result, tmp_path):
    save_picture(draw(result, "schedule"), tmp_path / "schedule.svg")
    assert "<script>" not in (tmp_path / "schedule.svg").read_text(encoding="utf-8")


def test_the_map_rings_the_critical_consumer(result):
    rings = draw(result, "map").axes[0].collections[-1]
    assert rings.get_offsets().tolist() == [positions(result.network)[2].tolist()]


def test_the_map_marks_equipment(result):
    network = result.network.with_element("pipes", "main", pump_max_dp_pa=1e5, valve="open")
    network = network.with_element("pipes", "spur", valve="throttle").with_elements(
        "consumers", bypass_kg_s=0.1
    )
    network = network.with_elements("suppliers", source_temp_c=10)
    found = {kind.name: kind.rows for kind in equipment(network)}
    assert found == {"valve": [1], "booster": [0], "bypass": [0, 1], "heat pump": [0]}
    assert found.keys() < {text.get_text() for text in draw_network(network).legends[0].texts}
    assert list(equipment(result.network)) == []


def test_without_an_operating_point_only_the_map_is_drawn(result):
    nothing = build_result(result.network, None, status="unknown", seconds=1, method="local", notes=["why"])
    assert len(draw(nothing, "map").axes[0].collections[0].get_paths()) == 2
    with pytest.raises(InputError, match="no operating point"):
        draw(nothing, "profile")


@pytest.mark.parametrize(
    ("options", "words"),
    [({"kind": "maps"}, "'map'"), ({"kind": "level"}, "no storages"), ({"step": 1}, "no step 1")],
)
def test_a_picture_that_cannot_be_drawn_says_why(result, options, words):
    with pytest.raises(InputError, match=words):
        result.plot(**options)
